"""A decode as CSV."""

from collections.abc import Iterator

from app.decodes.findings import Findings
from app.exports.settings import ReportSettings
from app.labfiles.safe_csv import Value, csv_lines

COLUMNS = (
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


def lines(findings: Findings) -> Iterator[str]:
    return csv_lines(_rows(findings))


def _rows(findings: Findings) -> Iterator[tuple[Value, ...]]:
    """Each row stands alone, as rows are sorted, filtered and imported one by one."""
    notice = ReportSettings.get().pooling_notice
    warnings = " ".join(findings.codes)
    yield COLUMNS
    for _, sample, call, basis, outcome, probability in findings:
        yield (
            sample.id,
            outcome.label.lower(),
            call,
            basis,
            None if probability is None else f"{probability:.6f}",
            sample.group,
            sample.plate,
            sample.well,
            findings.decode.id,
            warnings,
            notice if basis == "pooled" and call != "not_tested" else None,
        )
