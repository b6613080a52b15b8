"""Measuring a design by decoding plates drawn from its prior."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from gt.analysis.intervals import Estimate, mean_count, mean_share, share_of
from gt.arrays import Flags, Floats, Indices
from gt.assays import Assay
from gt.decoding import Call, Decoded, DecoderOptions, decode
from gt.errors import InputError
from gt.matrix import Matrix
from gt.notices import Notice
from gt.priors import Trellis

Progress = Callable[[float], None]
"""Told the share of the work that is done. It may raise to stop the work."""


@dataclass(frozen=True)
class Plates:
    """An endless, seeded series of simulated plates. Every matrix meets the same positives.

    With `k`, each has that many positives. Otherwise, a decoder that enforces the K range gets
    plates inside it.
    """

    prior: Trellis
    k_range: tuple[int, int]
    assay: Assay
    options: DecoderOptions
    k: int | None = None
    seed: int = 0
    series: int = 0
    """Series of one seed are independent of each other."""

    @property
    def left_out(self) -> float:
        """The share of the prior's plates that enforcing the K range keeps from being drawn."""
        enforced = self.k is None and self.options.enforce_k_range
        return self.prior.tail_probability(*self.k_range) if enforced else 0.0

    def positives(self, number: int) -> Indices:
        rng = np.random.default_rng([self.seed, self.series, number, 0])
        if self.k is not None or not self.options.enforce_k_range:
            return self.prior.sample(rng, self.k)
        low, high = self.k_range
        if low == high:
            return self.prior.sample(rng, low)
        # Drawing given K builds a table for each K, so try plain draws first.
        for _ in range(50):
            if low <= len(drawn := self.prior.sample(rng)) <= high:
                return drawn
        law = self.prior.count_distribution[low : high + 1]
        return self.prior.sample(rng, low + int(rng.choice(len(law), p=law / law.sum())))

    def own_cts(self, number: int, positives: Indices) -> Floats:
        rng = np.random.default_rng([self.seed, self.series, number, 2])
        return self.assay.ct_model.draw_own_cts(len(positives), rng)

    def found_singly(self, number: int, positives: Indices) -> Floats:
        """The chance that each positive has a copy in a well of its own."""
        if self.assay.ct is None:
            return np.ones(len(positives))
        return self.assay.ct.chance_amplifies(self.own_cts(number, positives), 1)

    def decode(self, matrix: Matrix, number: int, positives: Indices) -> Decoded:
        readout, cts = matrix.outcome(positives), None
        if not self.assay.noiseless:
            rng = np.random.default_rng([self.seed, self.series, number, 1])
            if self.assay.ct is None:
                readout = self.assay.read(readout, rng)
            else:
                cts = self.assay.read_cts(matrix, positives, self.own_cts(number, positives), rng)
                readout = np.isfinite(cts).astype(np.int8)
        return decode(
            matrix,
            readout,
            self.prior,
            k_range=self.k_range,
            assay=self.assay,
            cts=cts,
            options=self.options,
        )


def check_plates(
    prior: Trellis, k_range: tuple[int, int], options: DecoderOptions, k: int | None = None
) -> None:
    """Refuse now a simulation or a search whose plates could not be drawn."""
    plates = Plates(prior, k_range, Assay(), options, k)
    if plates.left_out > 1 - 1e-12 and k_range[0] < k_range[1]:
        raise InputError(
            "the prior almost never gives from k_min to k_max positives, so that range cannot be"
            " enforced",
            "k_max",
        )
    plates.positives(0)


@dataclass(frozen=True)
class Simulation:
    """How a design fared. Each figure is a mean over plates, with its 95% interval."""

    trials: int
    exact_recovery: Estimate
    """The share of plates whose most probable set is the true one."""
    partial_recovery: Estimate
    """The share of a plate's positives that are in that set; 1 for a plate with none."""
    missed_per_plate: Estimate
    """Positive samples called negative."""
    false_positives_per_plate: Estimate
    """Negative samples called positive."""
    retests_per_plate: Estimate
    tests_per_sample: Estimate
    """Pools and retests, over the samples of the cohort."""
    warnings: tuple[Notice, ...]
    sensitivity: Estimate | None = None
    """Of the positives that testing singly would find, the share not called negative. None where
    no plate had one."""


def range_notices(plates: Plates) -> Iterator[Notice]:
    if plates.left_out > 0:
        yield Notice(
            "plates_within_k_range",
            "The decoder enforces k_min to k_max, so only plates inside that range were drawn."
            f" Under the prior, {plates.left_out:.1%} of plates lie outside it.",
        )


def simulate(
    matrix: Matrix,
    prior: Trellis,
    *,
    trials: int = 1000,
    k_range: tuple[int, int] | None = None,
    assay: Assay | None = None,
    options: DecoderOptions | None = None,
    k: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Simulation:
    """Decode `trials` plates drawn from the prior, with `k` positives each if that is given.

    >>> from gt.design.structured import balanced
    >>> from gt.priors import independent
    >>> matrix = balanced(96, 24, pools_per_sample=3)
    >>> simulate(matrix, independent(96, 0.01), trials=50, k=1).exact_recovery.value
    1.0
    """
    if trials < 1:
        raise InputError(f"trials is {trials}; it must be at least 1", "trials")
    if seed < 0:
        raise InputError(f"seed is {seed}; it must be at least 0", "seed")
    if matrix.n_samples != prior.n_samples:
        raise InputError(
            f"the matrix has {matrix.n_samples} samples and the prior {prior.n_samples}", "prior"
        )
    k_range = prior.k_range(*(k_range or (None, None)))
    plates = Plates(prior, k_range, assay or Assay(), options or DecoderOptions(), k, seed)
    check_plates(prior, k_range, plates.options, k)
    scores = np.zeros((trials, 5))
    codes: Counter[str] = Counter()
    kept, weights = [], []
    for number in range(trials):
        truth = plates.positives(number)
        decoded = plates.decode(matrix, number, truth)
        found, calls = set(decoded.defectives), decoded.calls
        scores[number] = (
            found == set(truth.tolist()),
            len(found.intersection(truth.tolist())) / len(truth) if len(truth) else 1.0,
            (calls[truth] == Call.NEGATIVE).sum(),
            (calls == Call.POSITIVE).sum() - (calls[truth] == Call.POSITIVE).sum(),
            (calls == Call.RETEST).sum(),
        )
        kept.append(calls[truth] != Call.NEGATIVE)
        weights.append(plates.found_singly(number, truth))
        codes.update(notice.code for notice in decoded.warnings)
        if progress:
            progress((number + 1) / trials)
    warnings = list(range_notices(plates))
    if late := codes["time_limit"]:
        message = f"The decoder reached its time limit on {late} plates, so a repeat may differ."
        warnings.append(Notice("time_limit", message))
    retests = mean_count(scores[:, 4])
    tests = [matrix.n_pools + n for n in (retests.value, retests.low, retests.high)]
    return Simulation(
        trials=trials,
        exact_recovery=mean_share(scores[:, 0]),
        partial_recovery=mean_share(scores[:, 1]),
        missed_per_plate=mean_count(scores[:, 2]),
        false_positives_per_plate=mean_count(scores[:, 3]),
        retests_per_plate=retests,
        tests_per_sample=Estimate(*(count / matrix.n_samples for count in tests)),
        warnings=tuple(warnings),
        sensitivity=_weighted_share(np.concatenate(kept), np.concatenate(weights)),
    )


def _weighted_share(hits: Flags, weights: Floats) -> Estimate | None:
    if not weights.any():
        return None
    count = round(weights.sum() ** 2 / (weights @ weights))
    return share_of(float(weights @ hits / weights.sum()), count)
