"""The one form that every prior takes."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gt.arrays import Bytes, Floats, Indices, safe_log
from gt.errors import InputError
from gt.matrix import as_indices
from gt.priors import passes

MAX_COUNT_LAW_WORK = 30_000_000_000
MAX_COMPLETION_CELLS = 30_000_000
DEFAULT_TAIL = 0.01


@dataclass(frozen=True, eq=False, repr=False)
class Trellis:
    """A prior as a state machine that starts in state 0 and reads one sample a step.

    At step i it reads sample `order[i]` with table `table_of[i]`. In `state`, the sample's bit
    has chance `probability[table, state, bit]` and leads to `next_state[table, state, bit]`.
    """

    kind: str
    order: Indices  # (N,)
    table_of: Indices  # (N,)
    next_state: Bytes  # (tables, states, 2)
    probability: Floats  # (tables, states, 2)
    group_of: Indices | None = None  # (N,) by sample, under the `groups` prior
    max_count_work: int = MAX_COUNT_LAW_WORK  # multiplications that the law of K may take
    _last_completions: dict[int, Floats] = field(default_factory=dict, init=False)

    @property
    def n_samples(self) -> int:
        return len(self.order)

    @property
    def n_states(self) -> int:
        return int(self.probability.shape[1])

    @cached_property
    def log_weight(self) -> Floats:
        return safe_log(self.probability)

    @cached_property
    def forbids_some_sets(self) -> bool:
        return not self.probability.all()

    def log_probability(self, positives: ArrayLike) -> float:
        """ln P(exactly these samples are positive), not conditioned on their number."""
        bits = np.zeros(self.n_samples, np.bool_)
        bits[as_indices(positives, self.n_samples, "positives")] = True
        return passes.path_log_weight(
            self.table_of, self.next_state, self.log_weight, bits[self.order]
        )

    def sample(self, rng: np.random.Generator, k: int | None = None) -> Indices:
        """Draw the positive samples of one cohort, given that there are `k` if it is set."""
        uniform = rng.random(self.n_samples)
        if k is None:
            bits = passes.draw(self.table_of, self.next_state, self.probability, uniform)
        elif self.log_count_probability(k) == -math.inf:
            raise InputError(f"the prior never gives exactly {k} positives", "k")
        else:
            bits = passes.draw_given_count(
                self.table_of, self.next_state, self.log_weight, self._completions(k), uniform
            )
        return np.sort(self.order[bits])

    def log_count_probability(self, k: int) -> float:
        """ln P(K = k), exact even far out in the tail."""
        return float(self._completions(k)[0, 0, k]) if 0 <= k <= self.n_samples else -math.inf

    def _completions(self, k: int) -> Floats:
        table = self._last_completions.get(k)
        if table is None:
            if self.n_samples * self.n_states * (k + 1) > MAX_COMPLETION_CELLS:
                raise InputError(
                    f"fixing the number of positives at {k} takes too much memory for a cohort"
                    " of this size; leave k out or lower it",
                    "k",
                )
            table = passes.log_completions(self.table_of, self.next_state, self.log_weight, int(k))
            self._last_completions.clear()
            self._last_completions[k] = table
        return table

    @cached_property
    def _count_law(self) -> tuple[Floats, int]:
        law, work = passes.count_law(
            self.table_of, self.next_state, self.probability, self.max_count_work
        )
        if not law.size:
            raise InputError(
                "the number of positives varies too widely to compute its distribution for a"
                " cohort of this size; lower the prior's order or split the cohort",
                "prior",
            )
        return law, work

    @property
    def count_distribution(self) -> Floats:
        """P(K = k) from k = 0, cut where the upper tail becomes negligible."""
        return self._count_law[0]

    @property
    def count_work(self) -> int:
        """The multiplications that `count_distribution` takes."""
        return self._count_law[1]

    @cached_property
    def _moments(self) -> tuple[Floats, float]:
        surprise = -np.log2(np.where(self.probability > 0, self.probability, 1.0))
        by_step, entropy = passes.marginals_and_entropy(
            self.table_of, self.next_state, self.probability, (self.probability * surprise).sum(2)
        )
        by_sample = np.empty(self.n_samples)
        by_sample[self.order] = np.minimum(by_step, 1.0)
        return by_sample, entropy

    @property
    def marginals(self) -> Floats:
        """(N,) each sample's chance of being positive."""
        return self._moments[0]

    @property
    def entropy_bits(self) -> float:
        """H(U), below which no number of noiseless pools recovers the set reliably."""
        return self._moments[1]

    @property
    def expected_positives(self) -> float:
        """The paper's μ."""
        return float(self.marginals.sum())

    @cached_property
    def follower_share(self) -> float:
        """The share of positives that follow a positive neighbour or relative.

        It is 0 where positives are little more likely to be neighbours than chance makes them.
        """
        mean = self.expected_positives
        if self.n_states == 1 or mean <= 0:
            return 0.0
        # The low bit of a state says that the last sample (or an earlier relative) was positive.
        extends = self.probability[:, :, 1] * (np.arange(self.n_states) & 1)
        _, followers = passes.marginals_and_entropy(
            self.table_of, self.next_state, self.probability, extends
        )
        share = round(min(followers / mean, 0.99), 9)
        return share if share > 0.05 + mean / self.n_samples else 0.0

    def tail_probability(self, k_min: int, k_max: int) -> float:
        """P(K < k_min) + P(K > k_max)."""
        law = self.count_distribution
        return min(1.0, float(law[:k_min].sum() + law[k_max + 1 :].sum()))

    def k_range(
        self, k_min: int | None = None, k_max: int | None = None, epsilon: float | None = None
    ) -> tuple[int, int]:
        """Check the bounds on the number of positives, and fill in those left out.

        A missing bound is the 1% or 99% quantile of K or, with `epsilon`, ⌊(1 − ε)μ⌋ or
        ⌈(1 + ε)μ⌉. It gives way to a stated bound that it would cross. A `k_max` above the
        cohort's size is true of it all the same, and is lowered to that size.
        """
        if k_max is not None:
            k_max = min(k_max, self.n_samples)
        for name, bound in (("k_min", k_min), ("k_max", k_max)):
            if bound is not None and not 0 <= bound <= self.n_samples:
                raise InputError(
                    f"{name} is {bound}; it must be from 0 to the {self.n_samples} samples", name
                )
        if epsilon is not None and not 0 <= epsilon <= 1:
            raise InputError("epsilon must be from 0 to 1", "epsilon")
        if k_min is not None and k_max is not None:
            if k_min > k_max:
                raise InputError(f"k_min ({k_min}) is above k_max ({k_max})", "k_min")
            return int(k_min), int(k_max)
        low, high = self._usual_range(epsilon)
        if k_min is not None:
            return int(k_min), max(high, int(k_min))
        if k_max is not None:
            return min(low, int(k_max)), int(k_max)
        return low, high

    def _usual_range(self, epsilon: float | None) -> tuple[int, int]:
        # The slack keeps rounding error from moving a bound that is exactly whole.
        slack = 1e-9
        if epsilon is not None:
            mean = self.expected_positives
            high = math.ceil((1 + epsilon) * mean * (1 - slack))
            return math.floor((1 - epsilon) * mean * (1 + slack)), min(high, self.n_samples)
        cumulative = np.cumsum(self.count_distribution) + slack / 1000
        low, high = np.searchsorted(cumulative, [DEFAULT_TAIL, 1 - DEFAULT_TAIL]).tolist()
        return low, high

    def __repr__(self) -> str:
        return f"Trellis({self.kind}, {self.n_samples} samples, {self.n_states} states)"
