import hashlib

import pytest

from tests.app.harness import SMALL, refusal
from tests.app.labfiles import instruments

#: The pools of `SMALL` that name sample a.
PLATE = "Well,Cq\nA1,24.5\nA2,31.0\nA3,Undetermined\nA4,Undetermined\n"
CONTROLS = {"controls": {"positive": ["H11"], "negative": ["H12"]}}
TWO_PLATES = {"pool_wells": ["A1", "A2", "2:A1", "2:A2"]}


@pytest.fixture(scope="module")
def design(api):
    return api.design()


@pytest.fixture(scope="module")
def controlled(api):
    return api.design(plate=CONTROLS)


def post(api, design, *texts, headers=None, **params):
    url = f"/v1/designs/{design['id']}/readouts/file"
    if len(texts) == 1:
        return api.post(url, content=texts[0], params=params, headers=headers)
    files = [("file", (f"plate{n}.csv", text.encode())) for n, text in enumerate(texts, 1)]
    return api.post(url, files=files, params=params, headers=headers)


def stored(api, response):
    assert response.status_code == 202, response.text
    return api.get(f"/v1/readouts/{response.json()['readout_id']}").json()


def refused(response):
    refusal(response, 422)
    return response.json()["detail"]


def codes(thing):
    return [warning["code"] for warning in thing["warnings"]]


def calls(decode):
    return "".join(sample["call"][0] for sample in decode["result"]["samples"])


def test_a_plate_file_is_parsed_alike_from_a_raw_body_and_a_form(api):
    raw = api.post("/v1/plate-files/parse?target=", content=PLATE).json()
    assert (
        raw == api.post("/v1/plate-files/parse", files={"file": ("x.bin", PLATE.encode())}).json()
    )
    assert raw["kind"] == "ct"
    assert raw["wells"][1:3] == [
        {"well": "A2", "value": 31.0, "state": "value"},
        {"well": "A3", "value": None, "state": "not_detected"},
    ]


@pytest.mark.parametrize("media_type", ["application/json", "application/x-www-form-urlencoded"])
def test_the_content_type_of_a_raw_body_does_not_matter(api, design, media_type):
    headers = {"Content-Type": media_type, "Idempotency-Key": f"type {media_type}"}
    assert stored(api, post(api, design, PLATE, headers=headers))["y"] == [1, 1, 0, 0]


def test_a_file_is_decoded_and_its_bytes_are_kept(api, design):
    content = PLATE.encode("utf-16")
    name = '=1+1;<b>"é".csv'
    response = post(api, design, content, filename=name, wait=60, sensitivity=0.999)
    decode = api.succeeded(response)
    assert decode["result"]["defectives"] == ["a"]
    assert decode["decoder"]["assay"] == {"sensitivity": 0.999, "specificity": 1}
    (file,) = stored(api, response)["source"]["files"]
    assert (file["name"], file["sha256"]) == (name, hashlib.sha256(content).hexdigest())
    download = api.get(f"/v1/readouts/{decode['readout_id']}/file")
    assert download.content == content
    assert download.headers["content-disposition"].endswith("%3D1%2B1%3B%3Cb%3E%22%C3%A9%22.csv")
    refusal(api.get(f"/v1/readouts/{decode['readout_id']}/file?number=2"), 404)


def test_a_replayed_form_is_stored_once_though_its_boundary_differs(api, design):
    def send(text):
        url = f"/v1/designs/{design['id']}/readouts/file"
        files = {"file": ("a.csv", text.encode())}
        return api.post(url, files=files, headers={"Idempotency-Key": "a form"})

    assert send(PLATE).json()["id"] == send(PLATE).json()["id"]
    assert "Idempotency-Key" in refused(send(PLATE.replace("24.5", "24.6")))


def test_deleting_a_design_takes_its_files(api):
    design = api.design()
    readout = stored(api, post(api, design, PLATE))
    assert api.delete(f"/v1/designs/{design['id']}").status_code == 204
    refusal(api.get(f"/v1/readouts/{readout['id']}/file"), 404)


@pytest.mark.parametrize(
    ("text", "params", "y"),
    [
        (PLATE, {"ct_cutoff": 31}, [1, 0, 0, 0]),
        (PLATE.replace("A3,Undetermined\n", ""), {"allow_missing": True}, [1, 1, None, 0]),
        (PLATE + "A1,25.5\n", {}, [1, 1, 0, 0]),
        (PLATE + "A1,41\n", {"repeats": "invalid"}, [None, 1, 0, 0]),
        ("Pool,Result\n4,neg\n3,?\n2,POS\n1,pos\n", {"ct_cutoff": 40}, [1, 1, None, 0]),
        ("1\n1\n0\n0\n", {}, [1, 1, 0, 0]),
        ("22,5\n31\n38,5\n39\n", {"ct_cutoff": 35}, [1, 1, 0, 0]),
        ("22,5\n31\n38,5\n39\n", {"threshold": 35}, [0, 0, 1, 1]),
        (",1,2,3,4\nA,OVRFLW,0.5,0.49,MISSED\n", {"threshold": 0.5}, [1, 1, 0, None]),
        ("Well,Ct\n1,20\n2,20\n3,0\n4,-1\n", {}, [1, 1, 0, 0]),
        ("No.,Name,Ct\n1,x,20\n2,y,20\n3,z,\n4,w,\n5,NTC,\n", {}, [1, 1, 0, 0]),
        ("No.,Name,Ct\n1,NTC,\n2,Pool 1,20\n3,Pool 2,20\n4,Pool 3,\n5,Pool 4,\n", {}, [1, 1, 0, 0]),
        ("Pool,Well,Ct\n1,A1,20\n2,B1,20\n3,C1,0\n4,D1,0\n", {"well_column": "pool"}, [1, 1, 0, 0]),
    ],
)
def test_a_file_is_mapped_onto_the_pools(api, design, text, params, y):
    assert stored(api, post(api, design, text, **params))["y"] == y


@pytest.mark.parametrize(
    ("text", "params", "said"),
    [
        (PLATE.replace("A3,Undetermined\n", ""), {}, "lacks pool 3 (A3)"),
        (PLATE + "A1,41\n", {}, "A1 (line 2, line 6)"),
        (PLATE + "P24,20\n", {}, "P24"),
        (PLATE, {"threshold": 30}, "threshold is for signals"),
        (PLATE, {"target": "N1"}, "names none"),
        (PLATE, {"ct_cutof": 30}, "unknown"),
        (PLATE, {"ct_cutoff": "nan"}, "ct_cutoff"),
        (PLATE.replace("A", "B"), {"allow_missing": True}, "Nothing in the file"),
        ("Well,OD\nA1,1.2\nA2,1.1\nA3,0.1\nA4,0.1\n", {}, "Set threshold"),
        ("22.5\n31\n38.5\n39\n", {}, "Cts or signals"),
        ("Ct\n22.5\n\n31\n0\n", {"allow_missing": True}, "lists 3 values"),
        ("Pool,Ct\n1,20\n2,20\n3,0\n4,0\n5,0\n", {}, "pool 5"),
        ("Pool,Well,Ct\n1,A1,20\n2,A3,20\n3,A2,0\n4,A4,0\n", {}, "pool 3 in well A2"),
        ("No.,Name,Ct\n1,NTC,\n2,x,20\n3,y,20\n4,z,\n5,w,\n", {}, "calls tube 1 a control"),
        ("", {}, "Send the file"),
        ("x" * (20 * 2**20 + 1), {}, "larger than 20 MB"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_a_file_that_does_not_fit_is_refused_and_nothing_is_stored(api, text, params, said):
    design = api.design()
    assert said in refused(post(api, design, text, **params))
    assert api.everything(f"/v1/designs/{design['id']}/readouts") == []


def test_a_form_takes_nothing_but_files(api):
    url, file = "/v1/plate-files/parse", ("file", ("a.csv", PLATE.encode()))
    assert "query" in refused(api.post(url, files=[file], data={"target": "N1"}))
    assert "one file" in refused(api.post(url, files=[file, file]))
    assert "file name" in refused(api.post(url, files={"file": (None, PLATE)}))
    broken = api.post(url, content="x", headers={"Content-Type": "multipart/form-data; boundary=b"})
    assert broken.status_code in (400, 422)


def test_a_design_over_two_plates_takes_a_file_for_each(api):
    design = api.design(plate=TWO_PLATES)
    first, second = "Well,Ct\nA1,20\nA2,21\n", "Well,Ct\nA1,0\nA2,0\n"
    readout = stored(api, post(api, design, first, second))
    assert readout["y"] == [1, 1, 0, 0]
    assert api.get(f"/v1/readouts/{readout['id']}/file?number=2").text == second
    assert stored(api, post(api, design, first, second, plate=[2, 1]))["y"] == [0, 0, 1, 1]
    both = "Plate,Well,Ct\n2,A1,0\n2,A2,0\n1,A1,20\n1,A2,20\n"
    assert stored(api, post(api, design, both))["y"] == [1, 1, 0, 0]
    alone = post(api, design, second, plate=2, allow_missing=True)
    assert stored(api, alone)["y"] == [None, None, 0, 0]

    assert "3 (2:A1), 4 (2:A2)" in refused(post(api, design, first))
    assert "Set plate" in refused(post(api, design, second, allow_missing=True))
    assert "3 files" in refused(post(api, design, first, second, second))
    assert refused(post(api, design, first, "hello")).startswith('File 2 ("plate2.csv")')
    labelled = "Plate,Well,Ct\n2,A1,0\n2,A2,0\n"
    assert "is plate 2" in refused(post(api, design, labelled, first))


def duplex(**targets):
    wells = ["A1", "A2", "A3", "A4", "H11", "H12"]
    return "Well,Target,Cq\n" + "".join(
        f"{well},{target},{ct}\n"
        for target, cts in targets.items()
        for well, ct in zip(wells, cts, strict=False)
    )


def test_targets_are_combined_so_that_any_makes_a_pool_positive(api, design):
    text = duplex(N1=[20, 0, 0, 0], N2=["bad", 30, "bad", 0])
    assert '"N1", "N2"' in refused(post(api, design, text))
    for target in (["N1", "N2"], "N1,N2"):
        assert stored(api, post(api, design, text, target=target))["y"] == [1, 1, None, 0]
    partly = duplex(N1=[20, 20, 0, 0], N2=[0, 0, 0])
    assert "pool 4" in refused(post(api, design, partly, target=["N1", "N2"]))


def in_well(readout, well):
    fields = ("target", "replicate", "state", "value")
    return [
        tuple(map(each.get, fields)) for each in readout["measurements"] if each["well"] == well
    ]


def test_every_replicate_is_kept_and_the_strongest_stands_for_its_pool(api, design):
    readout = stored(api, post(api, design, PLATE + "A1,23.5\nA3,Undetermined\n"))
    assert in_well(readout, "A1") == [(None, 1, "value", 24.5), (None, 2, "value", 23.5)]
    assert in_well(readout, "A3") == [(None, n, "not_detected", None) for n in (1, 2)]
    assert readout["pools"][0]["value"] == 23.5
    unread = stored(api, post(api, design, PLATE + "A1,0\n", repeats="invalid"))
    assert in_well(unread, "A1") == [(None, 1, "value", 24.5), (None, 2, "not_detected", None)]
    assert (unread["y"][0], unread["pools"][0]["value"]) == (None, None)


def test_an_omitted_replicate_is_kept_and_has_no_say(api, design):
    text = "Well,Cq,Omit\nA1,24,true\nA1,0,false\nA2,0,false\nA3,0,false\nA4,25,true\n"
    readout = stored(api, post(api, design, text))
    assert readout["y"] == [0, 0, 0, None]
    assert [each["omitted"] for each in readout["measurements"][:2]] == [True, False]


def test_what_is_stored_does_not_depend_on_the_order_of_the_targets(api, design):
    text = duplex(N2=[22, 30, 0, 0], N1=[25, 28, 41, 0], RP=[0, 30, 30, 31])
    first, *others = (
        stored(api, post(api, design, text, target=names, internal_control="rp"))
        for names in (["N1", "N2"], ["N2", "N1"], ["n2", "N2", "N1"])
    )
    assert [pool["value"] for pool in first["pools"]] == [22, 28, 41, None]
    assert first["internal_control"] == "RP"
    assert in_well(first, "A1") == [
        ("N1", 1, "value", 25),
        ("N2", 1, "value", 22),
        ("RP", 1, "not_detected", None),
    ]
    for other in others:
        assert (other["pools"], other["measurements"]) == (first["pools"], first["measurements"])


def test_a_target_that_was_not_asked_for_is_kept_and_has_no_say(api, design):
    text = duplex(N1=[25, 28, 0, 0], FluA=[0, 0, 21, -1], Broken=[3012, 0, 0, 0]) + "A3,FluA,0\n"
    assert "3012" in refused(post(api, design, text, target="Broken"))
    readout = stored(api, post(api, design, text, target="N1"))
    assert (readout["y"], readout["warnings"]) == ([1, 1, 0, 0], [])
    assert (readout["source"]["targets"], readout["pools"][2]["value"]) == (["N1"], None)
    assert in_well(readout, "A3") == [
        ("N1", 1, "not_detected", None),
        ("FluA", 1, "value", 21),
        ("FluA", 2, "not_detected", None),
    ]


def test_a_file_and_a_body_that_say_the_same_store_the_same(api, controlled):
    file = stored(api, post(api, controlled, PLATE + "H11,25\nH12,-1\n"))
    response = api.post_readout(controlled, ct=[24.5, 31, 0, None], controls={"H11": 25, "H12": -1})
    body = stored(api, response)
    for field in ("form", "y", "pools", "controls", "measurements", "ct_cutoff"):
        assert body[field] == file[field], field


def test_files_may_spell_the_internal_control_in_their_own_ways(api):
    design = api.design(plate=TWO_PLATES)
    texts = duplex(N1=[20, 0], IPC=[30, 30]), duplex(N1=[0, 0], ipc=[30, 0])
    assert stored(api, post(api, design, *texts, internal_control="ipc"))["y"] == [1, 0, 0, None]
    # A further target of the second file must not pass for the first file's control.
    head = "Well,Target,Fluor,Cq\nA1,N1,FAM,20\nA2,N1,FAM,0\n"
    texts = head + "A2,IPC,VIC,30\n", head + "A1,RP,VIC,30\nA2,IPC,Cy5,30\n"
    response = post(api, design, *texts, target="N1", internal_control="VIC")
    assert stored(api, response)["y"] == [1, 0, 1, None]


def test_a_failed_internal_control_leaves_a_negative_well_unread(api, design):
    text = duplex(N1=[20, 20, 0, 0], IPC=[0, 30, 0, 36])
    response = post(api, design, text, internal_control="ipc")
    assert stored(api, response)["y"] == [1, 1, None, 0]
    assert "internal_control_failed" in codes(api.succeeded(response)["result"])
    strict = post(api, design, text, internal_control="IPC", internal_control_cutoff=35)
    assert stored(api, strict)["y"] == [1, 1, None, None]
    assert stored(api, post(api, design, text, target="N1"))["y"] == [1, 1, None, 0]


def test_pools_keep_clear_of_control_wells(api):
    design = api.design(plate={"controls": {"positive": ["a01"], "negative": ["A3"]}})
    assert [pool["well"] for pool in design["pools"]] == ["A2", "A4", "A5", "A6"]
    for plate, said in [
        ({"controls": {"positive": ["A1"], "negative": ["A01"]}}, "both"),
        ({"controls": {"positive": ["2:H1"]}}, "plate 2"),
        ({"controls": {"positive": ["P1"]}}, "not a well"),
        (TWO_PLATES | {"controls": {"negative": ["A2"]}}, "control"),
    ]:
        assert said in refused(api.post("/v1/designs", json=SMALL | {"plate": plate}))


@pytest.mark.parametrize(
    ("positive", "negative", "y", "never"),
    [
        (25, 0, [1, 1, 0, 0], "r"),
        (0, 0, [1, 1, None, None], "n"),
        ("invalid", 0, [1, 1, None, None], "n"),
        (25, 33, [None, None, 0, 0], "p"),
        (0, 33, [None] * 4, "np"),
    ],
)
def test_a_failed_control_withholds_the_calls_that_it_undermines(
    api, controlled, positive, negative, y, never
):
    controls = {"H11": positive, "H12": negative}
    pools = {"A1": 24.5, "A2": 31, "A3": None, "A4": None}
    for response in (
        post(api, controlled, f"{PLATE}H11,{positive}\nH12,{negative}\n"),
        api.post_readout(controlled, ct=pools | controls),
        api.post_readout(controlled, ct=list(pools.values()), controls=controls),
    ):
        readout = stored(api, response)
        assert readout["y"] == y
        assert readout["withheld_pools"] == [n for n, call in enumerate(y, 1) if call is None]
        assert [c["passed"] for c in readout["controls"]] == [positive == 25, negative == 0]
    again = api.post(f"/v1/readouts/{readout['id']}/decodes", json={"decoder": {"seed": 1}})
    for decode in map(api.succeeded, (response, again)):
        assert not set(calls(decode)) & set(never)
        assert ("control_failed" in codes(decode["result"])) == (None in y)


def test_a_control_vouches_for_its_own_plate_alone(api):
    design = api.design(plate=TWO_PLATES | {"controls": {"positive": ["H12"]}})
    response = api.post_readout(design, y=[1, 0, 1, 0], controls={"H12": "neg", "2:H12": "pos"})
    assert stored(api, response)["y"] == [1, None, 1, 0]


def test_a_readout_cannot_leave_out_the_controls(api, controlled):
    for response in (
        post(api, controlled, PLATE),
        api.post_readout(controlled, y=[1, 1, 0, 0]),
        api.post_readout(controlled, positive_pools=[1, 2]),
    ):
        assert "control wells H11, H12" in refused(response)
    assert stored(api, post(api, controlled, PLATE, allow_missing=True))["y"] == [None] * 4
    listed = api.post_readout(controlled, positive_pools=[1, 2, "H11"])
    assert stored(api, listed)["y"] == [1, 1, 0, 0]
    stray = api.post_readout(controlled, y=[1, 1, 0, 0], controls={"A1": 1})
    assert "not a control well" in refused(stray)


def test_controls_in_a_rotor_are_named_by_their_tubes(api, controlled):
    text = "No.,Name,Ct\n1,a,20\n2,b,20\n3,c,\n4,d,\n5,NTC,\n6,PC,22\n"
    assert stored(api, post(api, controlled, text, control=["H12:5", "H11:6"]))["y"] == [1, 1, 0, 0]
    assert "is a pool" in refused(post(api, controlled, text, control="H12:4"))


def test_each_combined_target_needs_a_positive_control_that_shows_it(api, controlled):
    text = duplex(N1=[20, 20, 0, 0, 25, 0], N2=[0] * 6)
    readout = stored(api, post(api, controlled, text, target=["N1", "N2"]))
    assert readout["y"] == [1, 1, None, None]
    assert '"N2"' in readout["warnings"][0]["message"]


def test_the_answer_and_the_readout_name_the_instrument(api, design):
    content = instruments.mic_workbook([1, 1, 0, 0]).saved()
    parsed = api.post("/v1/plate-files/parse", content=content).json()
    readout = stored(api, post(api, design, content))
    (file,) = readout["source"]["files"]
    assert parsed["instrument"] == file["instrument"] == "Bio Molecular Systems Mic"
    assert parsed["assumptions"] == file["assumptions"] != []
    assert (readout["y"], readout["warnings"]) == ([1, 1, 0, 0], [])


def test_a_rotors_tubes_are_doubted_where_the_pools_are_in_another_order(api):
    design = api.design(plate={"pool_wells": ["A1", "A3", "A2", "A4"]})
    content = instruments.mic_text([1, 1, 0, 0]).saved()
    assert "pool 2 in well A2" in refused(post(api, design, content))
    unnamed = content.replace(b"Pool ", b"x")
    assert codes(stored(api, post(api, design, unnamed))) == ["plate_size_assumed"]
    by_name = stored(api, post(api, design, content, well_column="Sample Name"))
    assert (by_name["y"], "plate_size_assumed" in codes(by_name)) == ([1, 1, 0, 0], False)


def test_a_warning_is_given_once_and_only_for_the_designs_wells(api, design):
    text = duplex(N1=[20, 20, "", "bad", "bad"], N2=[20, 20, "", "odd"])
    blank, invalid = stored(api, post(api, design, text, target=["N1", "N2"]))["warnings"]
    assert blank["message"] == "A blank Ct is read as not detected: A3."
    assert invalid["message"] == (
        'N1: "bad" is not a reading, so invalid: A4. N2: "odd" is not a reading, so invalid: A4.'
    )


@pytest.mark.parametrize(("task", "is_control"), [("STANDARD", True), ("Internal control", False)])
def test_a_well_that_is_a_control_for_one_target_is_one_for_all(api, design, task, is_control):
    pools = "".join(f"A{n},WNV,UNKNOWN,Undetermined\n" for n in range(1, 5))
    text = f"Well,Target,Task,Ct\n{pools}H12,WNV,UNKNOWN,33\nH12,SLEV,{task},25\n"
    result = api.succeeded(post(api, design, text, target="WNV"))["result"]
    assert ("plate_rejected" not in codes(result)) == is_control


@pytest.mark.parametrize(
    ("task", "named"), [("STANDARD", False), ("Pos Ctrl", False), ("NTC", True), ("UNKNOWN", True)]
)
def test_a_positive_well_outside_the_design_is_named_unless_meant_to_show(api, design, task, named):
    text = PLATE.replace("\n", ",\n").replace("Cq,", "Cq,Task") + f"H12,25,{task}\n"
    assert codes(stored(api, post(api, design, text))) == ["wells_not_in_design"] * named
