"""The exports and result sheets beside the checkout that release 0.1.0 read wrongly."""

import json
import re

import pytest

from tests.app.readouts.test_files import refused, stored

PARSE, READOUT = "/v1/plate-files/parse", "/v1/designs/{id}/readouts/file"
#: Slips at the bench, which no reader can see.
AT_THE_BENCH = {"same_file_twice.csv", "rotated_96pools.csv", "rotated_full.csv"}
#: The cases whose `expected` is a sentence: what their refusal says and the option that settles
#: it, or the pools that are unread and what the warning says.
REFUSED = {
    "long_target_names.csv": ("channel 2 window 1 (Counts)", "target"),
    "plate_pools2.csv": ("is plate 2", "plate"),
    "dup_adjacent_P.csv": ("pool 1 in well A2", "well_column"),
    "merged_pool.xlsx": ("disagree: 22 ", "repeats"),
    "grid_bad_header.csv": ('"#DIV/0!"', "file"),
    "rdml_one_run_unanalysed.xml": ("no Cq", "file"),
    "rdml_two_runs.xml": ('"N1 (Mon)", "N1 (Tue)"', "target"),
}
UNREAD = {
    "ct2_column.csv": ([7, 22], "Replicates disagree"),
    "status_es.csv": ([7, 22], '"Indeterminado"'),
    "status_torepeat.csv": ([7, 22], '"please repeat"'),
    "doubt23.csv": ([1], '"Détecté"'),
}
POSITIVE_POOLS = [4, 7, 11, 15, 22, 23]


@pytest.fixture(scope="module")
def faults(shared_data):
    return shared_data / "faults"


def cases(faults, route):
    for case in json.loads((faults / "manifest.json").read_text())["cases"]:
        names = [case["file"]] if isinstance(case["file"], str) else case["file"]
        if case["route"] == route and names[0] not in AT_THE_BENCH:
            yield names[0], [("file", (n, (faults / n).read_bytes())) for n in names], case


def check_refusal(name, response):
    said, option = REFUSED[name]
    assert said in refused(response), name
    assert response.json()["errors"][0]["pointer"] == f"/{option}", name


def test_each_export_gives_its_expected_values(api, faults):
    for name, files, case in cases(faults, PARSE):
        response = api.post(PARSE, files=files, params=case["query"])
        if name in REFUSED:
            check_refusal(name, response)
            for target in re.findall('"(.+?)"', refused(response)):
                assert api.post(PARSE, files=files, params={"target": target}).is_success
            continue
        assert response.is_success, (name, response.text)
        wells = response.json()["wells"]
        read = {w["well"]: w["value"] if w["state"] == "value" else w["state"] for w in wells}
        assert {well: read.get(well) for well in case["expected"]} == case["expected"], name
        assert len(read) == case.get("n_wells", len(case["expected"])), name


def test_each_readout_is_read_right_or_refused(api, faults):
    designs = {}
    for name, files, case in cases(faults, READOUT):
        if case["design"] not in designs:
            designs[case["design"]] = api.design(json.loads((faults / case["design"]).read_text()))
        url = READOUT.format(id=designs[case["design"]]["id"])
        response = api.post(url, files=files, params=case["query"])
        if name in REFUSED:
            check_refusal(name, response)
            continue
        readout = stored(api, response)
        unread, said = UNREAD.get(name, ([], ""))
        positive = [1, 98] if name.startswith("both") else POSITIVE_POOLS
        pools = range(1, len(readout["y"]) + 1)
        assert readout["y"] == [None if n in unread else int(n in positive) for n in pools], name
        assert said in " ".join(warning["message"] for warning in readout["warnings"]), name
