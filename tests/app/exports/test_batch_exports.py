"""A batch as CSV, FHIR and HL7."""

from tests.app.batches.bench import Bench
from tests.app.markup import rows_of


def test_the_csv_says_what_the_results_do(api):
    bench = Bench(api).finish(["s2"])
    rows = rows_of(api.get(f"{bench.path}/results.csv").content)
    assert [(row["sample_id"], row["result"], row["basis"]) for row in rows] == [
        (id, line["result"], line["basis"]) for id, line in bench.lines().items()
    ]
    assert {(row["final"], row["corrected"]) for row in rows} == {("true", "false")}
    assert [bool(row["notice"]) for row in rows] == [False] * 4 + [True] * 12
