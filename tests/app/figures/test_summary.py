"""Figures over time."""

import pytest
from scipy.stats import binomtest

from tests.app.batches.bench import PERFECT, Bench


def figures(api, series, **params):
    response = api.get("/v1/summary", params=params | {"series": series})
    assert response.status_code == 200, response.text
    return response.json()["items"]


def counts(item):
    return tuple(item[name] for name in ("samples", "tests", "positives", "unresolved"))


def test_open_samples_count_by_their_chance_until_they_have_a_result(api):
    bench = Bench(api, series="open", assay=PERFECT)
    assert figures(api, "open") == []
    bench.post(y=[1, 0, 0, 0], absent=["s16"])
    [early] = figures(api, "open")
    assert (*counts(early), early["unfinished"]) == (15, 4, 0, 4, 1)
    assert early["prevalence"] == pytest.approx(
        {
            "value": 4 * 0.02 / (1 - 0.98**4) / 15,
            "low": 0,
            "high": binomtest(4, 15).proportion_ci().high,
        },
        abs=0.01,
    )
    bench.finish(["s1"])
    [late] = figures(api, "open")
    assert (*counts(late), late["unfinished"]) == (15, 8, 1, 0, 0)
    low, high = binomtest(1, 15).proportion_ci()
    assert late["prevalence"] == pytest.approx({"value": 1 / 15, "low": low, "high": high})
    assert late["start"] == bench.batch["created_at"][:10]


def test_a_sample_counts_once_and_an_analyte_only_in_the_batches_that_have_it(api):
    flu = Bench(api, series="several", analytes={"flu": {}, "RSV": {}}, assay=PERFECT)
    flu.post(analytes={"flu": {"y": [1, 0, 0, 0]}, "RSV": {"y": [1, 0, 0, 0]}})
    flu.amend(
        confirmed={f"s{n}": {"flu": n == 1, "RSV": n <= 2} for n in range(1, 5)}, absent=["s9"]
    )
    Bench(api, series="several", assay=PERFECT).finish([])
    found = {name: figures(api, "several", analyte=name) for name in ("", "flu", "RSV", "other")}
    assert {name: list(map(counts, items)) for name, items in found.items()} == {
        "": [(31, 12, 2, 0)],
        "flu": [(15, 8, 1, 0)],
        "RSV": [(15, 8, 2, 0)],
        "other": [],
    }


def test_a_batch_counts_in_the_period_in_which_it_was_made(api, server):
    for made in ("2026-01-31 23:59:59", "2026-02-01 00:00:00", "2026-02-02 12:00:00"):
        id = Bench(api, series="dated", assay=PERFECT).finish([]).batch["id"]
        made += ".000000" if server.lab.url.drivername == "sqlite" else "Z"
        server.lab.sql("UPDATE batches SET created_at = :made WHERE id = :id", made=made, id=id)

    def periods(**params):
        return {item["start"][5:]: item["batches"] for item in figures(api, "dated", **params)}

    assert list(periods().items()) == [("01-31", 1), ("02-01", 1), ("02-02", 1)]
    assert periods(by="week") == {"01-26": 2, "02-02": 1}
    assert periods(by="month") == {"01-01": 1, "02-01": 2}
    assert periods(**{"from": "2026-02-01", "to": "2026-02-01"}) == {"02-01": 1}
