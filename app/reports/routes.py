from collections.abc import Iterator
from itertools import islice
from typing import Annotated

from fastapi import Depends, Query, Request, Response
from fastapi.responses import HTMLResponse, StreamingResponse

from app.auth.permissions import Permission, requires
from app.decodes.routes import DecodeId
from app.decodes.service import get_decode
from app.designs.routes import CsvResponse, DesignId
from app.designs.store import get_design
from app.jobs import waiting
from app.jobs.web import Wait
from app.reports import fhir, result_page, sheet, table
from app.reports.findings import Findings
from app.reports.html import NO_STORE, render
from app.reports.settings import LOINC_PATTERN
from app.web.problems import problems
from app.web.routing import make_router

router = make_router("Reports")

_LINES_A_PIECE = 1_000


class FhirResponse(StreamingResponse):
    media_type = fhir.MEDIA_TYPE


async def _waited_for(decode_id: DecodeId, wait: Wait = 0) -> str:
    if wait:
        await waiting.until_ended(decode_id, wait)
    return decode_id


WaitedFor = Annotated[str, Depends(_waited_for)]


def _in_pieces(lines: Iterator[str]) -> Iterator[str]:
    while piece := "".join(islice(lines, _LINES_A_PIECE)):
        yield piece


@router.get(
    "/decodes/{decode_id}/report",
    response_class=HTMLResponse,
    summary="Show a decode as a page",
    dependencies=[requires(Permission.READ_DECODE)],
)
def get_report(
    request: Request,
    decode_id: WaitedFor,
    sample_id: Annotated[str | None, Query(description="Show this sample's call first.")] = None,
    plate: Annotated[int | None, Query(ge=1, description="Draw this plate alone.")] = None,
) -> Response:
    """The calls, the plate, the probabilities and the warnings, for a browser or a printer.

    Until the decode ends, the page says so and reloads itself.
    """
    context = result_page.context(get_decode(decode_id), sample_id, plate)
    return render(request, "result.html", **context)


@router.get(
    "/decodes/{decode_id}/results.csv",
    response_class=CsvResponse,
    status_code=200,
    responses=problems(409),
    summary="Download the calls as CSV",
    dependencies=[requires(Permission.READ_DECODE)],
)
def get_results_csv(decode_id: WaitedFor) -> Response:
    """A row for each sample, in cohort order. `result` is what to report."""
    findings = Findings.of(get_decode(decode_id))
    disposition = f'attachment; filename="{findings.decode.id}-results.csv"'
    headers = NO_STORE | {"Content-Disposition": disposition}
    return CsvResponse(_in_pieces(table.lines(findings)), headers=headers)


@router.get(
    "/decodes/{decode_id}/fhir",
    response_class=FhirResponse,
    status_code=200,
    responses={200: {"content": {fhir.MEDIA_TYPE: {"schema": {"type": "object"}}}}} | problems(409),
    summary="Get the calls as a FHIR Bundle",
    dependencies=[requires(Permission.READ_DECODE)],
)
def get_fhir(
    decode_id: WaitedFor,
    loinc_code: Annotated[
        str | None,
        Query(pattern=LOINC_PATTERN, description="The test's code, if not the service's setting."),
    ] = None,
) -> Response:
    """An Observation for each sample, `preliminary` until the sample has been tested alone."""
    findings = Findings.of(get_decode(decode_id))
    return FhirResponse(_in_pieces(fhir.pieces(findings, loinc_code)), headers=NO_STORE)


@router.get(
    "/designs/{design_id}/sheet",
    response_class=HTMLResponse,
    summary="Show the bench sheet",
    dependencies=[requires(Permission.READ)],
)
def get_sheet(
    request: Request, design_id: DesignId, asked: Annotated[sheet.SheetQuery, Query()]
) -> Response:
    """A page to print for pooling by hand, with a box to tick for each transfer."""
    return render(request, "sheet.html", **sheet.context(get_design(design_id), asked))
