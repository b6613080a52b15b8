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
