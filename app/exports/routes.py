from collections.abc import Iterator
from typing import Annotated

from fastapi import Depends, Query, Response
from fastapi.responses import StreamingResponse

from app.batches.service import WaitedFor as WaitedForBatch
from app.core.schemas import LOINC_PATTERN
from app.core.web.html import NO_STORE
from app.core.web.permissions import Permission, requires
from app.core.web.problems import problems
from app.core.web.routing import CsvResponse, attachment, in_pieces, make_router
from app.decodes.findings import Findings
from app.decodes.service import WaitedFor
from app.exports import fhir, hl7, table
from app.exports.batch import BatchFindings
from app.exports.decode import as_latest, on_its_own
from app.exports.report import Report
from app.labfiles.safe_csv import Value, csv_lines

router = make_router("Reports")


class FhirResponse(StreamingResponse):
    media_type = fhir.MEDIA_TYPE


class Hl7Response(StreamingResponse):
    media_type = hl7.MEDIA_TYPE


_BUNDLE = {200: {"content": {fhir.MEDIA_TYPE: {"schema": {"type": "object"}}}}}
LoincCode = Annotated[
    str | None,
    Query(pattern=LOINC_PATTERN, description="The test's code, if not the service's setting."),
]


def _batch_report(
    batch_id: WaitedForBatch,
    since: Annotated[
        int | None,
        Query(ge=0, description="Only the samples whose result changed after this revision."),
    ] = None,
    sample_id: Annotated[list[str] | None, Query(description="Only these samples.")] = None,
    loinc_code: LoincCode = None,
) -> tuple[Report, dict[str, str]]:
    findings = BatchFindings.of(batch_id)
    headers = NO_STORE | {"Poolwise-Revision": str(findings.results.revision)}
    return findings.report(loinc_code, since, [id for id in sample_id or () if id]), headers


#: With the headers of its answer.
BatchReport = Annotated[tuple[Report, dict[str, str]], Depends(_batch_report)]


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
    responses=_BUNDLE | problems(409),
    summary="Get the calls as a FHIR Bundle",
    dependencies=[requires(Permission.READ_DECODE)],
)
def get_fhir(
    decode: WaitedFor,
    loinc_code: LoincCode = None,
    type: Annotated[
        fhir.BundleType,
        Query(description="A server files a `transaction`, over the readout's earlier decodes."),
    ] = "collection",
) -> Response:
    """An Observation for each sample, `preliminary` until the sample has been tested alone."""
    report = (as_latest if type == "transaction" else on_its_own)(Findings.of(decode), loinc_code)
    return FhirResponse(in_pieces(fhir.pieces(report, type)), headers=NO_STORE)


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


@router.get(
    "/batches/{batch_id}/fhir",
    response_class=FhirResponse,
    status_code=200,
    responses=_BUNDLE | problems(409),
    summary="Get a batch's results as a FHIR transaction",
    dependencies=[requires(Permission.READ_DECODE)],
)
def get_batch_fhir(asked: BatchReport) -> Response:
    """Post it to a FHIR server's base, as often as you like: each result replaces its last."""
    report, headers = asked
    return FhirResponse(in_pieces(fhir.pieces(report, "transaction")), headers=headers)


@router.get(
    "/batches/{batch_id}/hl7",
    response_class=Hl7Response,
    status_code=200,
    responses=problems(409),
    summary="Download a batch's results as HL7 v2.5.1",
    dependencies=[requires(Permission.READ_DECODE)],
)
def get_batch_hl7(asked: BatchReport) -> Response:
    """An `ORU^R01` message for each sample. The header `Poolwise-Revision` is the next `since`."""
    report, headers = asked
    return Hl7Response(
        in_pieces(hl7.messages(report)),
        headers=headers | attachment(f"{report.scope}-results.hl7"),
        media_type=f"{hl7.MEDIA_TYPE}; charset=utf-8",
    )
