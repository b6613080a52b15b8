"""Which plate of each round counts, and why a later one is held."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

import gt
import gt.rounds
from app.batches.conflicts import BatchConflict
from app.batches.journal import Decided, PostedPlate, RoundState, State, Statements
from app.labfiles.messages import Notice, blocking
from app.readouts.models import ReadoutDocument
from app.readouts.pipetting import as_pipetted
from app.readouts.plate_check import as_measured, as_round, naming_outside, rejection
from gt.arrays import Flags

#: A warning with its analyte, or with None where it concerns the whole plate.
Warned = tuple[str | None, Notice]


@dataclass
class PlateFaults:
    """What speaks against one plate."""

    warnings: list[Warned]
    conflict: BatchConflict | None = None

    @property
    def held(self) -> bool:
        return bool(blocking(warning for _, warning in self.warnings))


@dataclass
class PlateQc:
    """The checks of a batch's plates. `read` gives a stored readout by its id."""

    state: State
    analytes: Mapping[str, gt.rounds.Analyte]
    read: Callable[[str], ReadoutDocument]
    #: By round: the plate that counts, and the faults of the last one posted.
    counting: dict[int, PostedPlate] = field(default_factory=dict)
    faults: dict[int, PlateFaults] = field(default_factory=dict)

    def __post_init__(self) -> None:
        """A held plate counts for nothing, so the last one that was not held stands."""
        for each in self.state.rounds:
            for at, plate in reversed(list(enumerate(each.plates))):
                faults = self._faults_of(each, plate)
                if at and not faults.conflict and not plate.conflict_accepted_at:
                    faults = self._with_open_conflict(each, at, faults)
                self.faults.setdefault(each.number, faults)
                if not faults.held:
                    self.counting[each.number] = plate
                    break

    @property
    def conflict(self) -> BatchConflict | None:
        """The first that holds a plate."""
        return next((each.conflict for each in self.faults.values() if each.conflict), None)

    @property
    def open_conflict(self) -> BatchConflict | None:
        """That conflict, unless an earlier plate stands in its round, and agrees with the rest."""
        return (
            None if self.conflict and self.conflict.last_round in self.counting else self.conflict
        )

    def verdicts(self, said: Statements, name: str) -> dict[int, tuple[Decided, int]]:
        """By sample, the analyte's single test outside the rounds, and its event."""
        index = self.state.cohort.sample_index
        return {index[id]: one for (id, of), one in said.confirmed.items() if of == name}

    def readout(self, each: RoundState, name: str) -> ReadoutDocument | None:
        """That of the plate that counts. An accepted one counts as it was read."""
        plate = self.counting.get(each.number)
        return as_measured(each.design, self.read(plate.readout_ids[name])) if plate else None

    def matrices(self, said: Statements) -> list[gt.Matrix]:
        """Each round's, as pipetted, over the whole cohort."""
        pairs = zip(self.state.rounds, said.pipetting, strict=True)
        return [as_pipetted(each.design, own, self.state.cohort) for each, own in pairs]

    def unaccounted(self, name: str, negative: Flags) -> BatchConflict | None:
        """A conflict that no plate's check has seen, given the samples that came out `negative`.

        Single tests in `confirmed` are weighed as a round of them would be, if they leave an early
        pool with no positive, or are all negative.
        """
        analyte, plates = self.analytes[name], self.counting.values()
        history = self._history(name, self.counting, self.state.statements(self.counting))
        pools, alone = gt.decoding.unaccounted_pools(history, analyte.assay, negative), history[-1]
        doubted = alone.matrix.n_pools and (pools or not alone.signs.any())
        if doubted and not any(each.conflict_accepted_at for each in plates):
            found = gt.check_history(history, analyte.prior, assay=analyte.assay)
            if found and sum(history[at].signs[pool] == 1 for at, pool in found.pools) > 1:
                return BatchConflict.of(found, self.counting)
        return BatchConflict.of(gt.Conflict((), pools, True), self.counting) if pools else None

    def _with_open_conflict(self, each: RoundState, at: int, faults: PlateFaults) -> PlateFaults:
        """A plate that has a fault, or unread wells and no new positive, ends no conflict."""
        read = [self.read(id).y for id in each.plates[at].readout_ids.values()]
        if not faults.held and not any(None in signs for signs in read):
            return faults
        for plate in reversed(each.plates[:at]):
            before = self._faults_of(each, plate)
            old = [self.read(id).y for id in plate.readout_ids.values()]
            news = any((0, 1) in zip(a, b, strict=True) for a, b in zip(old, read, strict=True))
            if before.conflict and (faults.held or not news):
                said = [pair for pair in before.warnings if pair[1].code == "evidence_conflict"]
                return PlateFaults([*faults.warnings, *said], before.conflict)
            if not before.held and not any(None in signs for signs in old):
                break
        return faults

    def _faults_of(self, each: RoundState, plate: PostedPlate) -> PlateFaults:
        own: list[Warned] = [
            (name, warning)
            for name, id in plate.readout_ids.items()
            for warning in self.read(id).warnings
        ]
        if plate.event.needs_acceptance:
            own.insert(0, (None, Notice("needs_acceptance", plate.event.needs_acceptance)))
        if plate.accepted:
            own = [pair for pair in own if pair[1].severity != "blocking"]
        counting = self.counting | {each.number: plate}
        found = self._checked(each, counting, PlateFaults(own), None)
        # An amendment does not turn on a plate that passed, so its single tests stand.
        if found.warnings != own and max(self.state.amendments, default=0) > plate.sequence:
            before = self._checked(each, counting, PlateFaults(own), plate.sequence)
            return found if before.warnings != own else before
        return found

    def _checked(
        self,
        each: RoundState,
        counting: dict[int, PostedPlate],
        own: PlateFaults,
        until: int | None,
    ) -> PlateFaults:
        """`own`, and what the readings say, given the amendments up to the event `until`."""
        plate, said = counting[each.number], self.state.statements(counting, until)
        found = PlateFaults(list(own.warnings))
        found.warnings[:0] = self._rejections(each, plate, self.matrices(said)[each.number - 1])
        if len(counting) == 1 or plate.conflict_accepted_at > max(
            one.sequence for one in counting.values()
        ):
            return found
        faulty = found.held
        for name, analyte in self.analytes.items():
            history = self._history(name, counting, said)
            conflict = gt.check_history(history, analyte.prior, assay=analyte.assay)
            if conflict is None:
                continue
            first = None if conflict.one_well else conflict.slips[0]
            misplaced = first and first.misplaced and first.round == each.number - 1
            if misplaced:
                found.warnings.insert(0, (name, _as_warning(conflict.as_rejection())))
            # A plate with a fault of its own casts no doubt on the rounds before it.
            if not faulty and (conflict.pools or not misplaced):
                named = BatchConflict.of(conflict, counting)
                found.warnings.insert(0, (name, named.warning(self.state)))
                found.conflict = named.beside(found.conflict)
        return found

    def _rejections(
        self, each: RoundState, plate: PostedPlate, matrix: gt.Matrix
    ) -> Iterator[Warned]:
        if plate.accepted or not plate.event.check_plate:
            return
        readouts = {name: self.read(id) for name, id in plate.readout_ids.items()}
        # One analyte's positive pools show where the plate lay, whatever others show outside it.
        placed = any(1 in readout.y for readout in readouts.values())
        for name, readout in readouts.items():
            if placed and 1 not in readout.y:
                readout = readout.model_copy(update={"positive_elsewhere": []})
            analyte, notice = self.analytes[name], naming_outside(readout)
            if each.number == 1:
                own = as_round(each.design, readout, matrix)
                notice = rejection(readout, own, analyte.prior, analyte.assay, analyte.spread)
            if notice:
                yield name, _as_warning(notice)

    def _history(
        self, name: str, counting: Mapping[int, PostedPlate], said: Statements
    ) -> list[gt.Round]:
        """The rounds, then the single tests outside them. What was overruled is unread."""
        verdicts, rounds = self.verdicts(said, name), []
        accepted = {pool for one in self.state.amendments.values() for pool in one.accepted_pools}
        for each, matrix in zip(self.state.rounds, self.matrices(said), strict=True):
            if (plate := counting.get(each.number)) is None:
                rounds.append(gt.Round(matrix))
                continue
            own = as_round(each.design, self.read(plate.readout_ids[name]), matrix)
            overruled = np.zeros(matrix.n_samples, np.bool_)
            overruled[[s for s, (_, at) in verdicts.items() if at >= plate.sequence]] = True
            single = matrix.pool_sizes == 1
            unread = single & (matrix.count_members(overruled) > 0)
            for sample in np.flatnonzero(matrix.count_pools(single) * ~overruled).tolist():
                verdicts.pop(sample, None)  # The later test is the one to weigh.
            unread[[pool for at, pool in accepted if at == plate.sequence]] = True
            signs = np.where(unread | (matrix.pool_sizes == 0), gt.UNREAD, own.signs)
            # Once a plate has passed, where its other wells lay is no news against it.
            fits = own.fits_layout or plate.accepted or plate in self.counting.values()
            trusted = not plate.event.check_plate
            own = replace(own, misplaced=()) if unread.any() else own
            rounds.append(replace(own, readings=signs, fits_layout=fits, trusted=trusted))
        decided = {s: bool(one) for s, (one, _) in verdicts.items() if one != "inconclusive"}
        return [*rounds, gt.Round.alone(self.state.cohort.matrix.n_samples, decided)]


def _as_warning(notice: gt.Notice) -> Notice:
    return Notice(notice.code, notice.message)
