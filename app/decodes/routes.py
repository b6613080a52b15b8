from typing import Annotated

from fastapi import Path, Query, Request, Response

from app.auth.permissions import Permission, requires
from app.decodes.schemas import Decode, SampleFinding
from app.decodes.service import DECODE, findings
from app.jobs import web as jobs
from app.jobs.kinds import Status
from app.jobs.web import Wait
from app.schemas import Page
from app.web.paging import Paging
from app.web.problems import problems
from app.web.routing import make_router

router = make_router("Decodes")

DecodeId = Annotated[str, Path(description="The `id` that posting a readout gave.")]


@router.get(
    "/decodes/{decode_id}",
    response_model=Decode,
    summary="Get a decode",
    dependencies=[requires(Permission.READ_DECODE)],
)
async def get_decode(decode_id: DecodeId, wait: Wait = 0) -> Response:
    """Its state, and once it has succeeded its `result`, with a call for every sample."""
    return await jobs.show(DECODE, decode_id, wait)


@router.get(
    "/decodes",
    response_model=Page[Decode],
    summary="List decodes",
    dependencies=[requires(Permission.READ)],
)
def list_decodes(
    page: Paging,
    status: Annotated[Status | None, Query(description="Only decodes in this state.")] = None,
    design_id: Annotated[str | None, Query(description="Only those of this design.")] = None,
    readout_id: Annotated[str | None, Query(description="Only those of this readout.")] = None,
    sample_id: Annotated[str | None, Query(description="Only those with this sample.")] = None,
) -> Response:
    """Newest first. A page of very large results holds fewer than `limit`."""
    return jobs.listing(
        DECODE, page, status=status, design_id=design_id, readout_id=readout_id, sample_id=sample_id
    )


@router.post(
    "/decodes/{decode_id}/cancel",
    response_model=Decode,
    responses=problems(409),
    summary="Cancel a decode",
    dependencies=[requires(Permission.WRITE)],
)
def cancel_decode(decode_id: DecodeId, request: Request) -> Response:
    """Stops a decode that is queued or running. Its readout is kept."""
    return jobs.cancel(DECODE, decode_id, request)


@router.get("/results", summary="Look up a sample", dependencies=[requires(Permission.READ)])
def list_results(
    sample_id: Annotated[str, Query(description="The sample's id.", examples=["17"])], page: Paging
) -> Page[SampleFinding]:
    """The sample's call in each decode that has succeeded, over all designs, newest first."""
    return findings(sample_id, page)
