from functools import partial
from typing import Annotated

from fastapi import Body, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.core.jobs import web as jobs
from app.core.jobs.kinds import Status
from app.core.jobs.web import Wait
from app.core.schemas import Page
from app.core.web.paging import Paging
from app.core.web.permissions import Permission, requires
from app.core.web.problems import problems
from app.core.web.routing import make_router
from app.core.web.storing import Sender, Storing
from app.core.web.uploads import Uploads, file_body, named, reading
from app.decodes import service
from app.decodes.examples import DECODES
from app.decodes.findings import find_sample
from app.decodes.schemas import Decode, DecodeCreate, DecodeId, ReadoutCreate, SampleFinding
from app.decodes.work import DECODE
from app.designs.schemas import DesignId
from app.designs.store import designs_holding, get_design
from app.readouts.examples import READOUTS
from app.readouts.files.examples import PLATES
from app.readouts.files.mapping import read_files
from app.readouts.files.schemas import ReadoutFileQuery
from app.readouts.schemas import ReadoutId

router = make_router("Decodes")
# Posting a readout answers with its decode, so is done here. /docs shows it with its like.
readouts_router = make_router("Readouts")
files_router = make_router("Files")


@readouts_router.post(
    "/designs/{design_id}/readouts",
    status_code=202,
    response_model=Decode,
    responses=problems(429),
    summary="Post a plate's results",
    dependencies=[requires(Permission.POST_READOUT)],
)
async def create_readout(
    design_id: DesignId,
    body: Annotated[ReadoutCreate, Body(openapi_examples=READOUTS)],
    storing: Storing,
    wait: Wait = 0,
) -> Response:
    """Stores the readout, queues its decode, and answers with the decode.

    With `wait` the answer holds the result. Without, fetch it from the `Location`.
    """
    prepare = partial(service.draft_from_body, design_id, body, Sender.of(storing.request))
    return await jobs.start(DECODE, storing, prepare, wait)


@files_router.post(
    "/designs/{design_id}/readouts/file",
    status_code=202,
    response_model=Decode,
    responses=problems(429),
    summary="Post a plate's results as a file",
    openapi_extra=file_body(PLATES, several=True),
    dependencies=[requires(Permission.POST_READOUT)],
)
async def create_readout_from_file(
    design_id: DesignId,
    asked: Annotated[ReadoutFileQuery, Query()],
    uploads: Uploads,
    storing: Storing,
) -> Response:
    """Reads the file, stores it with its readout, queues the decode, and answers with the decode.

    For a design over several plates, send a multipart field `file` for each, in plate order.
    """
    uploads = named(uploads, asked.filename)
    design = await run_in_threadpool(get_design, design_id)
    measured = await reading(lambda: read_files(design, uploads, asked))
    prepare = partial(service.draft_from_files, design, measured, asked, Sender.of(storing.request))
    content = "".join(upload.sha256 for upload in uploads).encode()
    return await jobs.start(DECODE, storing, prepare, asked.wait, content=content)


@readouts_router.post(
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
    body: Annotated[DecodeCreate | None, Body(openapi_examples=DECODES)] = None,
    wait: Wait = 0,
) -> Response:
    """A new decode, with other settings or with samples since tested alone.

    Its `absent` and `corrections` add to the readout's. It takes nothing from earlier decodes,
    which stay as they are.
    """
    prepare = partial(service.draft_again, readout_id, body or DecodeCreate(), storing.actor)
    return await jobs.start(DECODE, storing, prepare, wait)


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
    filters = {"status": status, "design_id": design_id, "readout_id": readout_id}
    return jobs.show_page(DECODE, page, **filters, designs=designs_holding(sample_id))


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
    return find_sample(sample_id, page)
