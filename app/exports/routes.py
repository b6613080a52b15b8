from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import StreamingResponse

from app.core.schemas import LOINC_PATTERN
from app.core.web.html import NO_STORE
from app.core.web.permissions import Permission, requires
from app.core.web.problems import problems
from app.core.web.routing import CsvResponse, attachment, in_pieces, make_router
from app.decodes.findings import Findings
from app.decodes.service import WaitedFor
from app.exports import fhir, table

router = make_router("Reports")


class FhirResponse(StreamingResponse):
    media_type = fhir.MEDIA_TYPE


@router.get(
    "/decodes/{decode_id}/results.csv",
    response_class=CsvResponse,
    status_code=200,
    responses=problems(409),
    summary="Download the calls as CSV",
    dependencies=[requires(Permission.READ_DECODE)],
)
def get_results_csv(decode: WaitedFor) -> Response:
    """A row for each sample, in cohort order. `result` is what to report."""
    findings = Findings.of(decode)
    headers = NO_STORE | attachment(f"{findings.decode.id}-results.csv")
    return CsvResponse(in_pieces(table.lines(findings)), headers=headers)


@router.get(
    "/decodes/{decode_id}/fhir",
    response_class=FhirResponse,
    status_code=200,
    responses={200: {"content": {fhir.MEDIA_TYPE: {"schema": {"type": "object"}}}}} | problems(409),
    summary="Get the calls as a FHIR Bundle",
    dependencies=[requires(Permission.READ_DECODE)],
)
def get_fhir(
    decode: WaitedFor,
    loinc_code: Annotated[
        str | None,
        Query(pattern=LOINC_PATTERN, description="The test's code, if not the service's setting."),
    ] = None,
) -> Response:
    """An Observation for each sample, `preliminary` until the sample has been tested alone."""
    findings = Findings.of(decode)
    return FhirResponse(in_pieces(fhir.pieces(findings, loinc_code)), headers=NO_STORE)
