"""The prior update: from a plate's observations to the smaller problem that the kernels solve."""

from dataclasses import dataclass, replace

import numpy as np

from gt.arrays import Bits, Flags, Floats, Indices, Longs, Readings, Unsigned
from gt.decoding.deductions import FREE
from gt.decoding.observations import Observations
from gt.priors import Trellis

from .kernels.bitsets import pack, unpack
from .kernels.problem import Lattice, Problem, score_of
from .kernels.reduction import collapse, restrict

MAX_PATTERN = 6
"""The largest group whose every pattern of positives the sampler weighs as one cluster."""


@dataclass(frozen=True, eq=False)
class Reduced:
    """A `Problem`, and the way between its steps and pools and the plate's."""

    observations: Observations
    prior: Trellis
    problem: Problem
    samples: Indices  # (n,) the sample of each step
    pools: Longs  # (m,)
    positive: Flags  # (N,) the samples fixed as positive
    held: Flags  # (T,) the pools that hold one of them

    @property
    def n_steps(self) -> int:
        return len(self.samples)

    @property
    def n_fixed(self) -> int:
        return int(np.count_nonzero(self.positive))

    def within(self, k_range: tuple[int, int]) -> "Reduced":
        """The same, with the whole set's size held to a range. That may leave no set."""
        low, high = k_range[0] - self.n_fixed, k_range[1] - self.n_fixed
        return replace(
            self,
            problem=self.problem._replace(min_size=max(low, 0), max_size=min(high, self.n_steps)),
        )

    def positives(self, bits: Bits) -> tuple[int, ...]:
        chosen = self.positive.copy()
        chosen[self.samples[unpack(bits, self.n_steps)]] = True
        return tuple(chosen.nonzero()[0].tolist())

    def bits(self, positives: tuple[int, ...]) -> Bits:
        chosen = np.zeros(len(self.positive), np.bool_)
        chosen[list(positives)] = True
        return pack(chosen[self.samples])

    def score(self, bits: Bits) -> float:
        return score_of(self.problem, bits, np.empty(len(self.pools), np.bool_))

    def by_sample(self, by_step: Floats) -> Floats:
        probabilities = self.positive.astype(np.float64)
        probabilities[self.samples] = by_step.clip(0, 1)
        return probabilities

    def by_pool(self, by_open_pool: Floats) -> Floats:
        """P(holds a positive) for every pool that was read."""
        probabilities = self.held.astype(np.float64)
        probabilities[self.pools] = by_open_pool.clip(0, 1)
        return probabilities


def reduce(observations: Observations, prior: Trellis) -> Reduced:
    """The plate under its assay."""
    if_held, if_clear = observations.assay.log_weights(observations.readings)
    return _reduce(observations, prior, observations.known_under(prior), if_held - if_clear)


def reduce_as_read(observations: Observations, prior: Trellis) -> Reduced | None:
    """The plate as the paper sees it: each positive pool that can be explained must be."""
    known = observations.known_as_read(prior)
    if known is None:
        return None
    return _reduce(observations, prior, known, np.where(observations.readings == 1, np.inf, 0.0))


def _reduce(observations: Observations, prior: Trellis, known: Readings, gain: Floats) -> Reduced:
    matrix = observations.matrix
    known_by_step = known[prior.order]
    free = (known_by_step == FREE).nonzero()[0]
    samples = prior.order[free]
    row_start, child, log_weight, start = collapse(
        prior.table_of, prior.next_state, prior.log_weight, known_by_step, free
    )
    node_start = np.arange(len(free) + 2, dtype=np.int64) * prior.n_states

    positive = known == 1
    held = matrix.outcome(positive.nonzero()[0]).astype(np.bool_)
    pools, *incidence = restrict(
        matrix.sample_start, matrix.sample_pools, samples, ~held & (gain != 0)
    )
    pool_start, pool_steps, step_start, step_pools = incidence
    problem = Problem(
        Lattice(row_start, node_start, child, log_weight, start),
        prior.n_states,
        _reach(prior, known_by_step, free),
        pool_start,
        pool_steps,
        step_start,
        step_pools,
        wanted=gain[pools] > 0,
        cost=np.abs(gain[pools]),
        min_size=0,
        max_size=len(free),
    )
    return Reduced(observations, prior, problem, samples, pools, positive, held)


def _reach(prior: Trellis, known_by_step: Readings, free: Longs) -> Unsigned:
    """How far a cluster can skip ahead: to its neighbour, or to the end of a small group."""
    steps = np.arange(len(free))
    if prior.n_states == 1:
        return (steps + 1).astype(np.uint32)
    if prior.group_of is None:
        # A known negative ends a run; a known positive does not.
        block = np.searchsorted((known_by_step == 0).nonzero()[0], free)
    else:
        block = prior.group_of[prior.order[free]].astype(np.int64)
    end = np.searchsorted(block, block, side="right")
    whole = (end - np.searchsorted(block, block) <= MAX_PATTERN) & (prior.group_of is not None)
    return np.where(whole, end, np.minimum(steps + 2, end)).astype(np.uint32)
