"""Whether a post overrules anything, and whether it must then wait for a person's reason."""

from collections.abc import Mapping

from app.batches import store
from app.batches.journal import Decided, PlatePosted, RoundState
from app.batches.store import StoredBatch
from app.readouts.models import ReadoutDocument
from app.readouts.store import get_readout

Readouts = Mapping[str, ReadoutDocument]


def mark(event: PlatePosted, batch: StoredBatch, readouts: Readouts, may_amend: bool) -> None:
    """Set its `overrules` and `needs_acceptance`. An instrument's key may not amend."""
    each, counts = batch.state.rounds[event.round - 1], batch.row.counts
    old = _standing(batch, each)
    replaces = any(
        (one.y, one.values) != (readouts[n].y, readouts[n].values) for n, one in old.items()
    )
    said = event.confirmed or event.corrections or (event.absent and each.plates)
    reopens = not (old or counts["pending"] or counts["presumptive_positive"])
    disputed = _disputed(batch, each, readouts)
    event.overrules = bool(replaces or said or reopens or disputed or not event.check_plate)
    event.overrules |= any(_clears_by_another_cutoff(each, one) for one in readouts.values())
    if not event.overrules or (may_amend and event.reason):
        return
    if not may_amend:
        event.needs_acceptance = (
            "An instrument's key sent this plate, and it would overrule or replace something."
        )
    elif replaces and _may_be_a_later_round(batch, event, readouts, old):
        event.needs_acceptance = (
            f"This plate would replace the one from which round {event.round + 1} was laid out."
            " Check that it is not a later round's."
        )
    elif old and not replaces and "inconclusive" in disputed:
        event.needs_acceptance = (
            "These readings were posted before, and a result has been called inconclusive since."
        )
    elif event.confirmed and _overturns_a_final_result(batch, event):
        event.needs_acceptance = "This post would overturn a final result, and gives no reason."


def _standing(batch: StoredBatch, each: RoundState) -> Readouts:
    """The round's readings that a new plate would replace. One held for a fault has none."""
    progress = batch.progress
    in_conflict = progress.conflict and progress.conflict.last_round == each.number
    plates = [plate for plate in each.plates if plate.accepted or not plate.event.needs_acceptance]
    if progress.counting is None:  # Release 0.2.0 did not say which plate stands behind a held one.
        standing = plates[: -1 if each.number in progress.held_rounds else None]
    else:
        standing = [
            plate
            for plate in plates
            if plate.sequence in progress.counting or plate.sequence > progress.sequence
        ] or plates[-1:] * bool(in_conflict)
    ids = standing[-1].readout_ids if standing else {}
    return {name: get_readout(id).read() for name, id in ids.items()}


def _disputed(batch: StoredBatch, each: RoundState, readouts: Readouts) -> list[Decided]:
    """The results recorded in `confirmed` that this plate's single tests differ from."""
    matrix, index = each.design.matrix, each.design.sample_index
    return [
        verdict
        for (id, name), (verdict, _) in batch.state.statements().confirmed.items()
        if id in index
        for pool in matrix.pools_of(index[id]).tolist()
        if matrix.pool_sizes[pool] == 1 and readouts[name].y[pool] not in (None, verdict)
    ]


def _clears_by_another_cutoff(each: RoundState, readout: ReadoutDocument) -> bool:
    """Whether a pool is negative that the batch's own cutoff or threshold makes positive."""
    stated, pairs = each.design.document.reading, zip(readout.y, readout.values or (), strict=False)
    values = [value for sign, value in pairs if sign == 0 and value is not None]
    if readout.ct_cutoff and stated.ct_cutoff:
        return any(readout.ct_cutoff <= value < stated.ct_cutoff for value in values)
    if readout.threshold is not None and stated.threshold is not None:
        return any(stated.threshold <= value < readout.threshold for value in values)
    return False


def _may_be_a_later_round(
    batch: StoredBatch, event: PlatePosted, readouts: Readouts, old: Readouts
) -> bool:
    """A conflict asks for the round again, though not for one that has lost its positives."""
    asked = batch.progress.conflict and event.round in batch.progress.conflict.rounds
    fewer = any(readouts[name].y.count(1) < one.y.count(1) for name, one in old.items())
    return event.round < len(batch.state.rounds) and (fewer or not asked)


def _overturns_a_final_result(batch: StoredBatch, event: PlatePosted) -> bool:
    for line in store.get_results(batch.id).items:
        positive = line.result != "negative"
        said = event.confirmed.get(line.sample_id, {}).get(line.analyte, positive)
        if line.final and line.result not in ("inconclusive", "not_tested") and said != positive:
            return True
    return False
