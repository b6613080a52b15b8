"""Which plate of a round counts, and why a later one is held."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import gt
import gt.rounds
from app.batches.cross_check import contradiction
from app.batches.journal import RoundState
from app.labfiles.messages import Notice
from app.readouts.models import ReadoutDocument
from app.readouts.pipetting import as_pipetted
from app.readouts.plate_check import misplaced, rejection, signs_as_measured
from app.readouts.store import get_readout
from gt.assays import as_readings

_HOLDING = ("control_failed", "file_seen_before")
#: The warnings that may be why a plate is held.
HOLDING_CODES = (*_HOLDING, "plate_rejected", "internal_control_failed")


@dataclass
class RoundReadings:
    """`readouts` are by analyte, and empty where no plate counts."""

    #: As pipetted, over the whole cohort.
    matrix: gt.Matrix
    readouts: dict[str, ReadoutDocument] = field(default_factory=dict)
    held: bool = False
    #: Each with its analyte, or None where it concerns the whole plate.
    warnings: list[tuple[str | None, Notice]] = field(default_factory=list)


def read_rounds(
    rounds: Sequence[RoundState], analytes: Mapping[str, gt.rounds.Analyte]
) -> list[RoundReadings]:
    """From round 1."""
    read: list[RoundReadings] = []
    for each in rounds:
        matrix = as_pipetted(each.design, each.pipetting, rounds[0].design)
        read.append(_readings_of(each, matrix, analytes, read))
    return read


def _readings_of(
    each: RoundState,
    matrix: gt.Matrix,
    analytes: Mapping[str, gt.rounds.Analyte],
    earlier: Sequence[RoundReadings],
) -> RoundReadings:
    """A held plate counts for nothing, so the last one that was not held stands."""
    found = RoundReadings(matrix)
    for plate in reversed(each.plates):
        readouts = {name: get_readout(id).read() for name, id in plate.readout_ids.items()}
        doubted, warnings = judge(each, matrix, plate.check_plate, readouts, analytes, earlier)
        if plate is each.plates[-1]:
            found.warnings += warnings
            found.held = doubted and not plate.accepted
        if plate.accepted or not doubted:
            found.readouts = {name: _as_read(each, one) for name, one in readouts.items()}
            break
    if found.held:
        message = (
            "This plate is held, and counts for nothing. Post the round again, or send an amendment"
            " with accept_round or discard_round, and a reason."
        )
        message += " Its earlier plate stands meanwhile." if found.readouts else ""
        found.warnings.append((None, Notice("round_held", message)))
    elif each.plates and each.plates[-1].accepted:
        message = "This plate was held, and then accepted as it was read; the history says why."
        found.warnings.insert(0, (None, Notice("round_accepted", message)))
    return found


def judge(
    each: RoundState,
    matrix: gt.Matrix,
    check_plate: bool,
    readouts: Mapping[str, ReadoutDocument],
    analytes: Mapping[str, gt.rounds.Analyte],
    earlier: Sequence[RoundReadings],
) -> tuple[bool, list[tuple[str | None, Notice]]]:
    """Whether a plate is held unless it is accepted, and its warnings."""
    rejected = _rejections(each, matrix, readouts, analytes, earlier) if check_plate else []
    warnings = [(name, w) for name, readout in readouts.items() for w in readout.warnings]
    return bool(rejected) or any(map(_failed, readouts.values())), [*rejected, *warnings]


def _failed(readout: ReadoutDocument) -> bool:
    """A few pools without their internal control are unread; most of them are a failed run."""
    codes = {warning.code for warning in readout.warnings}
    most_unread = readout.y.count(None) > readout.y.count(0) + readout.y.count(1) / 2
    return not codes.isdisjoint(_HOLDING) or ("internal_control_failed" in codes and most_unread)


def _as_read(each: RoundState, readout: ReadoutDocument) -> ReadoutDocument:
    """With the pools that a failed control set aside, since the plate has been accepted."""
    signs = signs_as_measured(each.design, readout).tolist()
    return readout.model_copy(update={"y": [None if s == gt.UNREAD else s for s in signs]})


def _rejections(
    each: RoundState,
    matrix: gt.Matrix,
    readouts: Mapping[str, ReadoutDocument],
    analytes: Mapping[str, gt.rounds.Analyte],
    earlier: Sequence[RoundReadings],
) -> list[tuple[str | None, Notice]]:
    # One analyte's positive pools show where the plate lay, whatever the others lit elsewhere.
    any_lit = any(1 in readout.y for readout in readouts.values())
    found: list[tuple[str | None, Notice]] = []
    for name, readout in readouts.items():
        if any_lit and 1 not in readout.y:
            continue
        analyte = analytes[name]
        before = [
            (one.matrix, as_readings(one.readouts[name].y, one.matrix.n_pools))
            for one in earlier
            if one.readouts
        ]
        signs, moved = signs_as_measured(each.design, readout), misplaced(each.design, readout)
        notice = rejection(each.design, readout, matrix, analyte.prior, analyte.assay)
        if notice := notice or contradiction(before, matrix, signs, moved, analyte):
            found.append((name, Notice(notice.code, notice.message)))
    return found
