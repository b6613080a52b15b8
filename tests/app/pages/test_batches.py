"""A batch's page, its plates, its forms and its report, as HTML."""

import pytest

from tests.app.batches.bench import DORFMAN, Bench
from tests.app.markup import AWKWARD, export
from tests.app.pages.clicking import Visit

TWO = {"flu A": {"targets": ["FluA"]}, "RSV": {}}
CONTROL = {"controls": {"negative": ["H12"]}}


def visit(bench):
    return Visit(bench.api, f"/batches/{bench.batch['id']}")


def refreshed(bench):
    bench.batch = bench.api.get(bench.path, params={"wait": 60}).json()
    return bench


def kinds(bench):
    items = bench.api.get(f"{bench.path}/history").json()["items"]
    return [item["kind"] for item in items if item["kind"] != "results"]


def test_the_page_leads_from_step_to_step_and_a_second_click_stores_nothing(api):
    bench = Bench(api)
    at = visit(bench)
    assert at.texts("#next h2") == ["Next: run round 1"]
    at.press("Read the plate", {"file": bench.export({"N1": ["s2"]})})
    assert at.texts("#preview .plate .lit text") == ["26.5"]
    assert kinds(bench) == ["round"]
    at.press("Count this plate", times=2)
    assert at.texts("#next h2") == ["Next: lay out round 2"]
    assert "not final" in Visit(api, f"{bench.path}/report").texts("#interim")[0]
    at.press("Lay out round 2", times=2)
    at.press("Read the plate", {"file": refreshed(bench).export({"N1": ["s2"]})})
    at.press("Count this plate").follow("Open the final report")
    assert kinds(bench) == ["round", "readout"] * 2
    assert at.texts("#listed tbody tr") == ["s2 Positive tested alone, Ct 26.5"]
    assert at.texts("#individual .id") == ["s1", "s3", "s4"]
    assert len(at.texts("#pooled .id")) == 12
    assert len(at.page.select("[id^=round-] .plate")) == 2
    assert "Signature" in at.texts("#signature span") and not at.texts("#interim")


def test_only_the_plate_that_was_shown_is_counted(api):
    bench = Bench(api)
    at = visit(bench).press("Read the plate", {"file": bench.export({"N1": ["s2"]})})
    at.press("Count this plate", ct_cutoff="20")
    assert "look again" in at.texts("#preview")[0] and not at.texts("#preview .plate .lit")
    at.press("Count this plate", {"file": bench.export({"N1": []})})
    assert kinds(bench) == ["round"]


def test_a_files_targets_are_offered_for_each_analyte_and_kept_for_the_next_round(api):
    bench, infected = Bench(api, analytes=TWO), {"FAM": ["s2"], "VIC": []}
    at = visit(bench).press("Read the plate", {"file": bench.export(infected)})
    assert at.status == 422 and "FluA" in at.alert
    assert at.texts("fieldset") == ["Targets of flu A FAM VIC", "Targets of RSV FAM VIC"]
    assert "same targets" in at.press("Read it again", target_0="FAM", target_1="FAM").alert
    at.press("Read it again", target_0="FAM", target_1="VIC", ct_cutoff="35")
    at.press("Count this plate").press("Lay out round 2")
    at.press("Read the plate", {"file": refreshed(bench).export(infected)})
    assert "by FAM, at Ct below 35" in at.texts("#preview dd")[0]
    at.press("Count this plate")
    assert (bench.having("positive", "flu A"), bench.having("positive", "RSV")) == ({"s2"}, set())
    assert at.texts("#listed td") == ["flu A Positive tested alone, Ct 26.5 Negative alone: RSV"]


def test_an_option_that_a_refusal_names_is_a_choice_and_the_file_is_kept(api):
    bench = Bench(api)
    file = bench.export({"N1": []}) + "A1,N1,29\n"
    at = visit(bench).press("Read the plate", {"file": file})
    assert "invalid" in at.texts("select[name=repeats][aria-invalid] option")
    assert "1 unread" in at.press("Read it again", repeats="invalid").texts("#preview dd")[0]


def test_a_plate_that_would_be_held_says_so_first_and_is_then_discarded_or_accepted(api):
    bench = Bench(api, plate=CONTROL)
    at = visit(bench)
    for action, status in (("Discard", "awaiting_readout"), ("Accept", "needs_round")):
        at.press("Read the plate", {"file": bench.export({"N1": ["s2"]}, H12=30)})
        assert at.texts("#preview h2") == ["This plate would be held"]
        at.press("Post it anyway")
        assert "H12" in at.texts("#next [data-code=control_failed]")[0]
        assert "reason" in at.press(f"{action} the plate").alert
        at.press(f"{action} the plate", reason="Checked at the bench.", times=2)
        assert refreshed(bench).status == status
    assert kinds(bench).count("amendment") == 2
    assert "accepted. Reason: Checked at the bench." in at.texts("#history")[0]


def test_a_stale_page_cannot_accept_a_plate_that_it_did_not_show(api):
    bench = Bench(api, plate=CONTROL)
    bench.post_file(bench.export({"N1": ["s2"]}, H12=30))
    at = visit(bench)
    bench.post_file(bench.export({"N1": ["s9"]}, H12=30))
    assert at.press("Accept the plate", reason="Fine.").status == 409
    assert refreshed(bench).status == "held"


def test_a_file_seen_before_is_said_at_once_and_can_be_tried_on_another_batch(api):
    first, wrong, right = Bench(api), Bench(api), Bench(api, name="The right one")
    file = first.export({"N1": ["s2"]})
    first.post_file(file)
    at = visit(wrong).press("Read the plate", {"file": file})
    assert first.batch["id"] in at.texts("#preview [data-code=file_seen_before]")[0]
    at.press("Try it as The right one")
    assert at.texts("h1") == ["The right one"] and at.texts("#preview .plate .lit")
    assert kinds(wrong) == kinds(right) == ["round"]


def test_the_forms_record_an_empty_tube_a_wrong_well_and_a_single_result(api):
    bench = Bench(api, max_rounds=1)
    bench.post(y=[1, 0, 0, 0])
    at = visit(bench).press("Record the tube", samples="s16\r\n s15 ", reason="Leaked.")
    assert bench.having("not_tested") == {"s15", "s16"}
    at.press("Record the tube", samples="s15", after_all="true", reason="It had not.")
    at.press("Record the well", sample="s5", add="A1", remove="A2", reason="Wrong well.")
    at.press("Record the result", sample="s5", result_0="positive", reason="Rapid test.")
    assert (bench.having("not_tested"), bench.having("positive")) == ({"s16"}, {"s5"})
    assert "In round 1, s5 also went into A1 and missed A2." in at.texts("#history")[0]
    assert "s5 Positive Corrected. tested alone" in at.texts("#listed tbody tr")


@pytest.mark.parametrize(
    ("button", "typed", "cause"),
    [
        ("Record the tube", {"samples": "s99"}, 'no sample "s99"'),
        ("Record the well", {"sample": "s1"}, "Give a well"),
        ("Record the well", {"sample": "s1", "add": "H1"}, "holds no pool"),
        ("Record the result", {"sample": "s1"}, "Choose the result"),
    ],
)
def test_a_refused_amendment_names_its_cause_and_keeps_what_was_typed(api, button, typed, cause):
    bench = Bench(api)
    at = visit(bench).press(button, reason="Why not.", **typed)
    assert at.status == 422 and cause in at.alert
    assert [each["value"] for each in at.page.select("details[open] [name=reason]")] == ["Why not."]
    assert kinds(bench) == ["round"]


def test_a_rounds_design_is_not_offered_for_a_plain_upload_and_its_id_leads_to_the_batch(api):
    bench = Bench(api)
    design_id = bench.batch["rounds"][0]["design_id"]
    assert design_id not in [each["value"] for each in Visit(api, "/").page.select("option")]
    file = {"file": ("run.csv", bench.export({"N1": []}))}
    response = api.post("/upload", data={"design_id": design_id}, files=file)
    assert f'action="/batches/{bench.batch["id"]}/rounds/1/plate"' in response.text
    assert api.everything(f"/v1/designs/{design_id}/readouts") == []


def test_users_text_stays_text_on_a_batchs_pages(api):
    markup = "<b>x</b>"
    samples = [{"id": id, "group": markup, "plate": markup} for id in AWKWARD]
    named = {"name": markup, "series": markup, "analytes": {markup: {}, "RSV": {}}}
    bench = Bench(api, DORFMAN | named, samples=samples, max_rounds=1)
    at = visit(bench).press("Read the plate", {"file": bench.export({markup: AWKWARD, "RSV": []})})
    pages = [at.page, at.press("Count this plate").page]
    pages.append(at.press("Record the tube", samples=markup, reason=markup).page)
    assert sorted(at.texts("#listed tbody th")) == sorted(AWKWARD)
    pages += [at.go(path).page for path in (f"{bench.path}/report", "/batches", "/")]
    pages.append(at.go(f"/?sample_id={markup}").page)
    for html in map(str, pages):
        assert "&lt;b&gt;x&lt;/b&gt;" in html
        assert "<b>x" not in html and "& </style>" not in html


def test_a_rounds_sheet_names_its_batch_and_leads_back(api):
    bench = Bench(api, name="Sheeted")
    bench.amend(absent=["s3"])
    at = visit(bench).follow("Open the bench sheet")
    assert at.texts("#absent .id") == ["s3"]
    assert at.texts("h1") == ["Sheeted, round 1"]
    assert at.follow("Back to the batch").path == f"/batches/{bench.batch['id']}"


def test_home_says_who_is_waited_for_and_a_sample_has_its_own_result_and_history(api):
    bench = Bench(api, name="Waited for", samples=[f"own-{n}" for n in range(16)])

    def task():
        [line] = Visit(api, "/").page.select(f"#waiting li:has([href$={bench.batch['id']}])")
        return line.parent.find_previous("h3").text, line.select_one(".badge").text

    assert task() == ("For the bench", "Run round 1")
    bench.post(y=[1, 0, 0, 0])
    assert task() == ("For a supervisor", "Lay out round 2")
    bench.amend(absent=["own-15"])
    bench.finish(["own-1"])
    at = Visit(api, "/?sample_id=own-1")
    assert at.texts(".current") == ["Positive tested alone"]
    assert at.texts(".timeline li > div") == [
        "Round 1 laid out: pooled in A1.",
        "Plate of round 1 posted.",
        "Result: still open.",
        "Round 2 laid out: alone in A2.",
        "Plate of round 2 posted.",
        "Result: positive alone, final.",
    ]
    assert at.go("/?sample_id=own-9").texts(".current") == ["Negative in pools"]
    assert not any("ound 2" in line for line in at.texts(".timeline li"))


def test_the_page_over_time_has_the_figures_of_the_api(api):
    Bench(api, series="Plotted").finish(["s2"])
    [item] = api.get("/v1/summary?series=Plotted").json()["items"]
    at = Visit(api, "/over-time?series=Plotted")
    low, high = (f"{100 * item['prevalence'][end]:.2f}%" for end in ("low", "high"))
    assert at.texts("#figures td") == ["1", "16", "1", f"6.25% ({low} to {high})", "8", "8"]
    interval, point = at.page.select_one(".interval"), at.page.select_one(".point")
    assert float(interval["y2"][:-1]) < float(point["cy"][:-1]) < float(interval["y1"][:-1])
    assert "No batch" in at.go("/over-time?series=Plotted&to=2001-01-01").texts(".aside")[0]


def test_the_report_gives_a_positives_own_ct_and_what_could_be_missed(api):
    bench = Bench(api, assay={"ct": {}})
    bench.post(ct=[27.0, None, None, None])
    bench.next_round()
    bench.post(ct=[25.0 if lit else None for lit in bench.signs(["s2"])])
    at = Visit(api, f"{bench.path}/report")
    assert at.texts("#listed td") == ["Positive tested alone, Ct 25"]
    limit = bench.batch["detection"]["default"]["detection_limit_ct"]
    assert f"later than Ct {limit:.1f}" in at.texts("[data-detection]")[0]
    for link in at.page.select("main a"):
        assert api.get(link["href"]).status_code == 200, link["href"]


def test_a_round_of_two_plates_keeps_the_first_file_while_the_second_is_chosen(api):
    bench = Bench(api, plate={"pool_wells": ["A1", "A2", "2:A1", "2:A2"]})
    at = visit(bench).press("Read the plate", {"file_1": export(None, None)})
    assert at.status == 422 and "2:A1" in at.alert
    at.press("Read it again", {"file_2": export(None, 31.25)}).press("Count this plate")
    assert bench.having("pending") == {"s13", "s14", "s15", "s16"}
