import csv
import io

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
