from typing import Annotated

from fastapi import Body, Path, Query, Request, Response

from app.core.jobs import web as jobs
from app.core.jobs.kinds import Status
from app.core.jobs.web import Wait
from app.core.schemas import Page
from app.core.web.paging import Paging
from app.core.web.permissions import Permission, requires
from app.core.web.problems import problems
from app.core.web.routing import make_router
from app.core.web.storing import Storing
from app.planning import examples
from app.planning.schemas import (
    AssayFit,
    AssayFitCreate,
    DesignSearch,
    DesignSearchCreate,
    PriorFit,
    PriorFitCreate,
    Simulation,
    SimulationCreate,
)
from app.planning.service import (
    DESIGN_SEARCH,
    SIMULATION,
    draft_search,
    draft_simulation,
    fit,
    fit_cts,
)

router = make_router("Planning")

SimulationId = Annotated[str, Path(description="The `id` that `POST /v1/simulations` gave.")]
SearchId = Annotated[str, Path(description="The `id` that `POST /v1/design-searches` gave.")]
StatusFilter = Annotated[Status | None, Query(description="Only those in this state.")]


@router.post(
    "/simulations",
    status_code=202,
    response_model=Simulation,
    responses=problems(404, 429),
    summary="Measure a design by simulation",
    dependencies=[requires(Permission.WRITE)],
)
async def create_simulation(
    body: Annotated[SimulationCreate, Body(openapi_examples=examples.SIMULATIONS)],
    storing: Storing,
    wait: Wait = 0,
) -> Response:
    """Draws plates from the design's prior and decodes them as real plates are decoded."""
    return await jobs.start(
        SIMULATION, storing, lambda: draft_simulation(body, storing.actor), wait
    )


@router.get(
    "/simulations",
    response_model=Page[Simulation],
    summary="List simulations",
    dependencies=[requires(Permission.READ)],
)
def list_simulations(
    page: Paging,
    status: StatusFilter = None,
    design_id: Annotated[str | None, Query(description="Only those of this design.")] = None,
) -> Response:
    """Newest first."""
    return jobs.show_page(SIMULATION, page, status=status, design_id=design_id)


@router.get(
    "/simulations/{simulation_id}",
    response_model=Simulation,
    summary="Get a simulation",
    dependencies=[requires(Permission.READ)],
)
async def get_simulation(simulation_id: SimulationId, wait: Wait = 0) -> Response:
    """Its progress, and once it has succeeded its `result`: each figure with a 95% interval."""
    return await jobs.show(SIMULATION, simulation_id, wait)


@router.post(
    "/simulations/{simulation_id}/cancel",
    response_model=Simulation,
    responses=problems(409),
    summary="Cancel a simulation",
    dependencies=[requires(Permission.WRITE)],
)
def cancel_simulation(simulation_id: SimulationId, request: Request) -> Response:
    """Stops a simulation that is queued or running."""
    return jobs.cancel(SIMULATION, simulation_id, request)


@router.post(
    "/design-searches",
    status_code=202,
    response_model=DesignSearch,
    responses=problems(429),
    summary="Search for the best design",
    dependencies=[requires(Permission.WRITE)],
)
async def create_design_search(
    body: Annotated[DesignSearchCreate, Body(openapi_examples=examples.SEARCHES)],
    storing: Storing,
    wait: Wait = 0,
) -> Response:
    """Races matrices on simulated plates, then measures the winner on fresh ones.

    It stores no design: post the result's `design` to `/v1/designs`.
    """
    return await jobs.start(DESIGN_SEARCH, storing, lambda: draft_search(body, storing.actor), wait)


@router.get(
    "/design-searches",
    response_model=Page[DesignSearch],
    summary="List design searches",
    dependencies=[requires(Permission.READ)],
)
def list_design_searches(page: Paging, status: StatusFilter = None) -> Response:
    """Newest first."""
    return jobs.show_page(DESIGN_SEARCH, page, status=status)


@router.get(
    "/design-searches/{search_id}",
    response_model=DesignSearch,
    summary="Get a design search",
    dependencies=[requires(Permission.READ)],
)
async def get_design_search(search_id: SearchId, wait: Wait = 0) -> Response:
    """Its progress, and once it has succeeded its `result`, with the body of the best design."""
    return await jobs.show(DESIGN_SEARCH, search_id, wait)


@router.post(
    "/design-searches/{search_id}/cancel",
    response_model=DesignSearch,
    responses=problems(409),
    summary="Cancel a design search",
    dependencies=[requires(Permission.WRITE)],
)
def cancel_design_search(search_id: SearchId, request: Request) -> Response:
    """Stops a search that is queued or running."""
    return jobs.cancel(DESIGN_SEARCH, search_id, request)


@router.post(
    "/priors/fit", summary="Fit a prior to past cohorts", dependencies=[requires(Permission.PLAN)]
)
def fit_prior(body: Annotated[PriorFitCreate, Body(openapi_examples=examples.FITS)]) -> PriorFit:
    """The fit is smoothed, so that nothing unseen becomes impossible. Stores nothing."""
    return fit(body)


@router.post(
    "/assays/fit",
    summary="Fit an assay to validation data",
    dependencies=[requires(Permission.PLAN)],
)
def fit_assay(body: Annotated[AssayFitCreate, Body(openapi_examples=examples.ASSAYS)]) -> AssayFit:
    """A key that the data do not speak to keeps its default, with a warning. Stores nothing."""
    return fit_cts(body)
