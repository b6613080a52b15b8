"""A plate in the form that the kernels take: levels of load, and a table for each pool."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from gt.arrays import Flags, Floats, Longs, Singles
from gt.assays import CtModel, Measurements
from gt.assays.ct import EARLIEST_CT
from gt.decoding.observations import Observations
from gt.matrix import Matrix
from gt.priors import Trellis

from .kernels.moves import Problem
from .kernels.prior import Prior
from .kernels.weighing import BLOCK, FRACTION_BITS, UNIT_BITS, Pools, loads_of_places

MAX_BLOCKS, MAX_BLOCK_ENTRIES = 4, 4_000_000
"""A large matrix gets fewer levels than it could tell apart."""
MAX_DOUBLINGS = 36
SPARE_DOUBLINGS = 4
"""The tables go so far past the strongest level."""
COARSEST = 2.3
"""The most that levels are apart, in standard errors of an own Ct."""
UNFORESEEN = 0.01
"""So many positives may be of any strength, whatever the model says of them."""
TABLE_ROWS = 128
_PLACES = 2**FRACTION_BITS


@dataclass(frozen=True, eq=False)
class Levels:
    """The own Cts that a positive may have, evenly spaced from the earliest, and their chances."""

    cts: Floats
    chances: Floats

    @property
    def spacing(self) -> float:
        return float(self.cts[1] - self.cts[0])


def levels_of(model: CtModel, matrix: Matrix) -> Levels:
    splits = max(matrix.n_entries / matrix.n_samples, 1.0)
    most = min(max(MAX_BLOCK_ENTRIES // (matrix.n_entries + 1), 1), MAX_BLOCKS)
    latest = model.one_copy_ct
    earliest = max(EARLIEST_CT + 2, latest - MAX_DOUBLINGS * math.log(2) / model.log_growth)
    needed = (latest - earliest) / (COARSEST * model.sd / math.sqrt(splits))
    edges = np.linspace(earliest, latest, BLOCK * min(math.ceil(needed / BLOCK), most) + 1)
    positives = model.positives
    if positives.values is None:
        below = ndtr((edges - positives.mean) / positives.sd)
    else:
        # Silverman's rule, for a list that may be short.
        width = max(0.9 * max(positives.sd, 3.0) * len(positives.values) ** -0.2, 0.5)
        below = ndtr((edges[:, None] - model.typical_cts[2::4].clip(max=latest)) / width).mean(1)
    below[0] = 0.0
    chances = (1 - UNFORESEEN) * np.diff(below) / below[-1] + UNFORESEEN / (len(edges) - 1)
    return Levels((edges[1:] + edges[:-1]) / 2, chances)


@dataclass(frozen=True, eq=False)
class Plate:
    """Arrays by step are in the order of the prior's trellis."""

    observations: Observations
    prior: Trellis
    levels: Levels
    problem: Problem
    possible: Flags  # (N,) by step: not known to be negative
    limits: Floats  # (N,) by step: the weakest own Ct that its best pool shows; -inf if none
    amplified: Flags  # (T,)
    n_lit: Longs  # (N,) by step: its pools that amplified
    n_dark: Longs  # (N,) and those that were read and did not

    @property
    def mostly_lit(self) -> Flags:
        return (self.n_lit > 0) & (self.n_dark <= 1 + self.n_lit // 3)

    @cached_property
    def step_of(self) -> Longs:
        return np.argsort(self.prior.order)

    @cached_property
    def log_empty(self) -> float:
        """ln P(readings), were nobody positive."""
        pools = self.problem.pools
        return math.log(2) * float(pools.log2_like[pools.row, 0].sum(dtype=np.float64))

    @cached_property
    def twin_of(self) -> Longs:
        """(N,) by step, the same number for samples that are in the same pools."""
        pools = self.problem.pools
        marks = np.random.default_rng(0).integers(2**63, size=len(pools.row), dtype=np.uint64)
        running = np.concatenate([np.zeros(1, np.uint64), np.cumsum(marks[pools.of_step])])
        return np.unique(np.diff(running[pools.start]), return_inverse=True)[1]

    def pools_of(self, step: int) -> list[int]:
        pools = self.problem.pools
        return list(pools.of_step[pools.start[step] : pools.start[step + 1]].tolist())

    def positives(self, steps: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(np.sort(self.prior.order[list(steps)]).tolist())

    def within(self, k_range: tuple[int, int]) -> "Plate":
        prior = self.problem.prior._replace(
            odds=np.zeros(0), min_size=k_range[0], max_size=k_range[1], strict=True
        )
        return replace(self, problem=self.problem._replace(prior=prior))


def prepare(observations: Observations, prior: Trellis) -> Plate:
    matrix, model = observations.matrix, observations.assay.ct_model
    measured = observations.measured
    assert measured is not None
    known = observations.known_under(prior)[prior.order]
    splits = matrix.splits[prior.order]
    start = np.concatenate([[0], np.cumsum(splits)])
    of_step = matrix.sample_pools
    if (np.diff(prior.order) < 0).any():
        moved = np.repeat((matrix.sample_start[prior.order] - start[:-1]).astype(np.int32), splits)
        of_step = of_step[moved + np.arange(len(moved), dtype=np.int32)]

    levels = levels_of(model, matrix)
    copies = model.copies(levels.cts)
    unit = copies[-1] / 2**UNIT_BITS
    units = np.rint(copies / unit).astype(np.int64)
    row, log2_like, gross = _tables(observations, measured, unit, int(units[0]))
    pools = Pools(
        start.astype(np.uint32),
        of_step.astype(np.uint32),
        row.astype(np.uint32),
        log2_like,
        gross,
        units.astype(np.float32),
        levels.chances.astype(np.float32),
    )

    shown = np.where(measured.wells > 0, model.detection_limit(matrix.pool_sizes), -np.inf)
    limits, pooled = np.full(matrix.n_samples, -np.inf), splits > 0
    if pooled.any():
        limits[pooled] = np.maximum.reduceat(shown[of_step], start[:-1][pooled])
    # Where its pools would show nothing at all, no strength is excused.
    n_shown = np.searchsorted(levels.cts, limits)
    n_strong = np.where(n_shown, n_shown, len(units)).astype(np.int32)
    problem = Problem(pools, _prior(prior), units, n_strong, known == 1)
    lit = measured.amplified > 0
    n_lit, n_dark = (
        observations.matrix.count_pools(marked)[prior.order]
        for marked in (lit, ~lit & (measured.wells > 0))
    )
    return Plate(observations, prior, levels, problem, known != 0, limits, lit, n_lit, n_dark)


def _prior(prior: Trellis) -> Prior:
    strict, odds = prior.forbids_some_sets, np.zeros(0)
    if prior.n_states == 1 and not strict:
        odds = prior.probability[:, 0, 1] / prior.probability[:, 0, 0]
    return Prior(
        prior.table_of, prior.next_state, prior.log_weight, odds, 0, prior.n_samples, strict
    )


def _tables(
    observations: Observations, measured: Measurements, unit: float, strongest: int
) -> tuple[Longs, Singles, Singles]:
    """Each pool's row, and the rows of log2 likelihoods and of the chances of a gross error."""
    facts = np.column_stack([*measured, observations.matrix.pool_sizes])
    kinds, row = np.unique(facts, axis=0, return_inverse=True)
    n_places = (strongest.bit_length() - UNIT_BITS + SPARE_DOUBLINGS) * _PLACES
    loads = unit * loads_of_places(n_places).astype(np.float64)
    log2_like, gross = np.empty((2, len(kinds), n_places), np.float32)
    for first in range(0, len(kinds), TABLE_ROWS):
        part = slice(first, first + TABLE_ROWS)
        *columns, sizes = kinds[part].T
        likelihood, due = observations.assay.weigh_cts(Measurements(*columns), sizes, loads)
        likelihood = np.maximum(likelihood, 1e-30)
        log2_like[part], gross[part] = np.log2(likelihood), due / likelihood
    return row.ravel(), log2_like, gross
