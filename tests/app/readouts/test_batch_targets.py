"""A batch's plates are read by its analytes' targets, and every round by the same."""

import json

import pytest

from tests.app.batches.bench import Bench
from tests.app.labfiles import instruments
from tests.app.readouts.test_files import codes

ONE = ["s1"]


def readouts(bench, number=0):
    ids = bench.batch["rounds"][number - 1]["readout_ids"]
    return {name: bench.api.get(f"/v1/readouts/{id}").json() for name, id in ids.items()}


def read(bench, infected, **options):
    """The one readout of the last round, once a file with these targets is posted."""
    bench.post_file(bench.export(infected), **options)
    (readout,) = readouts(bench).values()
    return readout


def wrong(readout):
    return " ".join(w["message"] for w in readout["warnings"] if w["code"] == "wrong_target")


@pytest.mark.parametrize("target", ["RSV", "N1", "Flu B"])
def test_a_file_of_another_target_is_the_wrong_one(api, target):
    said = wrong(read(Bench(api, analytes={"FluA": {}}), {target: []}))
    assert '"FluA"' in said and f'"{target}"' in said


@pytest.mark.parametrize(
    ("analytes", "target", "options"),
    [
        ({"FluA": {}}, "flu a", {}),
        ({"FluA": {}}, "FAM", {}),
        ({"FluA": {}}, "Target 1", {}),
        ({"FluA": {}}, "", {}),
        ({"SARS-CoV-2": {}}, "SARS-CoV-2 N1", {}),
        ({"COVID-19": {"targets": ["N1"]}}, "N1", {}),
        ({"COVID-19": {}}, "N1", {"target": "N1"}),
        ({}, "RSV", {}),
    ],
)
def test_its_own_target_a_dye_or_a_chosen_one_is_not(api, analytes, target, options):
    bench = Bench(api, **({"analytes": analytes} if analytes else {}))
    readout = read(bench, {target: ONE}, **options)
    assert (readout["y"], wrong(readout)) == ([1, 0, 0, 0], "")


def test_a_heading_or_a_title_names_the_target_too(api):
    bench = Bench(api, analytes={"FluA": {}})
    for content in (
        "Pool,RSV\n" + "".join(f"{pool},Undetermined\n" for pool in range(1, 5)),
        instruments.mic_workbook([0] * 4).saved(),
    ):
        bench.post_file(content)
        assert wrong(readouts(bench)["FluA"])


def test_a_sole_analyte_finds_its_target_among_several(api):
    readout = read(Bench(api, analytes={"flu A": {}}), {"RSV": ["s5"], "FluA": ONE})
    assert (readout["y"], readout["source"]["targets"]) == ([1, 0, 0, 0], ["FluA"])


@pytest.fixture
def second_round(api):
    bench = Bench(api)
    read(bench, {"N1": ONE, "RSV": []}, target="N1")
    bench.next_round()
    return bench


def test_a_later_round_is_read_by_the_first_rounds_targets(second_round):
    readout = read(second_round, {"RSV": ["s2"], "n1": ONE})
    assert (readout["source"]["targets"], wrong(readout)) == (["n1"], "")


@pytest.mark.parametrize("options", [{}, {"target": "RSV"}])
def test_a_later_round_of_another_target_is_the_wrong_one(second_round, options):
    said = wrong(read(second_round, {"RSV": []}, **options))
    assert said.startswith('Round 1 was read by "N1"') and '"RSV"' in said


def test_a_later_round_that_names_only_a_dye_is_read(second_round):
    assert not wrong(read(second_round, {"FAM": ONE}))


def test_an_earlier_runs_table_is_not_picked_for_a_later_round(api):
    bench = Bench(api)
    monday = "Monday\n" + bench.export({"N1": ONE}).partition("\n\n")[2]
    both = f"{monday}\nTuesday\n" + bench.export({"N1": []}).partition("\n\n")[2]
    bench.post_file(both, target="N1 (Monday)")
    bench.next_round()
    response = api.post(f"{bench.readouts()}/file", content=both + "\n")
    assert "several targets" in response.json()["detail"]


#: Each analyte's signs, and the codes of its warnings. None stands for a refusal.
FAULTS = {
    "wide_n_gene_dropped.csv": None,
    "wide_n_gene_named.csv": [("--+--+--", [])],
    "verdict_names_other_analyte.csv": [("--+-----", []), ("--?-----", ["invalid_wells"])],
    "quantstudio_preamble.csv": [("--+-----", [])],
    "mic_excluded.xlsx": [("--+-----", [])],
    "mic_curve_sheet.xlsx": [("--+-----", [])],
    "standard_of_other_target.csv": [("--------", [])] * 2,
    "protocol_steps_as_remarks.csv": [("--+-----", [])],
    "rotorgene_target_in_title.csv": [("--+-----", []), ("--------", [])],
    "replicate_group_sheet.xlsx": [("++++++++", [])],
}


@pytest.mark.parametrize("name", FAULTS)
def test_the_files_that_an_earlier_release_got_wrong(api, shared_data, name):
    folder = shared_data / "batch_faults"
    cases = json.loads((folder / "manifest.json").read_text())["cases"]
    case = next(case for case in cases if case["file"] == name)
    bench = Bench(api, json.loads((folder / case["batch"]).read_text()))
    content = (folder / name).read_bytes()
    if FAULTS[name] is None:
        response = api.post(f"{bench.readouts()}/file", content=content, params=case["query"])
        assert 'several targets: "N gene", "ORF1ab"' in response.json()["detail"]
        return
    bench.post_file(content, **case["query"])
    read = [
        ("".join({1: "+", 0: "-", None: "?"}[sign] for sign in each["y"]), codes(each))
        for each in readouts(bench, 1).values()
    ]
    assert read == FAULTS[name]
    assert bench.status != "held" or name == "replicate_group_sheet.xlsx"
