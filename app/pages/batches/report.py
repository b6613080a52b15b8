"""What a batch's report shows. Each list is bounded, and the page says what a bound left out."""

from collections import Counter
from typing import Any, NamedTuple

from app.batches import answers, store
from app.batches.journal import RoundState
from app.batches.schemas import CurrentResult
from app.batches.store import StoredBatch
from app.designs.schemas import Sample
from app.exports.settings import ReportSettings
from app.pages import plates
from app.pages.batches import history
from app.pages.batches.wording import RESULTS, WORDING
from app.pages.result import MOST_NEGATIVES, MOST_ROWS
from app.readouts.models import ReadoutDocument
from app.readouts.plate_check import as_measured
from app.readouts.store import get_readout

#: Of one round, over all its analytes.
MOST_PLATES = 8
_URGENCY = {result: at for at, result in enumerate(RESULTS)}


class Row(NamedTuple):
    sample: Sample
    lines: list[CurrentResult]


class RoundPlates(NamedTuple):
    """A round's last plate, by analyte."""

    readouts: dict[str, ReadoutDocument]
    drawn: list[tuple[str, plates.Plate]]
    left_out: int

    @classmethod
    def of(cls, each: RoundState, readouts: dict[str, ReadoutDocument]) -> "RoundPlates":
        every = [
            (name, plate)
            for name, readout in readouts.items()
            for plate in plates.as_read(each.design, readout)
        ]
        most = max(MOST_PLATES, len(readouts))
        every.sort(key=lambda pair: pair[1].number)
        return cls(readouts, every[:most], max(len(every) - most, 0))

    @classmethod
    def last(cls, each: RoundState) -> "RoundPlates":
        ids = each.plates[-1].readout_ids if each.plates else {}
        readouts = {name: get_readout(id).read() for name, id in ids.items()}
        if ids and each.plates[-1].accepted:
            readouts = {name: as_measured(each.design, one) for name, one in readouts.items()}
        return cls.of(each, readouts)


def standing(batch_id: str) -> tuple[StoredBatch, dict[str, Any]]:
    """The batch and its results, of one moment: what its page and its report both show."""
    while True:
        batch, results = store.get_batch(batch_id), store.get_results(batch_id)
        now = store.get_row(batch_id)
        if (now.sequence, now.status) == (batch.row.sequence, batch.row.status):
            break
    lines: dict[str, list[CurrentResult]] = {}
    for line in results.items:
        lines.setdefault(line.sample_id, []).append(line)
    rows = [Row(sample, lines[sample.id]) for sample in batch.state.cohort.document.samples]
    folded: dict[str, list[str]] = {"pending": [], "pooled": [], "individual": []}
    listed = []
    for row in rows:
        if fold := _fold(row):
            folded[fold].append(row.sample.id)
        else:
            listed.append(row)
    listed.sort(key=lambda row: min(_URGENCY[line.result] for line in row.lines))
    return batch, WORDING | {
        "batch": answers.describe(batch),
        "designs": {each.number: each.design for each in batch.state.rounds},
        "every_row": rows,
        "rows": listed[:MOST_ROWS],
        "rows_left_out": max(len(listed) - MOST_ROWS, 0),
        "folded": folded,
        "most_folded": MOST_NEGATIVES,
        "corrected": Counter(line.corrected for line in results.items)[True],
        "settings": ReportSettings.get(),
    }


def _fold(row: Row) -> str | None:
    """The list of bare ids that says all there is to say of the sample, if any does."""
    results = {line.result for line in row.lines}
    if any(line.corrected for line in row.lines):
        return None
    if results == {"negative"}:
        return "individual" if all(line.basis == "individual" for line in row.lines) else "pooled"
    return "pending" if "pending" in results and results <= {"pending", "negative"} else None


def context(batch_id: str, sample_id: str | None, with_history: bool) -> dict[str, Any]:
    batch, shown = standing(batch_id)
    wanted = (sample_id or "").strip()
    entries = history.entries(batch) if with_history else []
    return shown | {
        "sample_id": sample_id,
        "sought": [row for row in shown["every_row"] if row.sample.id.strip() == wanted],
        "plates": {each.number: RoundPlates.last(each) for each in batch.state.rounds},
        "history": entries,
    }
