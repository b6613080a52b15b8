"""Everything that can be said of a design without simulating it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

from gt.analysis.complexity import choose_gamma, log10_operations, room_for
from gt.analysis.dorfman import best_dorfman
from gt.analysis.map_bound import EPSILON, map_bound
from gt.analysis.sensitivity import plate_sensitivity
from gt.analysis.theorems import BernoulliStage1
from gt.assays import Assay
from gt.matrix import Matrix
from gt.priors import Trellis

_LIST_SIZE = 500  # the paper's L


@dataclass(frozen=True)
class Note:
    """A caveat on one figure of an `Analysis`."""

    key: str
    """The name of the figure."""
    code: str
    """`not_applicable`, `vacuous`, `not_computed`, `capped` or `too_few_pools`."""
    message: str


@dataclass(frozen=True)
class Analysis:
    """Bounds and comparisons for one design. Figures that depend on K take K = `k_max`."""

    expected_positives: float
    tail_probability: float
    entropy_bits: float
    ml_pools: float
    map_pools: float | None
    map_pools_method: str | None
    map_pools_error: float | None
    possibly_defective_bound: float
    possibly_defective_exact: float
    overflow_probability_bound: float
    overflow_probability_exact: float
    definite_defective_bound: float
    definite_defective_exact: float
    gamma: float
    gamma_min: float
    gamma_for_overflow: float
    log10_bound_operations: float
    log10_exhaustive_operations: float
    first_round_tests_per_sample: float
    dorfman_tests_per_sample: float
    dorfman_pool_size: int
    individual_tests_per_sample: float
    notes: tuple[Note, ...] = ()
    sensitivity: float = 1.0


_STAGE1_BOUNDS = {
    "possibly_defective_bound": "Theorem 1",
    "overflow_probability_bound": "Theorem 2",
    "definite_defective_bound": "Theorem 3",
}


def _scope_notes(method: str | None, assay: Assay) -> Iterator[Note]:
    noisy = not assay.noiseless
    reasons = []
    if method != "bernoulli":
        reasons.append("this matrix is " + (method or "the lab's own"))
    if noisy:
        reasons.append("this assay makes errors")
        for key in ("ml_pools", "map_pools"):
            yield Note(key, "not_applicable", "The bound is for an assay that makes no errors.")
    for key, theorem in _STAGE1_BOUNDS.items() if reasons else ():
        yield Note(
            key,
            "not_applicable",
            f"{theorem} and the exact value beside it describe a noiseless Bernoulli matrix of "
            f"this size, and {' and '.join(reasons)}. Simulate the design to measure it.",
        )


def _value_notes(figures: Analysis, n_samples: int, n_pools: int) -> Iterator[Note]:
    if figures.overflow_probability_bound >= 1:
        yield Note(
            "overflow_probability_bound",
            "vacuous",
            "Theorem 2 says nothing here: Theorem 1 already allows as many uncleared samples as "
            "gamma × k_max.",
        )
    if figures.definite_defective_bound <= 0:
        yield Note("definite_defective_bound", "vacuous", "Theorem 3 gives only 0 at this size.")
    for key, pools in (("ml_pools", figures.ml_pools), ("map_pools", figures.map_pools)):
        if pools is not None and pools >= n_samples:
            yield Note(key, "vacuous", "Testing each sample alone takes no more than this bound.")
    if figures.map_pools is None:
        yield Note(
            "map_pools",
            "not_computed",
            "The prior rules out exactly k_max positives, or the cohort and k_max are too large "
            "for the bound to be sampled quickly.",
        )
    if figures.gamma < figures.gamma_for_overflow:
        yield Note(
            "gamma",
            "capped",
            "Gamma is held below gamma_for_overflow to bound the work of Algorithm 1. The "
            "default decoder's exact search does not depend on it.",
        )
    if n_pools < figures.entropy_bits:
        yield Note(
            "entropy_bits",
            "too_few_pools",
            f"A pool gives at most one bit, so {n_pools} pools cannot resolve every plate of a "
            f"cohort with {figures.entropy_bits:.1f} bits of uncertainty. Expect retests.",
        )


def analyse(
    prior: Trellis,
    k_range: tuple[int, int],
    matrix: Matrix,
    *,
    method: str | None,
    assay: Assay | None = None,
    max_pool_size: int | None = None,
) -> Analysis:
    """The paper's bounds for a design, beside what Dorfman pooling and single tests would cost.

    `method` names the construction of the matrix, and is None for a lab's own. `max_pool_size`
    holds the Dorfman scheme to the lab's limit.
    """
    assay = assay or Assay()
    n_samples, n_pools, k_max = prior.n_samples, matrix.n_pools, int(k_range[1])
    gamma = choose_gamma(n_samples, n_pools, k_range)
    room = room_for(gamma.value, k_max)
    stage1 = BernoulliStage1(n_samples, n_pools, k_max)
    sufficient = map_bound(prior, k_max)
    bound, exhaustive = log10_operations(n_samples, k_range, _LIST_SIZE, gamma.value)
    dorfman = best_dorfman(prior, assay=assay, max_pool_size=max_pool_size)
    figures = Analysis(
        expected_positives=float(prior.expected_positives),
        tail_probability=float(prior.tail_probability(*k_range)),
        entropy_bits=float(prior.entropy_bits),
        ml_pools=(1 + EPSILON) * k_max * math.log2(n_samples),
        map_pools=sufficient.pools if sufficient else None,
        map_pools_method=sufficient.method if sufficient else None,
        map_pools_error=sufficient.error if sufficient else None,
        possibly_defective_bound=stage1.possibly_defective_bound(),
        possibly_defective_exact=stage1.possibly_defective_mean(),
        overflow_probability_bound=stage1.overflow_probability_bound(room),
        overflow_probability_exact=stage1.overflow_probability(room),
        definite_defective_bound=stage1.definite_defective_bound(),
        definite_defective_exact=stage1.definite_defective_mean(),
        gamma=gamma.value,
        gamma_min=gamma.minimum,
        gamma_for_overflow=gamma.for_overflow,
        log10_bound_operations=bound,
        log10_exhaustive_operations=exhaustive,
        first_round_tests_per_sample=n_pools / n_samples,
        dorfman_tests_per_sample=dorfman.tests_per_sample,
        dorfman_pool_size=dorfman.pool_size,
        individual_tests_per_sample=1.0,
        sensitivity=plate_sensitivity(matrix, prior, assay),
    )
    notes = (*_scope_notes(method, assay), *_value_notes(figures, n_samples, n_pools))
    return replace(figures, notes=notes)
