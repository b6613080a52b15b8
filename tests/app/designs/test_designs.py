import contextlib
import csv
import io
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy.exc import OperationalError

from tests.app.harness import POSTGRES, SMALL, eventually, refusal

COHORT = {"n_samples": 60, "prior": {"kind": "independent", "prevalence": 0.02}}
TABLE = [[0.99, 0.01], [0.5, 0.5]]


def members(design):
    return [pool["samples"] for pool in design["pools"]]


def addresses(design):
    return [(pool["plate"], pool["well"]) for pool in design["pools"]]


def test_a_design_needs_only_a_prior_and_a_size_and_reads_back_unchanged(api):
    response = api.post("/v1/designs", json=COHORT)
    design = response.json()
    assert response.status_code == 201
    assert [sample["id"] for sample in design["samples"]] == [str(n) for n in range(1, 61)]
    assert [pool["number"] for pool in design["pools"]] == list(range(1, design["n_pools"] + 1))
    assert design["analysis"]["expected_positives"] == pytest.approx(1.2)
    assert design["prior"] == COHORT["prior"]
    assert design["created_at"].endswith("Z")
    assert api.get(response.headers["Location"]).json() == design


@pytest.mark.parametrize(
    ("prior", "expected"),
    [
        ({"kind": "independent", "prevalence": [0.1, 0.2, 0, 0, 0, 0.3]}, 0.6),
        ({"kind": "gilbert_elliott", "q": 0.1, "s": 0.4}, 1.2),
        ({"kind": "gilbert_elliott", "prevalence": 0.1, "mean_run": 2}, 0.6),
        ({"kind": "markov", "order": 1, "initial": [1, 0], "transitions": [[0, 1], [1, 0]]}, 3),
        ({"kind": "markov", "order": 1, "initial": [0, 1], "transitions": [[[1, 0]] * 2] * 5}, 1),
        ({"kind": "groups", "group_rate": 0.1, "attack_rate": 0.5}, 0.3),
    ],
)
def test_each_prior_reaches_the_analysis(api, prior, expected):
    assert api.design(prior=prior)["analysis"]["expected_positives"] == pytest.approx(expected)


@pytest.mark.parametrize(
    "method", ["auto", "bernoulli", "near_constant", "balanced", "overlapping"]
)
def test_the_stored_seed_makes_the_same_matrix_again(api, method):
    first = api.design(COHORT, n_pools=20, matrix={"method": method})
    again = api.design(
        COHORT, n_pools=20, matrix={"method": method, "seed": first["matrix"]["seed"]}
    )
    assert first["matrix"]["method"] != "auto"
    assert members(first) == members(again)


def test_a_design_for_more_positives_than_samples_takes_the_cohorts_size(api):
    body = {"samples": ["a", "b"], "prior": {"kind": "gilbert_elliott", "q": 0.002, "s": 0.25}}
    design = api.design(body, k_min=1, k_max=8, n_pools=48, matrix={"max_pool_size": 48})
    assert (design["k_max"], design["n_pools"]) == (2, 48)


def test_pools_list_their_samples_in_cohort_order(api):
    design = api.design(samples=["z", "007", "a"], matrix={"pools": [["a", "z"], ["a", "007"]]})
    assert members(design) == [["z", "a"], ["007", "a"]]


def test_a_stored_matrix_serves_a_smaller_cohort_but_not_a_larger(api):
    reuse = {"from_design": api.design()["id"]}
    smaller = api.design(samples=list("vwxyz"), matrix=reuse)
    assert members(smaller) == [list("vwx"), list("vyz"), list("wy"), list("xz")]
    larger = api.post("/v1/designs", json=COHORT | {"matrix": reuse})
    assert "room for 6" in refusal(larger)["detail"]


def test_pools_skip_wells_and_run_on_to_further_plates(api):
    plate = {"order": "column", "skip": ["b01", "2:A1"]}
    placed = addresses(api.design(COHORT, n_samples=300, n_pools=97, plate=plate))
    assert placed[:2] == [(1, "A1"), (1, "C1")]
    assert placed[-3:] == [(1, "H12"), (2, "C1"), (2, "D1")]


def test_pools_go_into_the_wells_listed(api):
    design = api.design(plate={"wells": 384, "pool_wells": ["p24", "A01", "2:A1", "B2"]})
    assert addresses(design) == [(1, "P24"), (1, "A1"), (2, "A1"), (1, "B2")]


def test_warnings_name_the_samples_concerned(api):
    design = api.design(
        samples=["twin-1", "twin-2", "lost"], matrix={"pools": [["twin-1", "twin-2"]]}
    )
    said = " ".join(warning["message"] for warning in design["warnings"])
    assert "twin-1, twin-2" in said
    assert "sample lost" in said


def test_the_matrix_downloads_with_its_ids_as_text(api):
    design = api.design(samples=["=1+1", "a,b"], matrix={"pools": [["=1+1"], [], ["=1+1", "a,b"]]})
    response = api.get(f"/v1/designs/{design['id']}/matrix.csv")
    assert response.headers["Content-Type"].startswith("text/csv")
    assert list(csv.reader(io.StringIO(response.text))) == [
        ["pool", "'=1+1", "a,b"],
        ["1", "1", "0"],
        ["2", "0", "0"],
        ["3", "1", "1"],
    ]


def test_a_plan_gives_the_designs_analysis_and_stores_nothing(api):
    body = COHORT | {"epsilon": 0.5, "matrix": {"seed": 3}}
    design = api.design(body)
    plan = api.post("/v1/plans", json=body).json()
    assert (plan["k_min"], plan["k_max"]) == (0, 2)
    assert plan == {key: design[key] for key in plan}
    assert api.get("/v1/designs?limit=1").json()["items"][0]["id"] == design["id"]


def test_deleting_a_design_takes_all_that_hangs_on_it_and_leaves_a_record(server, api):
    design = api.design()
    decode = api.succeeded(
        api.post_readout(design, y=[1, 1, 0, 0], headers={"Idempotency-Key": design["id"]})
    )
    path = f"/v1/designs/{design['id']}"
    assert api.delete(path).status_code == 204
    for gone in (path, f"/v1/decodes/{decode['id']}", f"/v1/readouts/{decode['readout_id']}"):
        refusal(api.get(gone), 404)
    refusal(api.delete(path), 404)
    refusal(api.post_readout(design, y=[1, 1, 0, 0]), 404)
    for table in ("design_samples", "idempotency_keys"):
        assert not server.lab.sql(f"SELECT * FROM {table} WHERE design_id = :id", id=design["id"])
    records = server.lab.sql(
        "SELECT action FROM audit_records WHERE thing_id = :id", id=design["id"]
    )
    assert records == [("design.deleted",)]


def test_a_readout_for_a_design_that_another_process_deleted_is_not_stored(server, api):
    design = api.design()
    api.decode(design, y=[0, 0, 0, 0])
    server.lab.sql("DELETE FROM designs WHERE id = :id", id=design["id"])
    refusal(api.post_readout(design, y=[0, 0, 0, 0]), 404)
    refusal(api.get(f"/v1/designs/{design['id']}"), 404)


@pytest.mark.skipif(not POSTGRES, reason="SQLite has one writer, and so no deadlocks")
def test_a_deletion_that_deadlocks_with_another_writer_is_tried_again(server, api):
    design = api.design()
    job = api.decode(design, y=[0, 0, 0, 0])["id"]
    blocked = "SELECT 1 FROM pg_stat_activity WHERE datname = :name AND wait_event_type = 'Lock'"
    with ThreadPoolExecutor(1) as threads, server.lab.engine.begin() as other:
        other.exec_driver_sql("SELECT 1 FROM jobs WHERE id = %s FOR UPDATE", (job,))
        deletion = threads.submit(api.delete, f"/v1/designs/{design['id']}")
        eventually(lambda: server.lab.sql(blocked, name=server.lab.url.database))
        with contextlib.suppress(OperationalError):
            other.exec_driver_sql("SELECT 1 FROM designs WHERE id = %s FOR UPDATE", (design["id"],))
    assert deletion.result().status_code == 204


def markov(**fields):
    return {
        "prior": {"kind": "markov", "order": 1, "initial": [1, 0], "transitions": TABLE} | fields
    }


@pytest.mark.parametrize(
    ("change", "pointer", "cause"),
    [
        ({"samples": ["a", "b", "a"]}, "/samples", "repeated: a"),
        ({"samples": ["a", " a"]}, "/samples", "repeated: a"),
        ({"assay": {"sensitivity": None}}, "/assay/sensitivity", "number"),
        ({"samples": ["a", " "]}, "/samples/1", "blank"),
        ({"samples": ["a\nb"]}, "/samples/0", "line break"),
        ({"samples": [{"id": "a", "grup": "x"}]}, "/samples/0/grup", "unknown field"),
        ({"samples": [{"id": "a", "well": "top"}]}, "/samples/0/well", "not a well"),
        (
            {"samples": [{"id": "a", "well": "A1"}, {"id": "b", "well": "a01"}]},
            "/samples/1/well",
            "a and b are both in well A1",
        ),
        ({"n_samples": 6}, "/samples", "exactly one"),
        ({"samples": None, "n_samples": 100_001}, "/n_samples", "at most 100,000"),
        ({"k_min": 3, "k_max": 2}, "/k_min", "above k_max"),
        ({"k_max": True}, "/k_max", "integer"),
        ({"n_pools": 5}, "/n_pools", "has 4 pools"),
        ({"n_pools": 10_001}, "/n_pools", "at most 10,000"),
        ({"prior": {"kind": "uniform"}}, "/prior", "independent"),
        ({"prior": {"kind": "groups", "group_rate": 0.1}}, "/prior/attack_rate", "required"),
        ({"prior": {"kind": "independent", "prevalence": [0.1]}}, "/prior/prevalence", "6"),
        ({"prior": {"kind": "independent", "prevalence": 2}}, "/prior/prevalence", "equal to 1"),
        (markov(initial=[0.5, 0.4]), "/prior/initial", "sum to 1"),
        (markov(transitions=[[0.5, 0.4], [1, 0]]), "/prior/transitions", "sum to 1"),
        ({"assay": {"sensitivity": 0.4, "specificity": 0.5}}, "/assay", "more than 1"),
        ({"matrix": {"pools": [["a", "nobody"]]}}, "/matrix/pools/0", "nobody"),
        ({"matrix": {"pools": [["a", "a"]]}}, "/matrix/pools/0", "repeats a"),
        ({"matrix": SMALL["matrix"] | {"seed": 1}}, "/matrix/seed", "does not go with"),
        ({"matrix": SMALL["matrix"] | {"max_pool_size": 2}}, "/matrix/max_pool_size", "needs 3"),
        ({"matrix": {"from_design": "dsn_0"}}, "/matrix/from_design", "no design"),
        ({"n_pools": 2, "matrix": {"max_pool_size": 2}}, None, "max_pool_size"),
        ({"plate": {"skip": ["I1"]}}, "/plate/skip/0", "96-well"),
        ({"plate": {"pool_wells": ["A1"]}}, "/plate/pool_wells", "has 4 pools"),
        ({"plate": {"pool_wells": ["A1", "A2", "A3", "a1"]}}, "/plate/pool_wells/3", "two pools"),
    ],
)
def test_a_bad_design_is_refused_by_its_cause_and_not_stored(api, change, pointer, cause):
    before = api.get("/v1/designs?limit=1").json()
    problem = refusal(api.post("/v1/designs", json=SMALL | change))
    assert cause in problem["detail"]
    assert pointer in (None, problem["errors"][0]["pointer"])
    assert api.get("/v1/designs?limit=1").json() == before
