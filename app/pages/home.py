"""What the home page shows."""

from collections import Counter
from functools import lru_cache
from typing import Any, NamedTuple

from pydantic_core import from_json

from app.batches import answers
from app.batches.store import list_batches, recent_series
from app.core.jobs.store import get_job
from app.core.packing import unpack
from app.core.web.paging import PageRequest
from app.decodes.store import recent_decodes
from app.decodes.work import DECODE
from app.designs.store import get_design
from app.exports.settings import ReportSettings
from app.pages import store
from app.pages.batches.wording import WORDING
from app.pages.upload import PlateForm
from poolwise_client.wording import NEGATIVE, OUTCOMES, Outcome, outcome_of

DECODES_SHOWN = 10
DESIGNS_SHOWN = 20
BATCHES_SHOWN = {
    "held": 20,
    "needs_round": 20,
    "awaiting_readout": 20,
    "decoding": 20,
    "complete": 5,
}


class CallCounts(NamedTuple):
    flagged: dict[Outcome, int]
    warnings: int


def context(design_id: str, cursor: str | None) -> dict[str, Any]:
    form = PlateForm()
    if design_id:
        form.choose(get_design(design_id))
    designs = store.designs_of_their_own(PageRequest(DESIGNS_SHOWN, cursor))
    recent = recent_decodes(design_id, None, DECODES_SHOWN)
    batches = {
        status: list_batches(PageRequest(most), status=status)
        for status, most in BATCHES_SHOWN.items()
    }
    return WORDING | {
        "batches": batches,
        "rounds": store.rounds_made([each.id for page in batches.values() for each in page.items]),
        "every_series": recent_series(),
        "designs": designs.items,
        "older": designs.next_cursor,
        "paged": bool(cursor),
        "decodes": [
            (row, _count_calls(row.id) if row.status == "succeeded" else None) for row in recent
        ],
        "form": form,
        "settings": ReportSettings.get(),
    }


def of_reader(batch: str) -> dict[str, Any]:
    """An instrument's key may look a batch up, and list none."""
    matches = answers.matches(batch.strip(), (), None) if batch else []
    return WORDING | {"form": PlateForm(), "sought": batch, "matches": matches}


@lru_cache(maxsize=1024)
def _count_calls(decode_id: str) -> CallCounts:
    """A result never changes, and a large one is slow to parse."""
    result = from_json(unpack(get_job(DECODE, decode_id).result or b""))
    counts = Counter(outcome_of(sample["call"], sample["basis"]) for sample in result["samples"])
    flagged = {o: counts[o] for o in OUTCOMES if counts[o] and o is not NEGATIVE}
    return CallCounts(flagged, len(result["warnings"]))
