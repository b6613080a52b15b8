"""One thing tested for: a prior whose prevalence differs from day to day, and its assay."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from gt.arrays import Floats, Indices
from gt.assays import Assay
from gt.errors import InputError
from gt.priors import Trellis
from gt.priors.prevalence import NEVER, STATED_SPREAD, PrevalencePrior

MAX_SPREAD = 3.0


@dataclass(frozen=True, eq=False)
class Analyte:
    """A cohort's prevalence is log-normal about its `prior`'s, which is the mean.

    `spread` is the standard deviation of its logarithm. At 0 the prior is taken as it stands.
    """

    prior: Trellis
    assay: Assay = Assay()
    spread: float = STATED_SPREAD

    def __post_init__(self) -> None:
        if not 0 <= self.spread <= MAX_SPREAD:
            raise InputError(
                f"spread is {self.spread}; it must be from 0 to {MAX_SPREAD:g}", "spread"
            )

    @cached_property
    def days(self) -> PrevalencePrior:
        return PrevalencePrior.of(self.prior, self.spread)


def pool_sensitivity(assay: Assay, pool_sizes: Indices) -> Floats:
    """(T,) the chance that one positive lights a pool, which dilution lowers under a Ct model."""
    if assay.ct is None:
        return np.full(len(pool_sizes), assay.sensitivity)
    sizes, size_of = np.unique(pool_sizes, return_inverse=True)
    lights = assay.ct.chance_amplifies(assay.ct.typical_cts, sizes[:, None]).mean(axis=1)
    chance: Floats = assay.sensitivity * lights[size_of]
    return chance.clip(NEVER, 1 - NEVER)
