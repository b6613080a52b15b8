from collections.abc import Iterator
from typing import Annotated

from fastapi import Query, Response
from fastapi.responses import StreamingResponse

from app.batches.service import WaitedFor as WaitedForBatch
from app.core.schemas import LOINC_PATTERN
from app.core.web.html import NO_STORE
from app.core.web.permissions import Permission, requires
from app.core.web.problems import problems
from app.core.web.routing import CsvResponse, attachment, in_pieces, make_router
from app.decodes.findings import Findings
from app.decodes.service import WaitedFor
from app.exports import fhir, table
from app.exports.batch import BatchFindings
from app.labfiles.safe_csv import Value, csv_lines

router = make_router("Reports")


class FhirResponse(StreamingResponse):
    media_type = fhir.MEDIA_TYPE


def _csv(id: str, rows: Iterator[tuple[Value, ...]]) -> Response:
    headers = NO_STORE | attachment(f"{id}-results.csv")
    return CsvResponse(in_pieces(csv_lines(rows)), headers=headers)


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
    return _csv(decode.id, table.decode_rows(Findings.of(decode)))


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


@router.get(
    "/batches/{batch_id}/results.csv",
    response_class=CsvResponse,
    status_code=200,
    responses=problems(409),
    summary="Download a batch's results as CSV",
    dependencies=[requires(Permission.READ_DECODE)],
)
def get_batch_csv(batch_id: WaitedForBatch) -> Response:
    """A row for each sample and analyte, in cohort order. Report those that are `final`."""
    return _csv(batch_id, table.batch_rows(BatchFindings.of(batch_id)))
