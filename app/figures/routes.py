from typing import Annotated

from fastapi import Body, Query

from app.core.web.periods import Period
from app.core.web.permissions import Permission, requires
from app.core.web.routing import make_router
from app.figures import examples, service
from app.figures.schemas import By, Prevalence, PrevalenceCreate, Summary

router = make_router("Reports")


@router.get("/summary", summary="Get figures over time", dependencies=[requires(Permission.READ)])
def get_summary(
    period: Period,
    series: Annotated[str | None, Query(description="Only the batches of this series.")] = None,
    analyte: Annotated[
        str | None, Query(description="Where left out, a sample is positive if any analyte is.")
    ] = None,
    by: Annotated[By, Query(description="The length of a period.")] = "day",
) -> Summary:
    """Samples, tests, positives and prevalence, by the period in which batches were made."""
    start, end = period
    return service.summary(series=series, analyte=analyte, start=start, end=end, by=by)


@router.post(
    "/prevalence",
    summary="Estimate prevalence from pools alone",
    dependencies=[requires(Permission.PLAN)],
)
def estimate_prevalence(
    body: Annotated[PrevalenceCreate, Body(openapi_examples=examples.POOLS)],
) -> Prevalence:
    """For surveillance that names no sample. The test is taken as never wrong. Stores nothing."""
    return service.prevalence(body)
