"""The plates that the load and fault benchmarks post."""

import numpy as np

import gt

PREVALENCE = 0.01
DESIGN = {
    "n_samples": 384,
    "prior": {"kind": "independent", "prevalence": PREVALENCE},
    "n_pools": 48,
    "matrix": {"max_pool_size": 48, "seed": 1},
}


def matrix_of(design):
    pools = [[int(id) - 1 for id in pool["samples"]] for pool in design["pools"]]
    return gt.Matrix.from_pools(design["n_samples"], pools)


def draw_readouts(design, count, seed):
    """Noiseless readouts of cohorts drawn from the design's prior."""
    matrix, rng = matrix_of(design), np.random.default_rng(seed)
    cohorts = rng.random((count, matrix.n_samples)) < PREVALENCE
    return [matrix.outcome(np.flatnonzero(cohort)).tolist() for cohort in cohorts]
