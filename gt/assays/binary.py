"""The binary assay: a pool reads positive or negative, and may be wrong."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gt.arrays import Flags, Floats, Readings, safe_log
from gt.errors import InputError

UNREAD = -1
"""The reading of a pool that gave none."""

Readout = Sequence[int | None] | Readings


def as_readings(readout: Readout, n_pools: int) -> Readings:
    """Check a readout, and give it as (T,) of 1, 0 and `UNREAD`."""
    if isinstance(readout, np.ndarray) and readout.dtype != object:
        values = readout
    else:
        values = np.array([UNREAD if value is None else value for value in readout])
    if values.shape != (n_pools,):
        raise InputError(
            f"the readout has {values.size} values; the matrix has {n_pools} pools", "readout"
        )
    wrong = np.flatnonzero((values != 0) & (values != 1) & (values != UNREAD))
    if wrong.size:
        raise InputError("a reading is 1, 0 or None", "readout", pools=wrong)
    return values.astype(np.int8)


@dataclass(frozen=True)
class Assay:
    """Error rates of one pool's test, independent between pools. The default is noiseless."""

    sensitivity: float = 1.0
    specificity: float = 1.0

    def __post_init__(self) -> None:
        for name in ("sensitivity", "specificity"):
            if not 0 < getattr(self, name) <= 1:
                raise InputError(f"{name} must be above 0 and at most 1", name)
        if self.sensitivity + self.specificity <= 1:
            raise InputError(
                "sensitivity and specificity must sum to more than 1, or a positive reading is"
                " no evidence of a positive sample",
                "sensitivity",
            )

    @property
    def noiseless(self) -> bool:
        return self.sensitivity == 1 and self.specificity == 1

    def read(self, outcome: Readings, rng: np.random.Generator) -> Readings:
        """Simulate the readings (T,) of pools whose true states are `outcome`."""
        chance_positive = np.where(outcome == 1, self.sensitivity, 1 - self.specificity)
        return (rng.random(len(outcome)) < chance_positive).astype(np.int8)

    def log_weights(self, readings: Readings) -> tuple[Floats, Floats]:
        """ln P(reading) of each pool if it holds a positive, and if it holds none."""
        # Indexed by the reading, so that UNREAD (-1) takes the last value.
        if_held = [1 - self.sensitivity, self.sensitivity, 1.0]
        if_clear = [self.specificity, 1 - self.specificity, 1.0]
        weights = safe_log(np.array([if_held, if_clear]))
        return weights[0][readings], weights[1][readings]

    def log_likelihood(self, readings: Readings, held: Readings | Flags) -> float:
        """ln P(readings), given which pools (T,) hold a positive."""
        return float(np.where(held, *self.log_weights(readings)).sum())
