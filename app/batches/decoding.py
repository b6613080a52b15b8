"""One analyte's results, from the plates that count and from what was said of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import gt
import gt.rounds
from app.batches.journal import RoundState, Statements
from app.batches.plate_qc import PlateQc
from app.readouts.cts import measured_cts, readings_for, strongest_cts
from gt.rounds import RoundNotice, Standing


@dataclass(frozen=True)
class BatchDecoder:
    qc: PlateQc
    policy: gt.rounds.Policy

    @cached_property
    def said(self) -> Statements:
        return self.qc.state.statements(self.qc.counting)

    @cached_property
    def matrices(self) -> list[gt.Matrix]:
        return self.qc.matrices(self.said)

    @property
    def n_posted(self) -> int:
        """Later rounds have no plate, so change no result, and may have to be withdrawn."""
        return max(self.qc.faults, default=1)

    def decode(self, name: str) -> tuple[Standing, list[RoundNotice]]:
        """The results, and the warnings on them."""
        rounds = [self._round(each, name) for each in self.qc.state.rounds[: self.n_posted]]
        confirmed, disputed = self._confirmed(rounds, name)
        now = gt.rounds.decode_rounds(
            self.qc.analytes[name], rounds, self.policy, absent=self._absent, confirmed=confirmed
        )
        # Only the stored results tell who was ever reported negative.
        return now, [*disputed, *(each for each in now.notices if each.code != "reopened")]

    def measured_cts(self, name: str) -> dict[int, float]:
        """Of each sample's last positive single test in the rounds."""
        return {
            sample: ct
            for each, matrix in zip(self.qc.state.rounds, self.matrices, strict=True)
            if (readout := self.qc.readout(each, name))
            for sample, ct in measured_cts(matrix, readout).items()
        }

    def read_without_a_tube(self) -> Iterator[RoundNotice]:
        """A round run again with the tube in it still has that tube marked as absent."""
        for at, (each, matrix) in enumerate(zip(self.qc.state.rounds, self.matrices, strict=True)):
            readouts = filter(None, (self.qc.readout(each, name) for name in self.qc.analytes))
            emptied = np.flatnonzero((matrix.pool_sizes == 0) & (each.design.matrix.pool_sizes > 0))
            pools = {pool for one in readouts for pool in emptied.tolist() if one.y[pool] == 1}
            if pools and self.said.pipetting[at].absent:
                message = (
                    "Some wells read positive, though their samples are marked absent. If those"
                    " were tested after all, name them in an amendment's present."
                )
                yield RoundNotice("absent_yet_positive", message, (), tuple(sorted(pools)), at)

    def corrections_carried_over(self) -> Iterator[RoundNotice]:
        """Only the lab knows whether a round that was posted again was also pipetted again."""
        state = self.qc.state
        for number, plate in self.qc.counting.items():
            earlier = state.statements(self.qc.counting, plate.sequence).pipetting[number - 1]
            carried = [one for one in earlier.corrections if one not in plate.event.corrections]
            if carried and plate.sequence > state.rounds[number - 1].first_posted:
                message = "These samples' corrections were recorded before the round was run again."
                samples = sorted({state.cohort.sample_index[one.sample] for one in carried})
                yield RoundNotice(
                    "corrections_carried_over", message, tuple(samples), (), number - 1
                )

    def _round(self, each: RoundState, name: str) -> gt.Round:
        matrix, readout = self.matrices[each.number - 1], self.qc.readout(each, name)
        conflict = self.qc.open_conflict
        if readout is None or (conflict and each.number in conflict.whole_rounds):
            return gt.Round(matrix)
        assay = self.qc.analytes[name].assay
        read = readings_for(each.design, readout, matrix, assay)
        return read if assay.ct else replace(read, cts=strongest_cts(readout))

    @cached_property
    def _absent(self) -> list[int]:
        """A tube that ran dry in a later round has still been tested."""
        index = self.qc.state.cohort.sample_index
        missing = {index[id] for each in self.said.pipetting for id in each.absent}
        return [at for at in sorted(missing) if not any(m.splits[at] for m in self.matrices)]

    def _confirmed(
        self, rounds: list[gt.Round], name: str
    ) -> tuple[gt.rounds.Confirmed, list[RoundNotice]]:
        """A single test outside the rounds overrules earlier ones. A later one may dispute it."""
        confirmed, disputed = {}, []
        for sample, (verdict, said_at) in self.qc.verdicts(self.said, name).items():
            later = {
                int(one.signs[pool])
                for number, one in enumerate(rounds, 1)
                if one.readings is not None and self.qc.counting[number].sequence > said_at
                for pool in one.matrix.pools_of(sample).tolist()
                if one.matrix.pool_sizes[pool] == 1
            } - {gt.UNREAD}
            if verdict == "inconclusive" and later:
                continue
            if later - {verdict}:
                verdict = "inconclusive"
                disputed.append(sample)
            confirmed[sample] = verdict
        message = "These samples' latest single test contradicts the result confirmed before."
        notice = RoundNotice("single_tests_disagree", message, tuple(disputed))
        return confirmed, [notice] if disputed else []
