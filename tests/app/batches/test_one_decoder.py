"""A batch of one round and a plain design make the same of the same plate."""

import numpy as np
import pytest

import gt
from tests.app.batches.bench import Bench

ASSAYS = {"noiseless": {"sensitivity": 1.0, "specificity": 1.0}, "Cts": {"ct": {}}}
BODY = {
    "n_samples": 120,
    "prior": {"kind": "gilbert_elliott", "prevalence": 0.02, "mean_run": 5},
    "n_pools": 36,
    "matrix": {"method": "balanced", "pools_per_sample": 4, "seed": 3},
}
#: A batch has no one best set, and may keep a pool's members open that a decode dismisses.
ONLY_OF_A_DECODE = {"k_out_of_range", "tie", "unsupported_positives", "unexplained_pools"}


def plates(design):
    matrix = gt.Matrix.from_pools(
        120, [[int(id) - 1 for id in pool["samples"]] for pool in design["pools"]]
    )

    def cts(positives, ct=26.0):
        return [ct if sign else None for sign in matrix.outcome(positives)]

    rng = np.random.default_rng(0)
    yield cts([])
    yield cts([40, 41, 42])
    yield cts([7], 36.5)
    yield ["invalid", *cts([7, 90])[1:]]
    yield cts([7, 50, 90])[::-1]
    yield [30.0] * 36
    for _ in range(3):
        yield cts(rng.choice(120, 6, replace=False))


@pytest.mark.parametrize("assay", ASSAYS)
def test_both_paths_give_the_same_warnings_and_no_opposite_calls(api, assay):
    design, seen = api.design(BODY, assay=ASSAYS[assay]), set()
    for ct in plates(design):
        decode, bench = (
            api.decode(design, ct=ct)["result"],
            Bench(api, {"design_id": design["id"]}, assay=ASSAYS[assay]),
        )
        bench.post(ct=ct)
        codes = {each["code"] for each in decode["warnings"]} - ONLY_OF_A_DECODE
        seen |= codes
        assert (bench.status == "held") == ("plate_rejected" in codes)
        assert bench.status == "held" or codes <= set(bench.warnings)
        calls = {line["id"]: line["call"] for line in decode["samples"]}
        assert {calls[id] for id in bench.having("negative")} <= {"negative", "retest"}
        assert {calls[id] for id in bench.having("presumptive_positive")} <= {"positive", "retest"}
        if assay == "noiseless" and decode["consistent"] and bench.status != "held":
            cleared = {id for id, call in calls.items() if call == "negative"}
            assert bench.having("negative") <= cleared
    assert {"plate_rejected", "unread_pools", "all_pools_positive"} <= seen
    assert assay != "noiseless" or {"prior_rejected", "weak_positives"} <= seen
