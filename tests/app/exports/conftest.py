from types import SimpleNamespace

import pytest

from tests.app.batches.bench import DORFMAN, PERFECT, Bench
from tests.app.markup import AWKWARD

#: Also what HL7 or a FHIR search would take apart, and two ids that differ by case alone.
IDS = [*AWKWARD, "a|b^c~d\\e", "s1,s2", "s1", "S1", '""', "$1?x=2#%41+", "李\u2028雷", "\\F\\"]
ANALYTES = {"flu A": {"loinc_code": "92142-9"}, "RSV^A&B é": {}}


def fetched(bench):
    def get(name):
        response = bench.api.get(f"{bench.path}/{name}")
        assert response.status_code == 200, response.text
        return response

    views = {name: get(name) for name in ("fhir", "hl7", "results.csv", "results")}
    return SimpleNamespace(csv=views.pop("results.csv"), path=bench.path, **views)


@pytest.fixture(scope="session")
def story(api):
    """A batch's exports at each step. s1 is alone in its pool, and s2 to s5 share one."""
    pools = [["s1"], ["s2", "s3", "s4", "s5"], ["s6", "s7"], ["s8", "s9"], ["s10", "s11", "s14"]]
    pools += [["s8", "s12"], ["s9", "s12"], ["s8", "s13"]]
    samples = [{"id": f"s{n}", "group": "h1", "plate": "R", "well": f"A{n}"} for n in range(1, 15)]
    bench = Bench(api, samples=samples, matrix={"pools": pools}, assay=PERFECT)
    steps = {"made": fetched(bench)}
    bench.post(y=[1, 1, 0, 1, 0, 1, 0, 1], absent=["s11"])
    steps["read"] = fetched(bench)
    bench.amend(corrections=[{"round": 1, "sample": "s6", "add": [2], "remove": [3]}])
    steps["reopened"] = fetched(bench)
    bench.amend(confirmed={"s3": "inconclusive", "s7": True, "s10": True})
    bench.finish(["s1", "s2", "s8"])
    steps["complete"] = fetched(bench)
    return steps


@pytest.fixture(scope="session")
def multiplex(api):
    """The first sample has flu A."""
    bench = Bench(api, DORFMAN, samples=IDS, analytes=ANALYTES, assay=PERFECT)
    flu, rsv = ANALYTES
    for _ in range(2):
        bench.post(analytes={flu: {"y": bench.signs(IDS[:1])}, rsv: {"y": bench.signs([])}})
        if bench.status == "needs_round":
            bench.next_round()
    assert bench.status == "complete"
    return fetched(bench)
