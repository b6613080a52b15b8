"""Ordinary slips at the bench, through every view of a result."""

import csv
import io
import json

import pytest

from app.labfiles.wells import Well, parse_well
from tests.app.harness import refusal

WIDE = {
    "samples": [f"slip-{number}" for number in range(384)],
    "prior": {"kind": "independent", "prevalence": 0.01},
    "n_pools": 72,
    "matrix": {"method": "balanced", "pools_per_sample": 6, "seed": 1},
}
INFECTED = {"slip-5", "slip-100", "slip-300"}


@pytest.fixture(scope="module")
def wide(api):
    return api.design(WIDE)


def lit(design, positives=INFECTED):
    return [pool["well"] for pool in design["pools"] if positives & set(pool["samples"])]


def sheet(cts):
    wells = (str(Well(row, column)) for row in range(8) for column in range(12))
    return "Well,Ct\n" + "".join(f"{well},{cts.get(well, 'Undetermined')}\n" for well in wells)


def post(api, design, content, **options):
    path = f"/v1/designs/{design['id']}/readouts/file"
    return api.post(path, content=content, params=options | {"wait": 60})


def warnings(decode):
    return {each["code"]: each["message"] for each in decode["result"]["warnings"]}


def called(decode, call):
    return {line["id"] for line in decode["result"]["samples"] if line["call"] == call}


def views(api, decode, sample_id):
    """The sample's row of the CSV, its Observation, and its line of /v1/results."""
    here = f"/v1/decodes/{decode['id']}"
    rows = csv.DictReader(io.StringIO(api.get(f"{here}/results.csv").content.decode("utf-8-sig")))
    entries = (entry["resource"] for entry in api.get(f"{here}/fhir").json()["entry"])
    lines = api.get("/v1/results", params={"sample_id": sample_id, "limit": 3}).json()["items"]
    return (
        next(row for row in rows if row["sample_id"] == sample_id),
        next(each for each in entries if each["specimen"]["identifier"]["value"] == sample_id),
        next(line for line in lines if line["decode_id"] == decode["id"]),
    )


@pytest.mark.parametrize(
    ("how", "move"),
    [
        ("turned by 180°", lambda row, column: (7 - row, 11 - column)),
        ("shifted by a row down", lambda row, column: (row + 1, column)),
        ("shifted by a column to the left", lambda row, column: (row, (column - 1) % 12)),
        ("filled down its columns", lambda row, column: divmod(12 * row + column, 8)[::-1]),
    ],
)
def test_a_misplaced_plate_is_rejected_and_told_how_it_lay(api, wide, how, move):
    content = sheet({str(Well(*move(*parse_well(well)))): 27 for well in lit(wide)})
    decode = api.succeeded(post(api, wide, content))
    assert how in warnings(decode)["plate_rejected"]
    assert len(called(decode, "retest")) == 384 and decode["result"]["defectives"] == []


def test_a_rejection_reaches_every_view_and_can_be_overruled(api, wide):
    other = api.design(WIDE, matrix=WIDE["matrix"] | {"seed": 2})
    content = sheet(dict.fromkeys(lit(other), 26))
    decode = api.succeeded(post(api, wide, content))
    row, observation, line = views(api, decode, "slip-5")
    assert (row["result"], row["probability"], line["probability"]) == ("retest", "", None)
    assert "plate_rejected" in row["warnings"] and "plate_rejected" in str(observation["note"])
    assert "plate_rejected" in [each["code"] for each in line["warnings"]]
    assert "no call rests on this plate" in api.get(f"/v1/decodes/{decode['id']}/report").text

    # It was never that cohort's file, so its own design takes it without remark.
    right = api.succeeded(post(api, other, content))
    assert (called(right, "positive"), warnings(right)) == (INFECTED, {})
    forced = api.succeeded(post(api, wide, content, check_plate=False))
    assert "plate_rejected" not in warnings(forced) and called(forced, "negative")


def test_a_plate_whose_positives_all_lie_outside_the_design_is_rejected(api):
    decode = api.succeeded(post(api, api.design(), sheet({"H11": 24, "H12": 25})))
    assert "H11, H12" in warnings(decode)["plate_rejected"] and not called(decode, "negative")


def test_a_file_that_is_already_another_cohorts_names_that_cohort(api):
    monday, tuesday = api.design(name="Monday"), api.design(samples=list("fedcba"))
    content, clear = sheet({"A1": 21.0625, "A2": 22.5}), sheet({})
    for design, file in [(monday, content), (monday, content), (monday, clear), (tuesday, clear)]:
        assert warnings(api.succeeded(post(api, design, file))) == {}
    message = warnings(api.succeeded(post(api, tuesday, content)))["file_seen_before"]
    assert "Monday" in message and monday["id"] in message
    assert warnings(api.succeeded(post(api, monday, content))) == {}


def test_one_file_may_hold_two_cohorts_in_different_wells(api):
    content = sheet({"A1": 21.125, "A2": 22, "B1": 23, "B3": 24})
    for design in (api.design(), api.design(plate={"pool_wells": ["B1", "B2", "B3", "B4"]})):
        assert "file_seen_before" not in warnings(api.succeeded(post(api, design, content)))


def test_an_absent_sample_is_not_tested_in_every_view_and_in_every_repeat(api, wide):
    content = sheet(dict.fromkeys(lit(wide), 25.5))
    decode = api.succeeded(post(api, wide, content, absent=["slip-6", "slip-7"]))
    assert (called(decode, "positive"), called(decode, "not_tested")) == (
        INFECTED,
        {"slip-6", "slip-7"},
    )
    row, observation, line = views(api, decode, "slip-6")
    assert (row["result"], row["probability"], row["notice"]) == ("not tested", "", "")
    assert (observation["status"], line["call"], line["probability"]) == (
        "cancelled",
        "not_tested",
        None,
    )
    assert "Not tested" in api.get(f"/v1/decodes/{decode['id']}/report").text
    body = {"absent": ["slip-8"], "confirmed": {"slip-7": False}}
    again = api.succeeded(api.post(f"/v1/readouts/{decode['readout_id']}/decodes", json=body))
    assert called(again, "not_tested") == {"slip-6", "slip-8"}
    assert "later_decode" in views(api, decode, "slip-6")[0]["warnings"]


def test_corrections_decode_what_was_really_pipetted(api):
    design = api.design()
    swapped = [
        {"sample": "a", "add": ["A4"], "remove": [2]},
        {"sample": "c", "add": [2], "remove": [4]},
    ]
    decode = api.decode(design, y=[1, 0, 0, 1], corrections=swapped)
    assert called(decode, "positive") == {"a"}
    assert api.get(f"/v1/readouts/{decode['readout_id']}").json()["corrections"][0]["add"] == [4]
    undone = [each | {"add": each["remove"], "remove": each["add"]} for each in swapped]
    again = api.post(f"/v1/readouts/{decode['readout_id']}/decodes", json={"corrections": undone})
    assert called(api.succeeded(again), "positive") == {"c"}


@pytest.mark.parametrize(
    ("body", "pointer", "said"),
    [
        ({"absent": ["a", "z"]}, "/absent/1", "not in this design: z"),
        ({"corrections": [{"sample": "z", "add": [1]}]}, "/corrections/0/sample", "sample z"),
        ({"corrections": [{"sample": "a"}]}, "/corrections/0", "needs a pool"),
        ({"corrections": [{"sample": "a", "add": [9]}]}, "/corrections/0/add/0", "1 to 4"),
        ({"corrections": [{"sample": "a", "add": [1]}]}, "/corrections/0/add/0", "change nothing"),
        ({"corrections": [{"sample": "a", "remove": [3]}]}, "/corrections/0/remove/0", "nothing"),
    ],
)
def test_a_slip_that_cannot_be_is_refused(api, body, pointer, said):
    problem = refusal(api.post_readout(api.design(), y=[0] * 4, **body))
    assert problem["errors"][0]["pointer"] == pointer and said in problem["detail"]


def test_a_design_remade_without_a_tube_says_who_moved_and_so_do_its_decodes(api, wide):
    reused = {"matrix": {"from_design": wide["id"]}}
    assert "samples_moved" not in str(api.design(WIDE | reused, samples=WIDE["samples"][:-1]))
    remade = api.design(WIDE | reused, samples=WIDE["samples"][:92] + WIDE["samples"][93:])
    assert "291 samples" in remade["warnings"][0]["message"]
    assert "samples_moved" in warnings(api.decode(remade, positive_pools=[]))


def test_a_designs_reading_holds_unless_the_readout_says_otherwise(api):
    reading = {"targets": ["N1"], "ct_cutoff": 35, "internal_control": "Host"}
    design = api.design(reading=reading)
    rows = (f"A{well},N1,36\nA{well},Flu,20\nA{well},Host,Undetermined\n" for well in range(1, 5))
    content = "Well,Target,Ct\n" + "".join(rows)
    decode = api.succeeded(post(api, design, content))
    assert "internal_control_failed" in warnings(decode) and not called(decode, "negative")
    assert called(api.succeeded(post(api, design, content, target="Flu")), "retest") == set(
        "abcdef"
    )
    assert called(api.decode(design, ct=[36, 36, None, None]), "negative") == set("abcdef")
    assert "a" not in called(api.decode(design, ct=[36, 36, None, None], ct_cutoff=40), "negative")
    both = {"reading": {"ct_cutoff": 35, "threshold": 1}}
    assert "not both" in refusal(api.post("/v1/plans", json=WIDE | both))["detail"]


def test_a_weak_positive_in_two_of_its_six_pools_is_retested(api, wide):
    late = lit(wide, {"slip-17"})[:2]
    cts = [37.5 if pool["well"] in late else None for pool in wide["pools"]]
    decode = api.decode(wide, ct=cts)
    assert "slip-17" in called(decode, "retest") and "weak_positives" in warnings(decode)
    assert len(called(decode, "negative")) > 370
    assert "suspect_pools" in views(api, decode, "slip-17")[0]["warnings"]


def test_replicates_that_disagree_leave_their_pool_in_doubt(api):
    decode = api.decode(api.design(), ct=[[30.1, 30.4], [31, None], [None, 0], None])
    readout = api.get(f"/v1/readouts/{decode['readout_id']}").json()
    assert (readout["y"], len(readout["measurements"])) == ([1, None, 0, 0], 7)
    assert "pool 2 (A2)" in warnings(decode)["repeats_disagree"]
    assert "a" not in called(decode, "negative")


def test_a_lists_share_is_given_as_no_probability(api):
    design = api.design(
        samples=["share", *"bcdef"], matrix={"pools": [["share", *"bc"], list("def")]}
    )
    decode = api.decode(design, y=[1, 0], decoder={"exact_search": False})
    assert decode["result"]["samples"][0]["probability"] is not None
    assert views(api, decode, "share")[2]["probability"] is None


def test_the_turned_and_the_reused_file_of_the_public_faults_clear_nobody_in_silence(
    api, shared_data
):
    folder = shared_data / "faults"

    def design(name, **changes):
        return api.design(json.loads((folder / name).read_text()), **changes)

    for name, body in [
        ("rotated_96pools.csv", "design96.json"),
        ("rotated_full.csv", "design24.json"),
    ]:
        decode = api.succeeded(post(api, design(body), (folder / name).read_bytes()))
        assert "turned by 180°" in warnings(decode)["plate_rejected"], name
        assert not called(decode, "negative")
    first, content = design("design24.json"), (folder / "same_file_twice.csv").read_bytes()
    api.succeeded(post(api, first, content))
    second = design("design24.json", matrix={"from_design": first["id"]})
    assert "file_seen_before" in warnings(api.succeeded(post(api, second, content)))
