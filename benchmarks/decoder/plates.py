"""Seeded plates, and their timed decodes."""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

import gt
from benchmarks.common import households, paper_regime, published_matrix
from gt.arrays import Readings

NOISY_ASSAY = gt.Assay(sensitivity=0.97, specificity=0.995)
PAPER: dict[str, Any] = {"exact_search": False, "list_size": 500, "gamma": 2.0}
# The default decoder's set, without the probabilities that a recovery rate does not need.
MAP_ONLY: dict[str, Any] = {"enforce_k_range": True, "posterior": "none"}


@dataclass(frozen=True)
class Plate:
    matrix: gt.Matrix
    prior: gt.Trellis
    truth: tuple[int, ...]
    readout: Readings
    k_range: tuple[int, int] | None = None
    assay: gt.Assay = gt.Assay()

    def decode(self, **options: Any) -> gt.Decoded:
        return gt.decode(
            self.matrix,
            self.readout,
            self.prior,
            k_range=self.k_range,
            assay=self.assay,
            options=gt.DecoderOptions(**options),
        )

    def timed_decode(self, **options: Any) -> tuple[gt.Decoded, float]:
        """The result, and the processor seconds that it took."""
        began = time.process_time()
        result = self.decode(**options)
        return result, time.process_time() - began


def plates_given_k(prior: gt.Trellis, k: int, n_pools: int, count: int) -> Iterator[Plate]:
    """Noiseless plates with exactly `k` positives, each on a new near-constant matrix."""
    n_samples = prior.n_samples
    for index in range(count):
        truth = prior.sample(np.random.default_rng([n_samples, k, index]), k)
        matrix = gt.near_constant(n_samples, n_pools, k=k, seed=1000 * index + n_pools)
        yield Plate(matrix, prior, tuple(truth.tolist()), matrix.outcome(truth), (k, k))


def regime_plates(n_samples: int, k: int, n_pools: int, count: int) -> Iterator[Plate]:
    return plates_given_k(paper_regime(n_samples, k), k, n_pools, count)


def drawn_plates(
    matrix: gt.Matrix, prior: gt.Trellis, assay: gt.Assay, count: int, seed: int
) -> Iterator[Plate]:
    """Plates on one matrix, with as many positives as the prior gives."""
    for index in range(count):
        rng = np.random.default_rng([seed, index])
        truth = prior.sample(rng)
        readout = assay.read(matrix.outcome(truth), rng)
        yield Plate(matrix, prior, tuple(truth.tolist()), readout, assay=assay)


def pbest_priors() -> dict[str, gt.Trellis]:
    return {"independent": gt.independent(384, 0.01), "households": households(384)}


def pbest_matrix() -> gt.Matrix | None:
    return published_matrix("pbest_48x384")
