import csv
import io
import json
import os
from pathlib import Path

import pytest

from tests.app.harness import refusal


def test_a_parsed_manifest_and_matrix_make_a_design_whose_files_read_back(api):
    manifest = 'id,rack,well\n=1+1,=R,A1\n<b>x</b>,=R,B1\n"a;b",R;2,A1\n007,R;2,a02\n'
    samples = api.post("/v1/sample-files/parse", content=manifest).json()["samples"]
    assert samples[3] == {"id": "007", "plate": "R;2", "well": "A2"}
    dense = "pool,=1+1,<b>x</b>,a;b,007\n1,1,1,0,0\n2,0,1,1,0\n3,0,0,1,1\n"
    pools = api.post("/v1/matrix-files/parse", content=dense).json()["pools"]
    design = api.design(samples=samples, matrix={"pools": pools})
    for path in ("matrix.csv", "worklist"):
        download = api.get(f"/v1/designs/{design['id']}/{path}")
        cells = [cell for row in csv.reader(io.StringIO(download.text)) for cell in row]
        assert "'=1+1" in cells and not any(cell.startswith("=") for cell in cells)
        again = api.post("/v1/matrix-files/parse", content=download.content).json()
        assert list(map(sorted, again["pools"])) == list(map(sorted, pools))


def test_a_worklist_comes_in_each_format_and_never_overfills(api):
    design = api.design()
    url = f"/v1/designs/{design['id']}/worklist"
    tecan = api.get(url, params={"format": "tecan", "volume_ul": 2.5, "source_wells": 24})
    assert tecan.content.startswith(b"A;Rack1;;;1;;2.5;;;;\r\nD;Pools1;;;1;;2.5;;;;\r\nW;\r\n")
    assert tecan.headers["fullest-well-ul"] == "7.5"
    for format in ("csv", "echo", "opentrons"):
        assert len(api.get(url, params={"format": format}).text.splitlines()) == 13
    assert "overfills" in refusal(api.get(url, params={"volume_ul": 700}))["detail"]
    assert "25 nL" in refusal(api.get(url, params={"format": "echo", "volume_ul": 0.03}))["detail"]


def test_a_worklist_states_its_transfers_and_tips(api):
    pools = [[str(1 + (8 * pool + at) % 384) for at in range(48)] for pool in range(48)]
    design = api.design(samples=None, n_samples=384, matrix={"pools": pools})

    def stated(format):
        headers = api.get(f"/v1/designs/{design['id']}/worklist?format={format}").headers
        return [headers.get(name) for name in ("Transfers", "Tips", "Tip-Racks", "Tip-Refills")]

    assert stated("opentrons") == ["2304", "2304", "24", "3"]
    assert stated("echo") == ["2304", "0", "0", None]


@pytest.mark.skipif("POOLWISE_TEST_OPENTRONS" not in os.environ, reason="needs the simulator")
def test_the_opentrons_simulator_makes_the_designs_pools(api):
    from benchmarks.opentrons import check

    said = check(api, Path(os.environ["POOLWISE_TEST_OPENTRONS"]), "small plate, named")
    assert said.endswith("128 tips, 0 refills, 5 µL a transfer, 80 of 112 µL")


def test_names_alike_and_missing_positions_in_json_are_accepted_with_warnings(api):
    samples = [
        {"id": "José 1", "group": "Lee", "plate": "R", "well": "A1"},
        {"id": "Jose\u0301  1", "group": "lee"},
        {"id": "1.23E+15"},
    ]
    ids = [sample["id"] for sample in samples]
    design = api.design(samples=samples, matrix={"pools": [ids[:2], ids[1:]]})
    assert [sample["id"] for sample in design["samples"]] == ids
    codes = {warning["code"] for warning in design["warnings"]}
    assert {"ids_alike", "groups_alike", "ids_mangled", "positions_missing"} <= codes


SCAN = [{"id": f"ZZ0000000{n}", "well": f"{row}1"} for n, row in enumerate("ABC", 1)]
HOUSEHOLDS = [
    {"id": "S1", "group": "a", "plate": "R1", "well": "C3"},
    {"id": "S2", "group": "a", "plate": "R1", "well": "A7"},
    {"id": "S3", "group": "b", "plate": "R2", "well": "A1"},
]
#: What a refusal says; or the values of one field and the codes of the warnings.
FAULTS = {
    "rack_scan_three_columns.csv": (None, SCAN, []),
    "rack_scan_noscan.csv": '"NOSCAN" stands in place of an id',
    "pooling_sheet_with_volumes.csv": "Set sample_column and pool_column",
    "m_merged_rack2.xlsx": ("plate", ["Rack1", "Rack1", "Rack2", "Rack2"], []),
    "m_date.xlsx": "turned into a date",
    "m_16digit.xlsx": "rounded",
    "m_zero_fmt.xlsx": ("id", ["000007", "000008", "000123"], []),
    "m_hidden.xlsx": ("id", ["S1", "OLD2", "OLD3", "S4"], ["hidden_rows"]),
    "m_nfd.csv": "is repeated",
    "m_space.csv": "is repeated",
    "m_case.csv": ("id", ["s-1", "S-1", "S-2", "S-3"], ["ids_alike", "groups_alike"]),
    "m_cat_one.csv": ("id", ["S1", "S2", "S3", "S4"], ["rows_left_out"]),
    "m_total.csv": ("id", ["S1", "S2", "S3"], ["rows_left_out"]),
    "m_stray_byte.csv": "line 2",
    "m_lang_fr.csv": (None, HOUSEHOLDS, []),
    "m_lang_de.csv": (None, HOUSEHOLDS, []),
    "own_matrix_bracket.csv": (None, [["S3", "S4"], ["S1"], ["S2 [rerun]"]], []),
    "x_de.csv": (None, [["1", "2"], ["1", "3"], ["2", "4"]], []),
}


def test_the_manifests_and_matrices_that_were_misread_give_their_right_results(api, shared_data):
    folder = shared_data / "faults"
    cases = json.loads((folder / "manifest.json").read_text())["cases"]
    cases = [c for c in cases if c["route"] in ("/v1/sample-files/parse", "/v1/matrix-files/parse")]
    assert {case["file"] for case in cases} == FAULTS.keys()
    for case in cases:
        name, expected = case["file"], FAULTS[case["file"]]
        answer = api.post(case["route"], params=case["query"], content=(folder / name).read_bytes())
        if isinstance(expected, str):
            assert expected in refusal(answer)["detail"], name
            continue
        field, values, codes = expected
        read = answer.json()
        items = read.get("pools") or read["samples"]
        assert [item[field] if field else item for item in items] == values, name
        assert [warning["code"] for warning in read["warnings"]] == codes, name
        assert all(warning["message"] in read["assumptions"] for warning in read["warnings"])
