"""The assay: a pool reads positive or negative, may be wrong, and may have a Ct."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from gt.arrays import Flags, Floats, Readings, safe_log
from gt.assays.ct import CtModel
from gt.assays.measurements import Measurements
from gt.assays.wells import draw_cts, weigh_cts
from gt.errors import InputError
from gt.matrix import Matrix, as_indices

UNREAD = -1
"""The reading of a pool that gave none."""
CT_SENSITIVITY, CT_SPECIFICITY = 0.99, 0.995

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


@dataclass(frozen=True, init=False)
class Assay:
    """Error rates of one pool's test, independent between pools. The default is noiseless.

    With `ct`, the rates describe gross failures and stray positives alone, and default to 0.99
    and 0.995.
    """

    sensitivity: float
    specificity: float
    ct: CtModel | None

    def __init__(
        self,
        sensitivity: float | None = None,
        specificity: float | None = None,
        ct: CtModel | None = None,
    ) -> None:
        if sensitivity is None:
            sensitivity = CT_SENSITIVITY if ct else 1.0
        if specificity is None:
            specificity = CT_SPECIFICITY if ct else 1.0
        vars(self).update(sensitivity=sensitivity, specificity=specificity, ct=ct)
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
        return self.sensitivity == 1 and self.specificity == 1 and self.ct is None

    @property
    def by_sign(self) -> "Assay":
        """The same rates, without the Ct model."""
        return Assay(self.sensitivity, self.specificity)

    @property
    def ct_model(self) -> CtModel:
        if self.ct is None:
            raise InputError("this assay has no Ct model", "ct")
        return self.ct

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

    def read_cts(
        self, matrix: Matrix, positives: ArrayLike, own_cts: ArrayLike, rng: np.random.Generator
    ) -> Floats:
        """Simulate a plate's Cts (T,), with NaN for no amplification.

        `own_cts` are those of the `positives`, as from `CtModel.draw_own_cts`. The plate's signs
        are `np.isfinite(cts)`.
        """
        model, samples = self.ct_model, as_indices(positives, matrix.n_samples, "positives")
        own_copies = model.copies(own_cts)
        if own_copies.shape != samples.shape:
            raise InputError("give one own Ct for each positive", "own_cts")
        loads = np.zeros(matrix.n_pools)
        for sample, copies in zip(samples.tolist(), own_copies.tolist(), strict=True):
            loads[matrix.pools_of(sample)] += copies
        diluted = loads * np.exp(-model.delay(matrix.pool_sizes) * model.log_growth)
        return draw_cts(model, 1 - self.sensitivity, 1 - self.specificity, diluted, rng)

    def weigh_cts(
        self, measured: Measurements, pool_sizes: ArrayLike, loads: Floats
    ) -> tuple[Floats, Floats]:
        """(T, L) each pool's likelihood at each summed load, and the part due to a gross error."""
        failure, stray = 1 - self.sensitivity, 1 - self.specificity
        return weigh_cts(self.ct_model, failure, stray, measured, np.asarray(pool_sizes), loads)
