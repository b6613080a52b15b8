"""Prevalence from pools alone."""

import json

import pytest

from tests.app.harness import refusal


def estimate(api, *pools):
    rows = [dict(zip(("size", "tested", "positive"), row, strict=True)) for row in pools]
    return api.post("/v1/prevalence", json={"pools": rows})


def test_the_published_answers(api, shared_data):
    answers = shared_data / "cohorts" / "pooled_prevalence_answers.json"
    cases = json.loads(answers.read_text())["cases"]
    assert len(cases) == 10
    for case in cases:
        pools = zip(case["pool_size"], case["n_pools"], case["positive_pools"], strict=True)
        printed = {"value": case["firth_estimate"], "low": case["lower"], "high": case["upper"]}
        assert estimate(api, *pools).json() == pytest.approx(printed, abs=1e-7), case["name"]


@pytest.mark.parametrize(
    ("pools", "cause"),
    [
        ([(5, 2, 0), (5, 2, 3)], "more than the 2 tested"),
        ([(5, 0, 0)], "no pool was tested"),
        ([(0, 1, 0)], "size"),
        ([], "pools"),
    ],
)
def test_impossible_counts_are_refused(api, pools, cause):
    assert cause in refusal(estimate(api, *pools))["detail"]
