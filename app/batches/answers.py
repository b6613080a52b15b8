"""A stored batch as clients see it."""

from collections.abc import Sequence

from app.batches import store
from app.batches.journal import Amended, PlatePosted, ResultsChanged, RoundState, Statement
from app.batches.schemas import (
    Batch,
    BatchMatch,
    BatchSettings,
    History,
    HistoryItem,
    Round,
    RoundMatch,
    RoundSummary,
)
from app.batches.store import StoredBatch
from app.designs.schemas import Pool
from app.designs.store import StoredDesign
from app.readouts.store import made_from

_ALSO_SAID = ("accept_round", "discard_round", "undo", "check_plate")


def describe(batch: StoredBatch) -> Batch:
    progress = batch.progress
    following = progress.next_pools if batch.row.status == "needs_round" else None
    return Batch(
        **dict(store.summarise(batch.row)),
        **{name: getattr(batch.document, name) for name in BatchSettings.model_fields},
        warnings=store.warnings_of(progress, batch.document),
        counts_by_analyte=progress.counts_by_analyte,
        detection=progress.detection,
        next_round_tests=len(following) if following else None,
        rounds=[
            Round(**dict(_summary(batch, each)), pools=_pools(each.design))
            for each in batch.state.rounds
        ],
    )


def round_summaries(batch: StoredBatch) -> list[RoundSummary]:
    return [_summary(batch, each) for each in batch.state.rounds]


def _summary(batch: StoredBatch, each: RoundState) -> RoundSummary:
    status = "held" if each.number in batch.progress.held_rounds else "read"
    if not each.plates or each.plates[-1].sequence > batch.progress.sequence:
        status = "decoding" if each.plates else "awaiting_readout"
    return RoundSummary.model_validate(
        {
            "number": each.number,
            "design_id": each.design.id,
            "status": status,
            "readout_ids": each.plates[-1].readout_ids if each.plates else {},
        }
    )


def _pools(design: StoredDesign) -> list[Pool]:
    ids = design.sample_ids
    return [
        Pool(
            number=pool + 1,
            plate=plate,
            well=well,
            samples=[ids[sample] for sample in design.matrix.members(pool).tolist()],
        )
        for pool, (plate, well) in enumerate(design.document.places)
    ]


def matches(text: str, sha256s: Sequence[str], stored_id: str | None) -> list[BatchMatch]:
    return [
        BatchMatch.model_validate(
            vars(batch.row)
            | {
                "key_used": batch.id == stored_id,
                "rounds": [_match(batch, each, sha256s) for each in batch.state.rounds],
            }
        )
        for batch in map(store.get_batch, store.batches_known_as(text))
    ]


def _match(batch: StoredBatch, each: RoundState, sha256s: Sequence[str]) -> RoundMatch:
    posted = [id for plate in each.plates for id in plate.readout_ids.values()]
    return RoundMatch(
        **dict(_summary(batch, each)),
        created_at=each.design.summary.created_at,
        adopted=each.design.document.batch_id != batch.id,
        has_file=bool(sha256s and posted) and made_from(sha256s, posted),
    )


def history(batch_id: str, sample_id: str | None = None) -> History:
    """With `sample_id`, the changes of results are that sample's alone."""
    store.get_row(batch_id)
    items = []
    for row, event in store.events_of(batch_id):
        fields = dict(event)
        if isinstance(event, ResultsChanged) and sample_id:
            fields["changes"] = [each for each in event.changes if each.sample_id == sample_id]
            if not fields["changes"]:
                continue
        if isinstance(event, Amended | PlatePosted):
            shown = {*Statement.model_fields, *_ALSO_SAID}
            fields["amendment"] = event.model_dump(include=shown, exclude_defaults=True) or None
        common = {"sequence": row.sequence, "at": row.created_at, "actor": row.created_by}
        items.append(HistoryItem.model_validate(fields | common | {"kind": event.kind}))
    return History(items=items)
