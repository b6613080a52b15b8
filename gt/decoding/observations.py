"""What was read of a plate, checked, with all that follows from it for certain."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from gt.arrays import Flags, Readings
from gt.assays import Assay, Measurements, Readout, as_readings
from gt.decoding.deductions import FREE, deduce, narrow
from gt.decoding.result import Stage1
from gt.errors import ImpossibleReadout
from gt.matrix import Matrix, as_indices
from gt.priors import Trellis

FALLBACK_ACCURACY = 0.99
"""The sensitivity and specificity assumed for a readout that the stated assay cannot give."""
MAX_DEDUCTION_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Observations:
    """Arrays by sample hold 1, 0 or `FREE`."""

    matrix: Matrix
    readings: Readings  # (T,)
    confirmed: Readings  # (N,) as tested alone
    stage1: Stage1
    unexplained: Flags  # (T,) the pools that contradict Stage 1
    assay: Assay  # As decoded.
    known: Readings  # (N,) certain under that assay
    measured: Measurements | None = None  # Where the assay has a Ct model.

    @property
    def consistent(self) -> bool:
        return not self.unexplained.any()

    @property
    def all_negative(self) -> bool:
        return bool((self.readings == 0).any() and not (self.readings == 1).any())

    def known_under(self, prior: Trellis) -> Readings:
        """Let the pools and a prior with impossible sets each fix what they can, in turn."""
        if not prior.forbids_some_sets:
            return self.known
        known = self.confirmed.copy()
        if not _narrow(prior, known):
            raise ImpossibleReadout(
                "the prior gives these confirmed results probability zero; correct them, or use a"
                " prior with no probabilities of exactly 0 or 1",
                "confirmed",
                samples=np.flatnonzero(self.confirmed != FREE),
            )
        all_clear, some_held = _infallible(self.assay, self.readings)
        for _ in range(MAX_DEDUCTION_ROUNDS):
            contradicted = _deduce(self.matrix, all_clear, some_held, known)
            before = known.copy()
            if contradicted.any() or not _narrow(prior, known):
                raise ruled_out(np.flatnonzero(contradicted).tolist())
            if np.array_equal(before, known):
                break
        return known

    def known_as_read(self, prior: Trellis) -> Readings | None:
        """What is certain if the readings are right; None if the prior then allows no set."""
        if self.assay.noiseless:
            return self.known_under(prior)
        known = np.where(self.stage1.undecided, FREE, self.stage1.definite).astype(np.int8)
        return known if _narrow(prior, known) else None


def observe(
    matrix: Matrix,
    readout: Readout,
    assay: Assay,
    confirmed: Mapping[int, bool] | None,
    measured: Measurements | None = None,
) -> Observations:
    readings = as_readings(readout, matrix.n_pools)
    tested = np.full(matrix.n_samples, FREE, np.int8)
    if confirmed:
        samples = as_indices(list(confirmed), matrix.n_samples, "confirmed")
        tested[samples] = [bool(value) for value in confirmed.values()]

    as_read = tested.copy()
    unexplained = _deduce(matrix, readings == 0, readings == 1, as_read)
    known = as_read
    if unexplained.any() or not assay.noiseless:
        known = tested.copy()
        if _deduce(matrix, *_infallible(assay, readings), known).any():
            assay = Assay(
                min(assay.sensitivity, FALLBACK_ACCURACY), min(assay.specificity, FALLBACK_ACCURACY)
            )
            known = tested.copy()
    stage1 = Stage1(cleared=as_read == 0, definite=as_read == 1)
    return Observations(matrix, readings, tested, stage1, unexplained, assay, known, measured)


def _infallible(assay: Assay, readings: Readings) -> tuple[Flags, Flags]:
    """The pools that certainly hold no positive, and those that certainly hold one."""
    if assay.ct:
        return np.zeros(len(readings), np.bool_), np.zeros(len(readings), np.bool_)
    return (readings == 0) & (assay.sensitivity == 1), (readings == 1) & (assay.specificity == 1)


def _deduce(matrix: Matrix, all_clear: Flags, some_held: Flags, known: Readings) -> Flags:
    return deduce(matrix.pool_start, matrix.pool_members, all_clear, some_held, known)


def _narrow(prior: Trellis, known: Readings) -> bool:
    return not prior.forbids_some_sets or narrow(
        prior.order, prior.table_of, prior.next_state, prior.probability, known
    )


def ruled_out(pools: list[int]) -> ImpossibleReadout:
    return ImpossibleReadout(
        "the prior gives probability zero to every set of positives that explains this readout;"
        " use a prior with no probabilities of exactly 0 or 1, or an assay that allows wrong pools",
        "readout",
        pools=pools,
    )
