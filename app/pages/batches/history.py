"""A batch's history in sentences, for the whole cohort or for one sample."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from app.batches import store
from app.batches.journal import Amended, Event, PlatePosted, ResultsChanged, RoundMade, Statement
from app.batches.schemas import Change
from app.batches.store import StoredBatch
from app.designs.store import StoredDesign, cached_design
from app.labfiles.messages import counted, listing
from app.pages.batches.wording import RESULTS, analyte_name

_VERDICTS = {True: "positive", False: "negative", "inconclusive": "inconclusive", None: "withdrawn"}


class Entry(NamedTuple):
    at: datetime
    actor: str | None
    kind: str
    said: list[str]
    reason: str | None
    #: Its sequence, if it is an amendment that still holds.
    undoable: int | None


def entries(batch: StoredBatch, sample_id: str | None = None) -> list[Entry]:
    """Oldest first. With `sample_id`, only what touched that sample."""
    designs: dict[int, StoredDesign] = {}
    found: dict[int, Entry] = {}
    for row, event in store.events_of(batch.id):
        if isinstance(event, RoundMade):
            designs[event.round] = cached_design(event.design_id)
        said = list(_sentences(event, designs, sample_id))
        if isinstance(event, Amended) and (undone := found.get(event.undo or 0)):
            said[:0] = [f"Undone: {sentence}" for sentence in undone.said]
        if said:
            reason = getattr(event, "reason", None)
            holds = row.sequence if row.sequence in batch.state.amendments else None
            entry = Entry(row.created_at, row.created_by, event.kind, said, reason, holds)
            found[row.sequence] = entry
    return list(found.values())


def _sentences(event: Event, designs: dict[int, StoredDesign], only: str | None) -> Iterator[str]:
    def touches(number: int | None) -> bool:
        return number is not None and (only is None or only in designs[number].sample_index)

    if isinstance(event, ResultsChanged):
        yield from _changes(event, only)
    elif isinstance(event, RoundMade):
        if touches(event.round):
            yield f"Round {event.round} laid out: {_layout(designs[event.round], only)}."
    else:
        if isinstance(event, PlatePosted):
            if touches(event.round):
                unchecked = "" if event.check_plate else ", with the plate check turned off"
                yield f"Plate of round {event.round} posted{unchecked}."
        else:
            if touches(event.accept_round):
                yield f"Held plate of round {event.accept_round} accepted."
            if touches(event.discard_round):
                yield f"Plate of round {event.discard_round} discarded."
            if present := [id for id in event.present if only in (None, id)]:
                yield f"Not empty after all: {listing(present)}."
        yield from _statement(event, designs, only)


def _layout(design: StoredDesign, only: str | None) -> str:
    matrix = design.matrix
    if only is None:
        return f"{counted(matrix.n_samples, 'sample')} in {counted(matrix.n_pools, 'pool')}"
    pools = matrix.pools_of(design.sample_index[only]).tolist()
    alone = pools and all(matrix.pool_sizes[pool] == 1 for pool in pools)
    wells = listing(design.names.addresses[pool] for pool in pools)
    return f"{'alone' if alone else 'pooled'} in {wells or 'no well'}"


def _statement(
    event: Statement, designs: dict[int, StoredDesign], only: str | None
) -> Iterator[str]:
    if absent := [id for id in event.absent if only in (None, id)]:
        yield f"Empty or missing: {listing(absent)}."
    for each in event.corrections:
        if only in (None, each.sample):
            wells = designs[each.round].names.addresses
            slips = [
                f"{verb} {listing(wells[int(number) - 1] for number in pools)}"
                for verb, pools in (("also went into", each.add), ("missed", each.remove))
                if pools
            ]
            yield f"In round {each.round}, {each.sample} {' and '.join(slips)}."
    tests = [
        " ".join(filter(None, (id, analyte_name(name), _VERDICTS[verdict])))
        for id, verdicts in event.confirmed.items()
        for name, verdict in verdicts.items()
        if only in (None, id)
    ]
    if tests:
        yield f"Single test: {listing(tests)}."


def _changes(event: ResultsChanged, only: str | None) -> Iterator[str]:
    if only is not None:
        yield from (_change(each) for each in event.changes if each.sample_id == only)
        return
    counts = Counter[str](change.result for change in event.changes)
    now = (f"{counts[key]:,} {look.label.lower()}" for key, look in RESULTS.items() if counts[key])
    changed = counted(len(event.changes), "result")
    yield f"Revision {event.revision} updated {changed}: {', '.join(now)}."


def _change(change: Change) -> str:
    now, was = (RESULTS[key].label.lower() for key in (change.result, change.previous))
    said = now + {"pooled": " in pools", "individual": " alone", None: ""}[change.basis]
    if change.result == "pending":
        said = "still open" if now == was else "open again"
    said += ", final" if change.final else ""
    said += "" if was in (now, "pending") else f" (was {was})"
    return f"{analyte_name(change.analyte) or 'Result'}: {said}."
