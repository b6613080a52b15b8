"""Plates read as a real qPCR reads them. Nothing here is shared with the decoder's likelihoods."""

from dataclasses import dataclass
from functools import cache

import numpy as np

import gt
from benchmarks.common import SHARED_DATA

CUTOFF = 40.0


@cache
def real_cts(wave: str = "first") -> np.ndarray:
    """Positives' own Cts, from Verwilt et al."""
    return np.loadtxt(SHARED_DATA / "ct" / f"verwilt_{wave}_wave.csv", skiprows=1)


def have_real_cts() -> bool:
    return (SHARED_DATA / "ct").is_dir()


@dataclass(frozen=True)
class Instrument:
    """A well draws a Poisson number of its pool's copies."""

    one_copy_ct: float = 38.0
    scatter: float = 0.6
    failed_wells: float = 0.01
    stray_wells: float = 0.005

    def read(
        self,
        matrix: gt.Matrix,
        positives: np.ndarray,
        own_cts: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Each pool's Ct, and NaN where it did not amplify."""
        n_pools, expected = matrix.n_pools, np.zeros(matrix.n_pools)
        for sample, ct in zip(positives, own_cts, strict=True):
            expected[matrix.pools_of(sample)] += 2.0 ** (self.one_copy_ct - ct)
        copies = rng.poisson(expected / np.maximum(matrix.pool_sizes, 1)).astype(float)
        stray = rng.random(n_pools) < self.stray_wells
        copies += stray * np.round(2.0 ** rng.uniform(0, 6, n_pools))
        copies[(copies == 0) | (rng.random(n_pools) < self.failed_wells)] = np.nan
        return self.one_copy_ct - np.log2(copies) + rng.normal(0, self.scatter, n_pools)


@dataclass(frozen=True)
class RealPlate:
    positives: np.ndarray
    own_cts: np.ndarray
    cts: np.ndarray

    @property
    def signs(self) -> np.ndarray:
        return (self.cts < CUTOFF).astype(np.int8)


def real_plate(
    matrix: gt.Matrix,
    prior: gt.Trellis,
    rng: np.random.Generator,
    instrument: Instrument | None = None,
    wave: str = "first",
) -> RealPlate:
    positives = prior.sample(rng)
    own_cts = rng.choice(real_cts(wave), len(positives))
    cts = (instrument or Instrument()).read(matrix, positives, own_cts, rng)
    return RealPlate(positives, own_cts, cts)
