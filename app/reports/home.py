"""The home page and its upload. They are for browsers, so are not part of the API."""

from collections import Counter
from functools import lru_cache
from typing import Any, NamedTuple

import sqlalchemy as sa
from fastapi import Request, Response
from fastapi.responses import RedirectResponse
from pydantic_core import from_json
from starlette.exceptions import HTTPException

from app import db
from app.auth.permissions import Permission, may, requires
from app.decodes.service import DECODE
from app.designs.models import DesignRow
from app.designs.store import designs_holding, get_design, summarise
from app.errors import Invalid
from app.jobs import waiting
from app.jobs.models import JobRow
from app.jobs.store import get_job, matching
from app.packing import unpack
from app.reports import upload
from app.reports.html import render
from app.reports.settings import ReportSettings
from app.reports.wording import NEGATIVE, OUTCOMES, Outcome, outcome_of
from app.web.paging import PageRequest
from app.web.routing import make_router

router = make_router("Reports", prefix="")

DECODES_SHOWN = 10
DESIGNS_SHOWN = 20
#: Most plates are decoded within this, and their page then opens complete.
_UPLOAD_WAIT_S = 3


class Tally(NamedTuple):
    flagged: dict[Outcome, int]
    warnings: int


@router.get(
    "/",
    summary="The home page",
    include_in_schema=False,
    dependencies=[requires(Permission.ANY_KEY)],
)
def get_home(
    request: Request, design_id: str = "", sample_id: str = "", cursor: str = ""
) -> Response:
    """Designs, recent decodes and the upload form."""
    if not may(request, Permission.READ):
        return render(request, "home_of_reader.html", form=upload.Form())
    shown = {"may_post": may(request, Permission.POST_READOUT)}
    return render(request, "home.html", **shown | _context(design_id, sample_id, cursor))


@router.post(
    "/upload",
    summary="Post a plate's file from the home page",
    include_in_schema=False,
    dependencies=[requires(Permission.POST_READOUT)],
)
async def upload_plate(request: Request) -> Response:
    """Leads to the result page, or shows the refusal above the form."""
    form = upload.Form()
    try:
        decode_id = await upload.receive(request, form)
    except HTTPException as error:
        form.blame(error)
        # No list is shown here: a key that may post need not be one that may read.
        return render(request, "upload.html", error.status_code, form=form, detail=error.detail)
    await waiting.until_ended(decode_id, _UPLOAD_WAIT_S)
    return RedirectResponse(f"/v1/decodes/{decode_id}/report", 303)


def _context(design_id: str, sample_id: str, cursor: str) -> dict[str, Any]:
    if cursor and not db.is_id(cursor):
        raise Invalid("cursor is not one that this page gave", "/cursor")
    form = upload.Form()
    if design_id:
        form.choose(get_design(design_id))
    designs = sa.select(DesignRow)
    decodes = (
        sa.select(JobRow.id, JobRow.status, JobRow.created_at, JobRow.design_id, DesignRow.name)
        .join(DesignRow, DesignRow.id == JobRow.design_id)
        .where(matching(DECODE, design_id=design_id, sample_id=sample_id or None))
        .order_by(JobRow.id.desc())
        .limit(DECODES_SHOWN)
    )
    if sample_id:
        designs = designs.where(DesignRow.id.in_(designs_holding(sample_id)))
    with db.read() as session:
        rows, older = PageRequest(DESIGNS_SHOWN, cursor or None).fetch(
            session, designs, DesignRow.id
        )
        recent = session.execute(decodes).all()
    return {
        "designs": [summarise(row) for row in rows],
        "older": older,
        "paged": bool(cursor),
        "decodes": [(row, _tally(row.id) if row.status == "succeeded" else None) for row in recent],
        "sample_id": sample_id,
        "form": form,
        "settings": ReportSettings.get(),
    }


@lru_cache(maxsize=1024)
def _tally(decode_id: str) -> Tally:
    """A result never changes, and a large one is slow to parse."""
    result = from_json(unpack(get_job(DECODE, decode_id).result or b""))
    counts = Counter(outcome_of(sample["call"], sample["basis"]) for sample in result["samples"])
    flagged = {o: counts[o] for o in OUTCOMES if counts[o] and o is not NEGATIVE}
    return Tally(flagged, len(result["warnings"]))
