"""The result page, the bench sheet and the home page, as HTML."""

import json

import pytest

from app.core.packing import pack
from tests.app.batches.bench import Bench
from tests.app.harness import SMALL, Lab, refusal
from tests.app.markup import (
    AWKWARD,
    BROWSER,
    calls_on,
    export,
    parsed,
    report_of,
    rows_of,
    small_with,
    texts,
)
from tests.app.pages.clicking import Visit

TWO_PLATES = {"pool_wells": ["A1", "A2", "2:A1", "2:A2"]}
NOTICE = "=Gepoolt <i>untersucht</i>."


def sheet_of(api, design, **params):
    return parsed(api.get(f"/v1/designs/{design['id']}/sheet", params=params))


def upload(api, design, files=None, **fields):
    files = {"file": ("run.csv", export(30, 31, None, None))} if files is None else files
    return api.post("/upload", data={"design_id": design["id"], **fields}, files=files)


def followed(api, response):
    assert response.status_code == 303, response.text
    return parsed(api.get(response.headers["Location"], params={"wait": 60}))


def readouts_of(api, design):
    return api.everything(f"/v1/designs/{design['id']}/readouts")


def test_the_result_page_leads_with_the_calls_and_draws_each_well_as_read(api):
    design = api.design(assay={"specificity": 0.99999})
    decode = api.decode(design, ct=[30.1, 37.96, None, "invalid"], ct_cutoff=38)
    page = report_of(api, decode)
    sections = [section["id"] for section in page.select("section")]
    assert sections == [
        *("calls", "plate", "probabilities", "candidates"),
        *("warnings", "notice", "provenance"),
    ]
    assert calls_on(page) == {"a": "Presumptive positive", "c": "Retest", "e": "Retest"}
    assert texts(page, "#listed .hint") == ["in no negative pool"] * 2
    assert texts(page, "#negatives .id") == list("bdf")
    wells = {
        g["data-well"]: (g["class"][1], g.find("text").text) for g in page.select(".plate .well")
    }
    assert wells == {
        "A1": ("lit", "30.1"),
        "A2": ("lit", "37.9"),
        "A3": ("clear", "−"),
        "A4": ("unread", "?"),
    }
    assert texts(page, ".chart .tag") == ["a", "c", "e"]
    assert "4 (A4)" in texts(page, "[data-code=unread_pools]")[0]
    assert decode["id"] in page.select_one("#provenance").text


def test_a_wrong_pool_is_marked_on_its_own_plate(api):
    pools = [["a"]] * 4 + [["b"]] * 4
    wells = ["A1", "A2", "A3", "A4", "2:A1", "2:A2", "2:A3", "2:A4"]
    design = api.design(samples=["a", "b"], matrix={"pools": pools}, plate={"pool_wells": wells})
    page = report_of(api, api.decode(design, y=[1, 1, 1, 1, 0, 1, 0, 0]))
    marked = [(g.parent["data-plate"], g["data-suspect"]) for g in page.select("[data-suspect]")]
    assert marked == [("2", "A2")]
    assert texts(page, "#suspects tbody tr > *")[:3] == ["6", "2:A2", "positive"]
    assert {"inconsistent readout", "1 suspect pool"} <= set(texts(page, "#calls .caution a"))


def test_a_failed_control_is_said_among_the_calls_and_shown_on_the_plate(api):
    design = api.design(plate={"controls": {"negative": ["H12"]}})
    page = report_of(api, api.decode(design, y=[1, 1, 0, 0], controls={"H12": 1}))
    assert "control failed" in texts(page, "#calls .alert")[0]
    assert calls_on(page) == {"a": "Retest"}
    assert [g["data-suspect"] for g in page.select("[data-suspect]")] == ["H12"]
    assert "set aside" in texts(page, "[data-well=A1] title")[0]


def test_a_confirmed_sample_is_positive_and_the_earlier_page_points_to_it(api):
    first = api.decode(api.design(), y=[1, 1, 0, 0])
    assert not report_of(api, first).select("#later")
    body = {"confirmed": {"a": True, "b": False}}
    later = api.succeeded(api.post(f"/v1/readouts/{first['readout_id']}/decodes", json=body))
    assert calls_on(report_of(api, later)) == {"a": "Positive", "b": "Negative"}
    assert later["id"] in report_of(api, first).select_one("#later a")["href"]


@pytest.mark.parametrize(
    "decoder",
    [{"exact_search": False}, *({"algorithm": name} for name in ("ml", "scomp", "dd", "comp"))],
    ids=str,
)
def test_a_decoder_without_true_probabilities_shows_none(api, decoder):
    page = report_of(api, api.decode(api.design(), y=[1, 1, 0, 0], decoder=decoder))
    assert calls_on(page) == {"a": "Presumptive positive"}
    assert not page.select(".chart")
    assert "Probability" not in texts(page, "thead th")


@pytest.fixture(scope="module")
def large(api):
    """6,000 samples in twos, on 32 plates."""
    pools = [[str(n), str(n + 1)] for n in range(1, 6000, 2)]
    prior = {"kind": "independent", "prevalence": 0.001}
    return api.design({"n_samples": 6000, "prior": prior, "matrix": {"pools": pools}})


def test_a_large_result_says_what_it_leaves_out_and_finds_any_sample(api, large):
    y = [1] + [None] * 300 + [0] * 2699
    decode = api.decode(large, y=y, decoder={"algorithm": "dd"})
    page = report_of(api, decode, sample_id="602")
    assert texts(page, ".tile > b") == ["0", "602", "5,398"]
    assert len(calls_on(page)) == 500
    assert "102 samples left out" in page.select_one("#calls").text
    assert calls_on(page, "#sought") == {"602": "Retest"}
    assert "6 of 32 plates" in page.select_one("#plate").text
    last = report_of(api, decode, plate=32, sample_id="6001")
    assert [svg["data-plate"] for svg in last.select(".plate")] == ["32"]
    assert "No sample here" in last.select_one("#sought").text
    refusal(api.get(f"/v1/decodes/{decode['id']}/report?plate=33"), 404)


def test_the_parts_of_a_large_sheet_hold_each_sample_once(api, large):
    parts = [api.get(f"/v1/designs/{large['id']}/sheet?part={n}").text for n in (1, 2, 3, 4)]
    ids = [
        row.partition("<")[0] for p in parts for row in p.split('<th scope="row" class="id">')[1:]
    ]
    assert ids == [str(n) for n in range(1, 6001)]
    assert "Part 4 of 4" in parts[-1]
    refusal(api.get(f"/v1/designs/{large['id']}/sheet?part=5"), 404)


def test_the_sheet_in_either_order_has_the_transfers_of_the_worklist(api):
    samples = [f"s{n}" for n in range(121)]
    body = {"samples": samples, "prior": SMALL["prior"], "n_pools": 100}
    design = api.design(body, matrix={"method": "balanced", "pools_per_sample": 3})
    expected = {
        (
            row["sample_id"],
            f"{row['source_plate']} {row['source_well']}",
            f"{row['destination_plate'][-1]}:{row['destination_well']}".removeprefix("1:"),
        )
        for row in rows_of(api.get(f"/v1/designs/{design['id']}/worklist").content)
    }
    by_sample = [
        (row.th.text, f"{table.select_one('.rack').text} {row.td.text}", well)
        for table in sheet_of(api, design).select(".transfers")
        for row in table.select("tbody tr")
        for well in texts(row, ".tick")
    ]
    by_pool = [
        (tick.b.text, tick.span.text, row.th.text)
        for row in sheet_of(api, design, by="pool").select(".transfers tbody tr")
        for tick in row.select(".tick")
    ]
    assert len(expected) == 363
    assert sorted(by_sample) == sorted(by_pool) == sorted(expected)


def test_the_sheet_states_the_volume_and_the_controls_and_refuses_to_overfill(api):
    design = api.design(plate={"controls": {"positive": ["H11"]}})
    method = texts(sheet_of(api, design, volume_ul=12.5), "section")[0]
    assert "12.5 µL" in method and "37.5 µL" in method and "positive in H11" in method
    path = f"/v1/designs/{design['id']}/sheet?volume_ul=20&well_capacity_ul=50"
    assert "overfills" in refusal(api.get(path))["detail"]
    assert "overfills" in texts(parsed(api.get(path, headers=BROWSER), 422), "[role=alert]")[0]


def test_the_sheet_invents_no_position_in_a_full_rack_and_flags_a_sample_in_no_pool(api):
    design = api.design(samples=[{"id": id, "plate": "Box"} for id in "gabcdef"])
    page = sheet_of(api, design, source_wells=6)
    assert "no free well" in page.select_one(".caution").text
    assert texts(page, ".transfers tbody tr > *")[:3] == ["", "g", "In no pool: test it alone."]


def test_the_sheet_counts_the_tips_and_makes_up_no_position_beside_stated_ones(api):
    design = api.design(samples=[{"id": "a", "plate": "Cold", "well": "c03"}, *"bcdef"])
    page = sheet_of(api, design)
    assert texts(page, ".transfers .rack") == ["Cold", "No rack given"]
    assert texts(page, ".transfers tbody td.id") == ["C3", "", "", "", "", ""]
    assert "12 tips, or 1 rack of 96" in texts(page, "section")[0]
    assert "Stand the tubes" not in page.text


def test_users_text_stays_text_on_every_page(api):
    markup = "<b>x</b>"
    body = small_with(AWKWARD, name=markup)
    body["samples"] = [{"id": id, "group": markup, "plate": markup} for id in AWKWARD]
    design = api.design(body)
    file = {"file": ("<b>x.csv", export(30, 30, 30, 30, target=markup))}
    result = followed(api, upload(api, design, file))
    assert list(calls_on(result)) == AWKWARD
    sheet = sheet_of(api, design)
    assert texts(sheet, ".transfers tbody th") == AWKWARD
    home = api.get("/", params={"sample_id": markup, "design_id": design["id"]})
    refused = upload(api, design, file, target=f'">{markup}')
    by_pool = api.get(f"/v1/designs/{design['id']}/sheet?by=pool")
    for html in (str(result), str(sheet), home.text, refused.text, by_pool.text):
        assert "&lt;b&gt;x&lt;/b&gt;" in html
        assert "<b>x" not in html and "& </style>" not in html
    assert "default-src 'none'" in home.headers["Content-Security-Policy"]
    assert home.headers["Cache-Control"] == "no-store"


def test_the_home_page_lists_designs_and_decodes_and_chooses_no_design_itself(api):
    design = api.design(name="At home")
    decode = api.decode(design, y=[1, 1, 0, 0])
    page = parsed(api.get("/"))
    assert texts(page, "#designs tbody b")[0] == "At home"
    assert texts(page, "#decodes .badge")[0] == "1 presumptive positive"
    assert [option["value"] for option in page.select("option")][:2] == ["", design["id"]]
    assert not page.select("option[selected]")
    for link in page.select(":is(#designs, #decodes) tbody tr:first-child a"):
        assert api.get(link["href"]).status_code == 200, link["href"]
    assert decode["id"] in page.select_one("#decodes a")["href"]


def test_finding_a_sample_shows_its_own_call_and_which_decode_is_current(api):
    design = api.design(small_with([f"found-{n}" for n in range(6)]))
    api.decode(design, y=[1, 1, 0, 0])
    api.decode(design, y=[0, 0, 1, 1])
    assert texts(parsed(api.get("/?sample_id=found-0%20")), "#decodes td.full") == [
        "Negative current",
        "Presumptive positive replaced by a later decode",
    ]
    assert parsed(api.get("/?sample_id=found-9")).select("#unknown")


def test_the_result_page_gives_a_positives_own_ct_and_what_could_be_missed(api):
    decode = api.decode(api.design(assay={"ct": {}}), ct=[25.0, 25.2, None, None])
    page, result = report_of(api, decode), decode["result"]
    ct = result["samples"][0]["ct"]
    said = f"about {ct['value']:.1f} ({ct['low']:.1f} to {ct['high']:.1f})"
    assert texts(page, "#listed [data-label='Its own Ct']") == [said]
    assert f"later than Ct {result['detection_limit_ct']:.1f}" in texts(page, "[data-detection]")[0]


def test_a_form_sent_twice_stores_one_readout(api):
    design = api.design()
    first, second = (upload(api, design, submission="once") for _ in range(2))
    assert first.headers["Location"] == second.headers["Location"]
    assert len(readouts_of(api, design)) == 1
    corrected = upload(api, design, submission="once", ct_cutoff="25")
    assert calls_on(followed(api, corrected)) == {}


def test_each_plate_has_its_own_field_whatever_order_the_files_come_in(api):
    design = api.design(plate=TWO_PLATES)
    form = parsed(api.get("/", params={"design_id": design["id"]}))
    assert [field["name"] for field in form.select("[type=file]")] == ["file_1", "file_2"]
    files = {"file_2": ("b.csv", export(None, None)), "file_1": ("a.csv", export(30, 31))}
    assert calls_on(followed(api, upload(api, design, files))) == {"a": "Presumptive positive"}
    refused = parsed(upload(api, design, {"file": files["file_1"]}), 422)
    assert len(refused.select("[type=file]")) == 2


@pytest.mark.parametrize(
    ("files", "fields", "status", "cause"),
    [
        ({"file": ("run.csv", export(30, 31, None))}, {}, 422, "4 (A4)"),
        ({"file": ("photo.png", b"\x89PNG\r\n\x1a\n\x00")}, {}, 422, ""),
        ({}, {}, 422, "Choose the file"),
        ({"file_9": ("run.csv", export(30))}, {}, 422, "each plate"),
        (None, {"ct_cutoff": "nan"}, 422, "ct_cutoff"),
        (None, {"ct_cutof": "30"}, 422, "ct_cutof"),
        (None, {"design_id": "a\x00"}, 422, "Choose the design"),
        (None, {"design_id": "dsn_" + "0" * 26}, 404, "no design"),
    ],
)
def test_a_refused_upload_is_a_page_that_names_the_cause(api, files, fields, status, cause):
    design = api.design()
    (alert,) = texts(parsed(upload(api, design, files, **fields), status), "[role=alert]")
    assert cause in alert
    assert readouts_of(api, design) == []


def test_a_refusal_offers_the_option_that_settles_it(api):
    design = api.design()
    file = {"file": ("run.csv", export(30, 31, None, None) + b"A3,N1,29\n")}
    page = parsed(upload(api, design, file, ct_cutoff="38"), 422)
    assert page.select_one("[aria-invalid]")["name"] == "repeats"
    assert page.select_one("[name=ct_cutoff]")["value"] == "38"
    assert upload(api, design, file, repeats="invalid").status_code == 303


def test_a_files_targets_are_offered_and_it_is_not_asked_for_again(api):
    design = api.design()
    file = export(30, 31, None, None) + export(None, None, 30, 31, target="E").partition(b"\n")[2]
    at = Visit(api, f"/?design_id={design['id']}").press("Decode the plate", {"file": file})
    assert at.texts("fieldset .check") == ["N1", "E"]
    at.press("Decode the plate", target="E").go(f"{at.path}?wait=60")
    assert calls_on(at.page) == {"f": "Presumptive positive"}
    assert api.get(at.page.select_one("#provenance a")["href"]).content == file


def test_an_unknown_id_is_a_page_for_a_browser_and_a_problem_for_a_program(api):
    for path in ("/v1/decodes/dec_0/report", "/v1/designs/dsn_0/sheet", "/?design_id=dsn_0"):
        refusal(api.get(path), 404)
        assert "There is no" in parsed(api.get(path, headers=BROWSER), 404).text


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """A lab with its own wording and no worker, and the one decode that it made earlier."""
    settings = {
        "lab_name": "Labor <Nord>",
        "pooling_notice": NOTICE,
        "loinc_code": "94500-6",
        "fhir_specimen_system": "urn:oid:2.999",
        "fhir_negative_status": "final",
        "first_key": (key := "k" * 32),
    }
    with Lab(tmp_path_factory.mktemp("pages"), **settings) as lab:
        api = lab.serve(worker=False).client
        api.headers["Authorization"] = f"Bearer {key}"
        empty = parsed(api.get("/"))
        worker = lab.worker()
        decode = api.decode(api.design(), y=[1, 1, 0, 0])
        worker.stop()
        yield {"lab": lab, "api": api, "decode": decode, "empty_home": empty}


def test_an_empty_service_says_how_to_start(own):
    assert texts(own["empty_home"], "#start button") == ["Read the manifest"]


def test_the_labs_own_notice_and_codes_reach_every_view(own):
    api, decode = own["api"], own["decode"]
    page = report_of(api, decode)
    assert texts(page, "#notice p") == [NOTICE]
    assert "Labor <Nord>" in page.select_one(".kind").text
    rows = rows_of(api.get(f"/v1/decodes/{decode['id']}/results.csv").content)
    assert rows[0]["notice"] == f"'{NOTICE}"
    entries = api.get(f"/v1/decodes/{decode['id']}/fhir").json()["entry"]
    positive, negative = (entry["resource"] for entry in entries[:2])
    assert (positive["status"], negative["status"]) == ("preliminary", "final")
    assert negative["note"] == [{"text": NOTICE}]
    assert negative["code"]["coding"][0]["code"] == "94500-6"
    assert negative["specimen"]["identifier"] == {"system": "urn:oid:2.999", "value": "b"}
    assert negative["performer"][0]["display"] == "Labor <Nord>"


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"posterior_method": "sampled", "posterior_error": 1.0}, "did not settle"),
        ({"warnings": [{"code": "prior_rejected", "message": "Scattered."}]}, "too sure"),
    ],
)
def test_probabilities_that_cannot_be_trusted_are_put_beside_no_one(own, change, reason):
    api = own["api"]
    decode = api.post_readout(api.design(), y=[1, 1, 0, 0]).json()
    result = own["decode"]["result"] | change
    own["lab"].sql(
        "UPDATE jobs SET status = 'succeeded', result = :result WHERE id = :id",
        result=pack(json.dumps(result).encode()),
        id=decode["id"],
    )
    page = report_of(api, decode)
    assert reason in page.select_one("#probabilities").text
    assert "%" not in " ".join(texts(page, "#calls, #candidates"))
    rows = rows_of(api.get(f"/v1/decodes/{decode['id']}/results.csv").content)
    assert {row["probability"] for row in rows} == {""}


@pytest.mark.parametrize("status", ["queued", "running", "failed", "cancelled"])
def test_a_decode_with_no_result_shows_its_plate_and_no_call(own, status):
    api = own["api"]
    decode = api.post_readout(api.design(), y=[1, 1, 0, 0]).json()
    error = """, error = '{"code": "worker_died", "message": "its worker died"}'"""
    change = f"status = :status{error if status == 'failed' else ''}"
    own["lab"].sql(f"UPDATE jobs SET {change} WHERE id = :id", status=status, id=decode["id"])
    page = report_of(api, decode)
    assert page.select_one("#status")["data-status"] == status
    assert bool(page.select("[http-equiv=refresh]")) == (status in ("queued", "running"))
    assert ("Its worker died." in page.text) == (status == "failed")
    assert len(page.select(".plate .well")) == 4
    assert not page.select("#calls")
    for view in ("results.csv", "fhir"):
        assert status in refusal(api.get(f"/v1/decodes/{decode['id']}/{view}"), 409)["detail"]
    assert texts(parsed(api.get("/")), "#decodes .badge")[0] == status.capitalize()


def test_the_home_page_shows_each_role_only_what_it_may_use(own):
    api, design_id = own["api"], own["decode"]["design_id"]

    def as_role(role):
        key = api.post("/v1/keys", json={"name": role, "role": role}).json()["key"]
        return {"Authorization": f"Bearer {key}"}

    viewers = parsed(api.get("/", headers=as_role("viewer")))
    assert design_id in viewers.text and not viewers.select("#upload")
    readers = parsed(api.get("/", params={"design_id": design_id}, headers=as_role("reader")))
    assert design_id not in str(readers) and readers.select("#upload input[name=design_id]")


def test_an_instruments_key_finds_a_batch_and_sees_its_plate_but_no_sample(own):
    api, bench = own["api"], Bench(own["api"], name="For the reader")
    Bench(api, name="Another")
    reader, viewer = (
        {"Authorization": f"Bearer {api.post('/v1/keys', json=asked).json()['key']}"}
        for asked in ({"name": role, "role": role} for role in ("reader", "viewer"))
    )
    assert not Visit(api, f"/batches/{bench.batch['id']}", viewer).page.select("[method=post]")
    at = Visit(api, "/?batch=For the reader", reader).follow("For the reader, round 1")
    refused = at.press("Read the plate", {"file": export(30)})
    assert refused.status == 422 and "Another" not in at.page.text
    at.press("Read it again", {"file": bench.export({"N1": ["s12"]})})
    assert at.texts("#preview .plate .lit") and "s12" not in at.page.main.text
