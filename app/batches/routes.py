from collections.abc import Callable
from functools import partial
from typing import Annotated

from fastapi import Body, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.batches import answers, examples, service, store
from app.batches.first_round import first_round
from app.batches.schemas import (
    Amendment,
    Batch,
    BatchCreate,
    BatchId,
    BatchMatch,
    BatchPlan,
    BatchResults,
    BatchSummary,
    FoundResult,
    History,
    RoundFileQuery,
    RoundReadout,
    Status,
)
from app.batches.service import WaitedFor
from app.core.jobs.web import Wait
from app.core.schemas import Page
from app.core.web.idempotency import stored_under
from app.core.web.paging import Paging
from app.core.web.periods import Period
from app.core.web.permissions import Permission, requires
from app.core.web.problems import problems
from app.core.web.routing import json_response, make_router
from app.core.web.storing import Draft, Receipt, Sender, Storer, Storing, actor_of
from app.core.web.uploads import Uploads, file_body, named, reading_in_turn

router = make_router("Batches")
# Listed apart, or trying the routes of /docs in order would delete the batch before its use.
operation_router = make_router("Operation")

BatchBody = Annotated[BatchCreate, Body(openapi_examples=examples.BATCHES)]
Number = Annotated[int, Path(description="The round's `number`, from 1.", examples=[1])]
OfSample = Annotated[str | None, Query(description="Only this sample's.")]


def _current(batch_id: str) -> Response:
    return json_response(answers.describe(store.get_batch(batch_id)))


async def _store(
    storing: Storer, prepare: Callable[[], Draft], status: int, wait: float = 0
) -> Response:
    return await _answer(await storing.store(prepare, keep_answer=False), status, wait)


async def _answer(receipt: Receipt, status: int, wait: float) -> Response:
    """Every answer, a replay too, is the batch as it now stands."""
    if wait:
        await service.until_decoded(receipt.id, wait)
    answer = await run_in_threadpool(_current, receipt.id)
    return receipt.respond(status, "/v1/batches", bytes(answer.body))


@router.post(
    "/batches",
    status_code=201,
    response_model=Batch,
    summary="Start a batch",
    dependencies=[requires(Permission.WRITE)],
)
async def create_batch(body: BatchBody, storing: Storing) -> Response:
    """Chooses round 1 to reach a final result for every sample at the least expected cost."""
    return await _store(storing, partial(service.draft_batch, body, storing.actor), 201)


@router.get("/batches", summary="List batches", dependencies=[requires(Permission.READ)])
def list_batches(
    page: Paging,
    period: Period,
    status: Annotated[Status | None, Query(description="Only batches in this state.")] = None,
    series: Annotated[str | None, Query(description="Only those of this series.")] = None,
    name: Annotated[str | None, Query(description="Only those with this name.")] = None,
    sample_id: Annotated[str | None, Query(description="Only those with this sample.")] = None,
) -> Page[BatchSummary]:
    """Newest first, without their rounds."""
    start, end = period
    return store.list_batches(
        page, status=status, series=series, name=name, sample_id=sample_id, start=start, end=end
    )


@router.get(
    "/batches/{batch_id}",
    response_model=Batch,
    summary="Get a batch",
    dependencies=[requires(Permission.READ_DECODE)],
)
def get_batch(batch_id: WaitedFor) -> Response:
    """Its `status` says what to do next. `wait` holds the answer while it is `decoding`."""
    return _current(batch_id)


@router.post(
    "/batches/{batch_id}/rounds/{number}/readouts",
    status_code=202,
    response_model=Batch,
    responses=problems(409, 429),
    summary="Post a round's results",
    dependencies=[requires(Permission.POST_READOUT)],
)
async def create_round_readout(
    batch_id: BatchId,
    number: Number,
    body: Annotated[RoundReadout, Body(openapi_examples=examples.READOUTS)],
    storing: Storing,
    wait: Wait = 0,
) -> Response:
    """Stores the readings, and decodes all rounds together. A second post replaces the first."""
    prepare = partial(service.draft_from_body, batch_id, number, body, Sender.of(storing.request))
    return await _store(storing, prepare, 202, wait)


@router.post(
    "/batches/{batch_id}/rounds/{number}/readouts/file",
    status_code=202,
    response_model=Batch,
    responses=problems(409, 429),
    summary="Post a round's results as a file",
    openapi_extra=file_body(examples.PLATES, several=True),
    dependencies=[requires(Permission.POST_READOUT)],
)
async def create_round_readout_from_file(
    batch_id: BatchId,
    number: Number,
    asked: Annotated[RoundFileQuery, Query()],
    uploads: Uploads,
    storing: Storing,
) -> Response:
    """One upload gives every analyte its readings. Send a multipart field `file` for each plate."""
    uploads = named(uploads, asked.filename)
    sender = Sender.of(storing.request)
    draft = partial(
        service.draft_from_files, batch_id, number, uploads, asked, sender, asked.reason
    )
    content = "".join(upload.sha256 for upload in uploads).encode()
    async with reading_in_turn():
        receipt = await storing.store(draft, content=content, keep_answer=False)
    return await _answer(receipt, 202, asked.wait)


@router.post(
    "/batches/{batch_id}/rounds",
    status_code=201,
    response_model=Batch,
    responses=problems(409),
    summary="Make the next round",
    dependencies=[requires(Permission.WRITE)],
)
async def create_round(batch_id: BatchId, storing: Storing) -> Response:
    """For a batch that `needs_round`. The round's worklist and sheet are its design's."""
    return await _store(storing, partial(service.draft_round, batch_id, storing.actor), 201)


@router.post(
    "/batches/{batch_id}/amendments",
    status_code=202,
    response_model=Batch,
    responses=problems(409, 429),
    summary="Amend a batch",
    dependencies=[requires(Permission.WRITE)],
)
async def create_amendment(
    batch_id: BatchId,
    body: Annotated[Amendment, Body(openapi_examples=examples.AMENDMENTS)],
    storing: Storing,
    wait: Wait = 0,
) -> Response:
    """Records an empty tube, a wrong well or a single test, accepts a held plate, or undoes one."""
    prepare = partial(service.draft_amendment, batch_id, body, storing.actor)
    return await _store(storing, prepare, 202, wait)


@router.get(
    "/batches/{batch_id}/results",
    response_model=BatchResults,
    summary="Get a batch's results",
    dependencies=[requires(Permission.READ_DECODE)],
)
def get_batch_results(batch_id: WaitedFor, sample_id: OfSample = None) -> Response:
    """The one current result of each sample for each analyte. Report those that are `final`."""
    return json_response(store.get_results(batch_id, sample_id))


@router.get(
    "/batches/{batch_id}/history",
    response_model=History,
    summary="Get a batch's history",
    dependencies=[requires(Permission.READ)],
)
def get_batch_history(batch_id: BatchId, sample_id: OfSample = None) -> Response:
    """Each round, plate and amendment, with who sent it, and each change of a result."""
    return json_response(answers.history(batch_id, sample_id))


@router.get(
    "/batch-results",
    summary="Look up a sample in batches",
    dependencies=[requires(Permission.READ)],
)
def list_batch_results(
    sample_id: Annotated[str, Query(description="The sample's id.", examples=["17"])], page: Paging
) -> Page[FoundResult]:
    """Its current result in each batch, newest first. `limit` counts batches."""
    return store.find_sample(sample_id, page)


@router.get(
    "/batch-lookup",
    summary="Find the batch that a plate belongs to",
    dependencies=[requires(Permission.POST_READOUT)],
)
def look_up_batch(
    batch: Annotated[
        str,
        Query(description="A batch's id or name, or a round's `design_id`.", examples=["Monday"]),
    ],
    request: Request,
    sha256: Annotated[
        list[str] | None, Query(max_length=100, description="Of a plate's file; see `has_file`.")
    ] = None,
    idempotency_key: Annotated[str | None, Query(description="See `key_used`.")] = None,
) -> Page[BatchMatch]:
    """At most 50, the unfinished first. It names no sample, so an instrument's key may ask."""
    stored_id = idempotency_key and stored_under(actor_of(request), idempotency_key)
    return Page(items=answers.matches(batch, sha256 or [], stored_id), next_cursor=None)


@router.post("/batch-plans", summary="Weigh up a batch", dependencies=[requires(Permission.PLAN)])
def create_batch_plan(body: BatchBody) -> BatchPlan:
    """What the batch would cost, beside the other ways to test it. Stores nothing."""
    return first_round(body, compare=True).as_plan()


@operation_router.delete(
    "/batches/{batch_id}",
    status_code=204,
    summary="Delete a batch",
    dependencies=[requires(Permission.DELETE)],
)
def delete_batch(batch_id: BatchId, request: Request) -> None:
    """Removes it for good, with its results, its history, and the designs that it made."""
    store.delete_batch(batch_id, actor_of(request))
