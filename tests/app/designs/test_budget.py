import pytest

import gt
from app.designs import budget
from app.designs.schemas import Design
from tests.app.harness import refusal

RARE = {"kind": "independent", "prevalence": 0.01}


def chain(n_samples):
    return gt.markov(n_samples, order=1, initial=[1, 0], transitions=[[0.99, 0.01], [0.5, 0.5]])


def test_thousands_of_splits_in_runs_are_planned(api):
    prior = {"kind": "gilbert_elliott", "prevalence": 0.03, "mean_run": 2}
    body = {"n_samples": 30, "prior": prior, "n_pools": 6000, "matrix": {"pools_per_sample": 5900}}
    assert api.post("/v1/plans", json=body).json()["matrix"]["pools_per_sample"] == 5900


def test_an_answer_of_gigabytes_is_refused_with_the_mend(api):
    samples = [f"{number:03}" + "🧪" * 197 for number in range(300)]
    matrix = {"method": "bernoulli", "pools_per_sample": 9000}
    body = {"samples": samples, "prior": RARE, "n_pools": 9000, "matrix": matrix}
    assert "shorten the ids" in refusal(api.post("/v1/designs", json=body))["detail"]


def test_the_answer_is_what_the_schema_would_write(api):
    samples = ['a"]}', "é\\", "c", "d"]
    matrix = {"pools": [samples[:3], [], samples[1:]]}
    answer = api.post("/v1/designs", json={"samples": samples, "prior": RARE, "matrix": matrix})
    design = Design.model_validate_json(answer.content)
    assert [pool.samples for pool in design.pools] == matrix["pools"]
    assert design.model_dump_json() == answer.text


def test_a_prior_past_its_budget_is_refused(monkeypatch):
    monkeypatch.setattr(budget, "PRIOR_WORK", chain(5000).count_work // 2)
    with pytest.raises(gt.InputError, match="split the cohort") as refused:
        budget.budgeted(chain(5000)).k_range()
    assert refused.value.field == "prior"


def test_a_costly_prior_leaves_room_for_fewer_entries(monkeypatch):
    prior = chain(5000)
    assert budget.max_entries(prior) == 10_000_000
    monkeypatch.setattr(budget, "PRIOR_WORK", prior.count_work)
    assert budget.max_entries(prior) == 25 * 5000


def test_a_design_too_costly_to_store_blames_its_prior(monkeypatch):
    prior = gt.markov(50, order=8, initial=[1] + [0] * 255, transitions=[[[0.9, 0.1]] * 256] * 42)
    budget.check_storable(prior)
    monkeypatch.setattr(budget, "DESIGN_WORK", 10**8)
    with pytest.raises(gt.InputError, match="one table for all samples"):
        budget.check_storable(prior)


@pytest.mark.parametrize("route", ["/v1/plans", "/v1/designs"])
def test_a_prior_too_wide_is_blamed_even_where_the_range_is_given(api, route):
    table = {"initial": [1] + [0] * 255, "transitions": [[0.5, 0.5]] * 256}
    body = {"n_samples": 100_000, "prior": {"kind": "markov", "order": 8, **table}}
    body |= {"k_min": 1, "k_max": 5, "n_pools": 50, "matrix": {"method": "bernoulli"}}
    assert refusal(api.post(route, json=body))["errors"][0]["pointer"] == "/prior"
