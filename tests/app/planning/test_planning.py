import pytest

from tests.app.harness import eventually, refusal

COHORT = {"n_samples": 48, "prior": {"kind": "independent", "prevalence": 0.02}}
FIGURES = (
    "exact_recovery",
    "partial_recovery",
    "missed_per_plate",
    "false_positives_per_plate",
    "retests_per_plate",
    "tests_per_sample",
)


@pytest.fixture(scope="module")
def design(api):
    return api.design(COHORT, n_pools=16, matrix={"seed": 1})


def simulated(api, design, **body):
    response = api.post("/v1/simulations", json={"design_id": design["id"], "trials": 100} | body)
    return api.succeeded(response)


def pointer_of(response):
    return refusal(response)["errors"][0]["pointer"]


def test_a_simulation_gives_each_figure_with_an_interval_and_repeats(api, design):
    job = simulated(api, design, seed=3)
    assert (job["progress"], job["trials"], job["design_id"]) == (1, 100, design["id"])
    for name in FIGURES:
        figure = job["result"][name]
        assert figure["low"] <= figure["value"] <= figure["high"] > figure["low"]
    assert job["result"]["tests_per_sample"]["value"] >= 16 / 48
    assert simulated(api, design, seed=3)["result"] == job["result"]
    assert job["id"] in [s["id"] for s in api.everything("/v1/simulations", design_id=design["id"])]


def test_a_simulation_follows_its_k_its_decoder_and_its_assay(api, design):
    def success(**body):
        return simulated(api, design, **body)["result"]["exact_recovery"]["value"]

    assert success(k=1) == 1
    assert success(k=1, trials=15, decoder={"assay": {"sensitivity": 0.6}}) < 1
    assert success(k=3, decoder={"algorithm": "dd"}) < success(k=3) < 1


def test_a_long_simulation_holds_up_no_plate_and_can_be_cancelled(api, design):
    body = {"design_id": design["id"], "trials": 100_000, "k": 6}
    url = api.post("/v1/simulations", json=body).headers["Location"]
    try:
        eventually(lambda: api.get(url).json()["progress"] > 0)
        assert api.decode(design, y=[0] * 16)["result"]["defectives"] == []
        assert api.get(url).json()["status"] == "running"
    finally:
        cancelled = api.post(f"{url}/cancel").json()
    assert (cancelled["status"], cancelled["result"]) == ("cancelled", None)


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({"k": 49}, "/k"),
        ({"trials": 0}, "/trials"),
        ({"trials": 10**8}, "/trials"),
        ({"decoder": {"negative_at": 0.999}}, "/decoder/negative_at"),
    ],
)
def test_a_simulation_that_could_only_fail_is_refused(api, design, change, pointer):
    response = api.post("/v1/simulations", json={"design_id": design["id"]} | change)
    assert pointer_of(response) == pointer


def test_a_simulation_needs_a_design_and_a_k_that_its_prior_allows(api):
    refusal(api.post("/v1/simulations", json={"design_id": "nothing"}), 404)
    healthy = api.design(COHORT, prior={"kind": "independent", "prevalence": 0})
    response = api.post("/v1/simulations", json={"design_id": healthy["id"], "k": 1})
    assert "never gives exactly 1" in refusal(response)["detail"]


def test_a_search_returns_a_body_that_gives_the_matrix_it_measured(api):
    samples = [{"id": f"s{n}", "group": n // 4} for n in range(48)]
    body = {
        "name": "Ward 4",
        "samples": samples,
        "prior": {"kind": "groups", "group_rate": 0.05, "attack_rate": 0.5},
        "n_pools": 16,
        "matrix": {"max_pool_size": 12},
        "plate": {"order": "column"},
    }
    job = api.succeeded(api.post("/v1/design-searches", json=body | {"time_limit_s": 2}))
    result = job["result"]
    assert result["design"] | {"matrix": body["matrix"]} == body
    assert result["target_reached"] is None
    design, again = api.design(result["design"]), api.design(result["design"])
    assert design["pools"] == again["pools"]
    assert design["matrix"] in [tried["matrix"] for tried in result["tried"]]
    assert max(len(pool["samples"]) for pool in design["pools"]) <= 12
    assert job["id"] in [search["id"] for search in api.everything("/v1/design-searches")]


def test_a_search_for_a_target_chooses_the_number_of_pools(api):
    body = COHORT | {"target_success": 0.8, "time_limit_s": 3, "matrix": {"seed": 1}}
    result = api.succeeded(api.post("/v1/design-searches", json=body))["result"]
    assert result["target_reached"] == (result["exact_recovery"]["value"] >= 0.8)
    assert 6 <= api.design(result["design"])["n_pools"] == result["n_pools"] <= 24


@pytest.mark.parametrize(
    ("change", "pointer"),
    [
        ({}, "/target_success"),
        ({"n_pools": 9, "target_success": 0.9}, "/target_success"),
        ({"target_success": 1}, "/target_success"),
        ({"n_pools": 1, "matrix": {"pools": [["1"]]}}, "/matrix/pools"),
        ({"n_pools": 4, "matrix": {"max_pool_size": 5}}, "/matrix/max_pool_size"),
        ({"n_pools": 9, "time_limit_s": 1e6}, "/time_limit_s"),
        ({"n_pools": 9, "k_min": 3, "k_max": 2}, "/k_min"),
        ({"target_success": 0.9, "plate": {"pool_wells": ["A1"]}}, "/plate/pool_wells"),
    ],
)
def test_a_search_that_could_only_fail_is_refused(api, change, pointer):
    assert pointer_of(api.post("/v1/design-searches", json=COHORT | change)) == pointer


@pytest.mark.parametrize("kind", ["independent", "gilbert_elliott", "markov", "groups"])
def test_a_fitted_prior_is_ready_for_a_design(api, kind):
    cohort = {"statuses": [0] * 8 + [1, True] + [0] * 90, "groups": [n // 4 for n in range(100)]}
    fit = api.post("/v1/priors/fit", json={"kind": kind, "cohorts": [cohort] * 40}).json()
    assert (fit["n_samples"], fit["n_positives"]) == (4000, 80)
    samples = [{"id": str(n), "group": n // 4} for n in range(100)]
    plan = api.post("/v1/plans", json={"samples": samples, "prior": fit["prior"]}).json()
    assert fit["prior"]["kind"] == kind
    assert 1.5 < plan["analysis"]["expected_positives"] < 2.5


def test_a_fit_to_scant_data_warns(api):
    body = {"kind": "markov", "order": 3, "cohorts": [{"statuses": [0, 0, 1, 0]}]}
    warnings = api.post("/v1/priors/fit", json=body).json()["warnings"]
    assert [warning["code"] for warning in warnings] == ["too_few_data"]


@pytest.mark.parametrize(
    ("body", "pointer"),
    [
        ({"kind": "groups", "cohorts": [{"statuses": [0]}]}, "/cohorts/0/groups"),
        ({"kind": "independent", "cohorts": [{"statuses": [2]}]}, "/cohorts/0/statuses/0"),
        ({"kind": "independent", "order": 2, "cohorts": [{"statuses": [0]}]}, "/order"),
        ({"kind": "independent", "cohorts": []}, "/cohorts"),
    ],
)
def test_a_fit_to_bad_data_is_refused(api, body, pointer):
    assert pointer_of(api.post("/v1/priors/fit", json=body)) == pointer
