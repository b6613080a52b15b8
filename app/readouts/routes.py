from typing import Annotated

import sqlalchemy as sa
from fastapi import Body, Path, Response

from app import db
from app.auth.permissions import Permission, requires
from app.decodes.schemas import Decode, DecodeCreate
from app.decodes.service import DECODE, draft_decode
from app.designs.routes import DesignId
from app.designs.store import cached_design, require_design
from app.jobs import web as jobs
from app.jobs.web import Wait
from app.readouts import examples, models
from app.readouts.interpret import interpret
from app.readouts.models import ReadoutRow
from app.readouts.schemas import Readout, ReadoutCreate
from app.readouts.service import describe_readout, draft_readout
from app.schemas import Page
from app.web.paging import Paging
from app.web.problems import problems
from app.web.routing import make_router
from app.web.storing import Draft, Storing

router = make_router("Readouts")

ReadoutId = Annotated[str, Path(description="A decode's `readout_id`.")]


@router.post(
    "/designs/{design_id}/readouts",
    status_code=202,
    response_model=Decode,
    responses=problems(429),
    summary="Post a plate's results",
    dependencies=[requires(Permission.POST_READOUT)],
)
async def create_readout(
    design_id: DesignId,
    body: Annotated[ReadoutCreate, Body(openapi_examples=examples.READOUTS)],
    storing: Storing,
    wait: Wait = 0,
) -> Response:
    """Stores the readout, queues its decode, and answers with the decode.

    With `wait` the answer holds the result. Without, fetch it from the `Location`.
    """

    def prepare() -> Draft:
        design = cached_design(design_id)
        return draft_readout(design, interpret(design, body), body, storing.actor)

    return await jobs.start(DECODE, storing, prepare, wait)


@router.get(
    "/designs/{design_id}/readouts",
    summary="List a design's readouts",
    dependencies=[requires(Permission.READ)],
)
def list_readouts(design_id: DesignId, page: Paging) -> Page[Readout]:
    """Newest first."""
    require_design(design_id)
    query = sa.select(ReadoutRow).where(ReadoutRow.design_id == design_id)
    with db.read() as session:
        rows, cursor = page.fetch(session, query, ReadoutRow.id)
    return Page(items=[describe_readout(row) for row in rows], next_cursor=cursor)


@router.get(
    "/readouts/{readout_id}",
    summary="Get a readout",
    dependencies=[requires(Permission.READ_DECODE)],
)
def get_readout(readout_id: ReadoutId) -> Readout:
    """What each pool read, and how that was called."""
    return describe_readout(models.get_readout(readout_id))


@router.post(
    "/readouts/{readout_id}/decodes",
    status_code=202,
    response_model=Decode,
    responses=problems(429),
    summary="Decode a readout again",
    dependencies=[requires(Permission.WRITE)],
)
async def create_decode(
    readout_id: ReadoutId,
    storing: Storing,
    body: Annotated[DecodeCreate | None, Body(openapi_examples=examples.DECODES)] = None,
    wait: Wait = 0,
) -> Response:
    """A new decode, with other settings or with samples since tested alone.

    It takes nothing from the readout's earlier decodes, which stay as they are.
    """

    def prepare() -> Draft:
        row = models.get_readout(readout_id)
        design = cached_design(row.design_id)
        return draft_decode(design, row.id, row.read().y, body or DecodeCreate(), storing.actor)

    return await jobs.start(DECODE, storing, prepare, wait)
