"""What the home page shows."""

from collections import Counter
from functools import lru_cache
from typing import Any, NamedTuple

from pydantic_core import from_json

from app.core import db
from app.core.errors import Invalid
from app.core.jobs.store import get_job
from app.core.packing import unpack
from app.core.web.paging import PageRequest
from app.decodes.store import recent_decodes
from app.decodes.work import DECODE
from app.designs.store import cached_design, get_design, list_designs
from app.exports.settings import ReportSettings
from app.pages import upload
from poolwise_client.wording import NEGATIVE, OUTCOMES, Outcome, outcome_of

DECODES_SHOWN = 10
DESIGNS_SHOWN = 20


class CallCounts(NamedTuple):
    flagged: dict[Outcome, int]
    warnings: int


def context(design_id: str, sample_id: str, cursor: str) -> dict[str, Any]:
    if cursor and not db.is_id(cursor):
        raise Invalid("cursor is not one that this page gave", "/cursor")
    form = upload.PlateForm()
    if design_id:
        form.choose(get_design(design_id))
    designs = list_designs(PageRequest(DESIGNS_SHOWN, cursor or None), sample_id or None)
    recent = recent_decodes(design_id, sample_id or None, DECODES_SHOWN)
    return {
        "designs": designs.items,
        "uploadable": [d for d in designs.items if not cached_design(d.id).document.batch_id],
        "older": designs.next_cursor,
        "paged": bool(cursor),
        "decodes": [
            (row, _count_calls(row.id) if row.status == "succeeded" else None) for row in recent
        ],
        "sample_id": sample_id,
        "form": form,
        "settings": ReportSettings.get(),
    }


@lru_cache(maxsize=1024)
def _count_calls(decode_id: str) -> CallCounts:
    """A result never changes, and a large one is slow to parse."""
    result = from_json(unpack(get_job(DECODE, decode_id).result or b""))
    counts = Counter(outcome_of(sample["call"], sample["basis"]) for sample in result["samples"])
    flagged = {o: counts[o] for o in OUTCOMES if counts[o] and o is not NEGATIVE}
    return CallCounts(flagged, len(result["warnings"]))
