"""The probability of a readout: with one set, and over all sets of independent samples."""

import math

import numpy as np

from gt.decoding.observations import Observations
from gt.priors import Trellis

from .kernels.importance import draw_log_weights
from .reduced import reduce

MIN_DRAWS, MAX_DRAWS = 8, 256
DRAW_BUDGET = 5e6
"""In matrix entries, over all draws."""


def log_joint(observations: Observations, prior: Trellis, positives: tuple[int, ...]) -> float:
    held = observations.matrix.outcome(positives)
    likelihood = observations.assay.log_likelihood(observations.readings, held)
    return prior.log_probability(positives) + likelihood


def log_evidence(observations: Observations, independent: Trellis, seed: int) -> float:
    reduced = reduce(observations, independent)
    problem, chances = reduced.problem, independent.marginals[reduced.samples]
    wanted = np.flatnonzero(problem.wanted)
    smallest_first = wanted[np.argsort(np.diff(problem.pool_start)[wanted], kind="stable")]
    work = 1 + reduced.n_steps + len(problem.step_pools)
    n_draws = int(min(max(DRAW_BUDGET / work, MIN_DRAWS), MAX_DRAWS))
    random = np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)
    weights = draw_log_weights(problem, chances / (1 - chances), smallest_first, n_draws, random)

    # The weights are measured from the fixed positives alone, with every open pool as wanted.
    held = reduced.held.copy()
    held[reduced.pools] = problem.wanted
    base = independent.log_probability(np.flatnonzero(reduced.positive))
    base += observations.assay.log_likelihood(observations.readings, held)
    return float(base + np.logaddexp.reduce(weights)) - math.log(n_draws)
