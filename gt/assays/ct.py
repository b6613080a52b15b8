"""A lab's qPCR: how a positive's own Ct becomes copies in a well, and copies a Ct."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from gt.arrays import Floats
from gt.errors import InputError

COPIES_AT_LIMIT = -math.log(0.05)
"""The mean copies a well at which 95% of wells get one."""
EARLIEST_CT, LATEST_CT = 5.0, 60.0
"""Of positives. A reading outside is weighed as an outlier."""
N_QUANTILES = 512


@dataclass(frozen=True, init=False)
class PositiveCts:
    """The Cts of positives tested alone: normal, or the lab's own `values`."""

    mean: float
    sd: float
    values: tuple[float, ...] | None = field(repr=False)

    def __init__(
        self, mean: float = 27.0, sd: float = 6.5, values: Sequence[float] | Floats | None = None
    ) -> None:
        if values is not None:
            cts = np.sort(np.asarray(values, np.float64).ravel())
            if not (cts.size and cts[0] > 0 and cts[-1] <= LATEST_CT):
                raise InputError(
                    f"values must hold at least one Ct, each above 0 and at most {LATEST_CT:g}",
                    "values",
                )
            mean, sd, values = float(cts.mean()), float(cts.std()), tuple(cts.tolist())
        else:
            _check_range("mean", mean, EARLIEST_CT, 45)
            _check_range("sd", sd, 0.1, 20)
        vars(self).update(mean=mean, sd=sd, values=values)


@dataclass(frozen=True, kw_only=True)
class CtModel:
    """Loads add, a pool dilutes them, and a well draws a Poisson number of copies.

    A pool of one is a sample tested alone: it has neither dilution nor shift.

    Attributes:
        limit_of_detection: The Ct at which 95% of wells still amplify.
        sd: The scatter of a strong pool's Ct about what its members predict.
        efficiency: 1 doubles each cycle.
        dilution: A fixed factor, or None for the pool's size.
        shift: Cycles that the protocol adds to a pool, beyond dilution.
        positives: The Cts of positives tested alone.

    >>> CtModel().sensitivity([1, 8, 32]).round(2).tolist()
    [1.0, 0.95, 0.89]
    """

    limit_of_detection: float = 36.5
    sd: float = 0.6
    efficiency: float = 1.0
    dilution: float | None = None
    shift: float = 0.0
    positives: PositiveCts = field(default_factory=PositiveCts)

    def __post_init__(self) -> None:
        _check_range("limit_of_detection", self.limit_of_detection, 15, 50)
        _check_range("sd", self.sd, 0.05, 5)
        _check_range("efficiency", self.efficiency, 0.5, 1.25)
        _check_range("shift", self.shift, -10, 10)
        if self.dilution is not None:
            _check_range("dilution", self.dilution, 1, 100_000)
        positives = self.positives
        if positives.values is None and positives.mean - 3 * positives.sd > self.one_copy_ct:
            raise InputError(
                "nearly all positives lie beyond limit_of_detection, so none would be found",
                "positives",
            )

    @property
    def log_growth(self) -> float:
        """ln of the factor by which one cycle multiplies the copies."""
        return math.log1p(self.efficiency)

    @property
    def one_copy_ct(self) -> float:
        return self.limit_of_detection + math.log(COPIES_AT_LIMIT) / self.log_growth

    def copies(self, ct: ArrayLike) -> Floats:
        """The mean copies in a well whose expected Ct is `ct`."""
        return np.exp((self.one_copy_ct - np.asarray(ct, np.float64)) * self.log_growth)

    def delay(self, pool_size: ArrayLike) -> Floats:
        """The cycles by which a pool with one positive reads later than that positive alone."""
        sizes = np.maximum(np.asarray(pool_size, np.float64), 1)
        cycles = np.log(self.dilution or sizes) / self.log_growth + self.shift
        return np.where(sizes > 1, cycles, 0.0)

    def chance_amplifies(self, own_ct: ArrayLike, pool_size: ArrayLike) -> Floats:
        """That a well of a pool with this one positive gets a copy. The arguments broadcast."""
        return -np.expm1(-self.copies(np.asarray(own_ct) + self.delay(pool_size)))

    def detection_limit(self, pool_size: ArrayLike) -> Floats:
        """The own Ct of a positive that 95% of such pools show."""
        return self.limit_of_detection - self.delay(pool_size)

    def sensitivity(self, pool_size: ArrayLike, splits: int = 1) -> Floats:
        """Of the positives that testing singly finds, the share that light one of their pools.

        This is dilution alone. Failed wells strike single tests too, and are left out.
        """
        sizes = np.asarray(pool_size)[..., None]
        pooled = 1 - (1 - self.chance_amplifies(self.typical_cts, sizes)) ** splits
        alone = self.chance_amplifies(self.typical_cts, 1)
        share: Floats = (pooled * alone).sum(axis=-1) / alone.sum()
        return np.where(sizes[..., 0] > 1, share, 1.0)

    @cached_property
    def typical_cts(self) -> Floats:
        """Equally likely own Cts, in rising order: a mean over them is one over positives."""
        return self._quantiles((np.arange(N_QUANTILES) + 0.5) / N_QUANTILES)

    def draw_own_cts(self, n_positives: int, rng: np.random.Generator) -> Floats:
        """Draw them once for a cohort, and keep them over its rounds."""
        return self._quantiles(rng.random(n_positives))

    def _quantiles(self, shares: Floats) -> Floats:
        mean, sd, values = self.positives.mean, self.positives.sd, self._values
        if values is not None:
            return values[(shares * len(values)).astype(np.int64)]
        # No positive tested alone reads later than one copy does.
        low, high = ndtr((np.array([EARLIEST_CT, self.one_copy_ct]) - mean) / sd)
        cts: Floats = mean + sd * ndtri(low + shares * (high - low))
        return cts.clip(EARLIEST_CT, self.one_copy_ct)

    @cached_property
    def _values(self) -> Floats | None:
        return None if self.positives.values is None else np.array(self.positives.values)


def _check_range(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise InputError(f"{name} is {value:g}; it must be from {low:g} to {high:g}", name)
