from collections.abc import Iterator
from typing import Annotated

import numpy as np
from fastapi import Body, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.core.schemas import Page
from app.core.web.paging import Paging
from app.core.web.permissions import Permission, requires
from app.core.web.problems import problems
from app.core.web.routing import CsvResponse, attachment, json_response, make_router
from app.core.web.storing import Storing, actor_of
from app.designs import examples, store
from app.designs.cohort import resolve_cohort
from app.designs.schemas import Design, DesignCreate, DesignId, DesignSummary, Plan
from app.designs.service import build_design, draft_design
from app.labfiles.safe_csv import write_csv

router = make_router("Designs")
# Listed apart, or trying the routes of /docs in order would delete the design before its use.
operation_router = make_router("Operation")

DesignBody = Annotated[DesignCreate, Body(openapi_examples=examples.DESIGNS)]


@router.post(
    "/designs",
    status_code=201,
    response_model=Design,
    summary="Design the pools for a cohort",
    dependencies=[requires(Permission.WRITE)],
)
async def create_design(body: DesignBody, storing: Storing) -> Response:
    """Makes or takes a matrix, places its pools in wells, and stores it. It never changes."""
    # A replay is written afresh from the design: compressing a large answer takes seconds.
    receipt = await storing.store(lambda: draft_design(body, storing.actor), keep_answer=False)
    answer = receipt.answer or await run_in_threadpool(
        lambda: store.get_design(receipt.id).answer()
    )
    return receipt.respond(201, "/v1/designs", answer)


@router.get("/designs", summary="List designs", dependencies=[requires(Permission.READ)])
def list_designs(
    page: Paging,
    sample_id: Annotated[str | None, Query(description="Only designs with this sample.")] = None,
) -> Page[DesignSummary]:
    """Newest first, without their samples and pools."""
    return store.list_designs(page, sample_id)


@router.get(
    "/designs/{design_id}",
    response_model=Design,
    summary="Get a design",
    dependencies=[requires(Permission.READ)],
)
def get_design(design_id: DesignId) -> Response:
    """The design, as it was answered when it was made."""
    return json_response(store.get_design(design_id).answer())


@router.get(
    "/designs/{design_id}/matrix.csv",
    response_class=CsvResponse,
    status_code=200,
    summary="Download the matrix",
    dependencies=[requires(Permission.READ)],
)
def get_matrix(design_id: DesignId) -> Response:
    """A row for each pool and a column for each sample, with 1 where the pool holds it."""
    design = store.get_design(design_id)
    return CsvResponse(_matrix_lines(design), headers=attachment(f"{design.id}-matrix.csv"))


def _matrix_lines(design: store.StoredDesign) -> Iterator[bytes]:
    yield write_csv([["pool", *design.sample_ids]])
    zeros = np.frombuffer(b",0" * design.matrix.n_samples, np.uint8)
    for pool in range(design.matrix.n_pools):
        cells = zeros.copy()
        cells[2 * design.matrix.members(pool) + 1] = ord("1")
        yield b"%d%b\r\n" % (pool + 1, cells.tobytes())


@operation_router.delete(
    "/designs/{design_id}",
    status_code=204,
    responses=problems(409),
    summary="Delete a design",
    dependencies=[requires(Permission.DELETE)],
)
def delete_design(design_id: DesignId, request: Request) -> None:
    """Removes it for good, with its readouts, files, decodes and simulations."""
    store.delete_design(design_id, actor_of(request))


@router.post("/plans", summary="Weigh up a design", dependencies=[requires(Permission.PLAN)])
def create_plan(body: DesignBody) -> Plan:
    """Answers with the size, analysis and warnings that the design would have. Stores nothing."""
    document, _ = build_design(body, resolve_cohort(body))
    return Plan(**{name: getattr(document, name) for name in Plan.model_fields})
