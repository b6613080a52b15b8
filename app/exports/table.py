"""Results as CSV. Each row stands alone, as rows are sorted, filtered and imported one by one."""

from collections.abc import Iterator

from app.batches.schemas import CurrentResult
from app.decodes.findings import Findings
from app.decodes.schemas import SampleResult
from app.exports.batch import BatchFindings
from app.exports.settings import ReportSettings
from app.labfiles.safe_csv import Value

DECODE_COLUMNS = (
    "sample_id",
    "result",
    "call",
    "basis",
    "probability",
    "group",
    "source_plate",
    "source_well",
    "decode_id",
    "warnings",
    "notice",
)
BATCH_COLUMNS = (
    "sample_id",
    "analyte",
    "result",
    "final",
    "basis",
    "probability",
    "group",
    "source_plate",
    "source_well",
    "batch_id",
    "revision",
    "changed_at",
    "corrected",
    "warnings",
    "notice",
)
CT_COLUMNS = ("ct", "ct_low", "ct_high", "detection_limit_ct", "measured_ct")


def decode_rows(findings: Findings) -> Iterator[tuple[Value, ...]]:
    notice = ReportSettings.get().pooling_notice
    warnings = " ".join(findings.codes)
    # Only where Cts were used, so that other decodes keep their columns.
    result = findings.result
    with_cts = result.assay.ct is not None or any(each.measured_ct for each in result.samples)
    yield DECODE_COLUMNS + CT_COLUMNS * with_cts
    for position, sample, call, basis, outcome, probability in findings:
        yield (
            sample.id,
            outcome.label.lower(),
            call,
            basis,
            _chance(probability),
            sample.group,
            sample.plate,
            sample.well,
            findings.decode.id,
            warnings,
            notice if basis == "pooled" and call != "not_tested" else None,
            *(_cts(result.samples[position], result.detection_limit_ct) if with_cts else ()),
        )


def batch_rows(findings: BatchFindings) -> Iterator[tuple[Value, ...]]:
    notice = ReportSettings.get().pooling_notice
    warnings = " ".join(findings.codes)
    yield BATCH_COLUMNS + CT_COLUMNS
    for sample, item in findings:
        yield (
            sample.id,
            item.analyte,
            item.result,
            str(item.final).lower(),
            item.basis,
            _chance(item.probability),
            sample.group,
            sample.plate,
            sample.well,
            findings.batch.id,
            item.revision,
            f"{item.changed_at:%Y-%m-%dT%H:%M:%SZ}",
            str(item.corrected).lower(),
            warnings,
            notice if item.basis == "pooled" else None,
            *_cts(item, findings.detection_limit(item.analyte)),
        )


def _chance(probability: float | None) -> str | None:
    return None if probability is None else f"{probability:.6f}"


def _cts(line: SampleResult | CurrentResult, limit: float | None) -> tuple[str | None, ...]:
    own, measured = line.ct, line.measured_ct
    figures = (own.value, own.low, own.high, limit) if own else (None, None, None, limit)
    rounded = (None if figure is None else f"{figure:.1f}" for figure in figures)
    return *rounded, None if measured is None else f"{measured:g}"
