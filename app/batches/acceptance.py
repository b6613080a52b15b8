"""Whether a post overrules anything, and whether it must then wait for a person's reason."""

from collections.abc import Mapping

from app.batches import store
from app.batches.journal import PlatePosted, RoundState
from app.batches.store import StoredBatch
from app.readouts.models import ReadoutDocument
from app.readouts.store import get_readout

Readouts = Mapping[str, ReadoutDocument]


def mark(event: PlatePosted, batch: StoredBatch, readouts: Readouts, may_amend: bool) -> None:
    """Set its `overrules` and `needs_acceptance`. An instrument's key may not amend."""
    each = batch.state.rounds[event.round - 1]
    replaced = _replaced(batch, each, readouts)
    said = event.confirmed or event.corrections or (event.absent and each.plates)
    reopens = batch.row.status == "complete" and not each.plates
    event.overrules = bool(replaced or said or reopens or not event.check_plate)
    if event.overrules and not may_amend:
        event.needs_acceptance = (
            "An instrument's key sent this plate, and it would overrule or replace something."
        )
    elif event.overrules and not event.reason:
        event.needs_acceptance = _why_a_reason_is_needed(batch, event, readouts, replaced)


def _replaced(batch: StoredBatch, each: RoundState, readouts: Readouts) -> Readouts | None:
    """The round's readings that these would change. A plate held for a fault has none to lose."""
    progress = batch.progress
    in_conflict = progress.conflict and progress.conflict.last_round == each.number
    if progress.counting is None:  # Release 0.2.0 did not say which plate stands behind a held one.
        standing = each.plates[: -1 if each.number in progress.held_rounds else None]
    else:
        standing = [
            plate
            for plate in each.plates
            if plate.sequence in progress.counting or plate.sequence > progress.sequence
        ] or each.plates[-1:] * bool(in_conflict)
    if not standing:
        return None
    old = {name: get_readout(id).read() for name, id in standing[-1].readout_ids.items()}
    same = all((old[n].y, old[n].values) == (new.y, new.values) for n, new in readouts.items())
    return None if same else old


def _why_a_reason_is_needed(
    batch: StoredBatch, event: PlatePosted, readouts: Readouts, replaced: Readouts | None
) -> str | None:
    if replaced and event.round < len(batch.state.rounds):
        # A conflict asks for the round again, though not for one that has lost its positives.
        asked = batch.progress.conflict and event.round in batch.progress.conflict.rounds
        if not asked or any(readouts[n].y.count(1) < old.y.count(1) for n, old in replaced.items()):
            return (
                f"This plate would replace the one from which round {event.round + 1} was laid"
                " out. Check that it is not a later round's."
            )
    for line in store.get_results(batch.id).items if event.confirmed else ():
        positive = line.result != "negative"
        said = event.confirmed.get(line.sample_id, {}).get(line.analyte, positive)
        if line.final and line.result not in ("inconclusive", "not_tested") and said != positive:
            return "This post would overturn a final result, and gives no reason."
    return None
