"""A decode as a report."""

from collections.abc import Iterator
from dataclasses import replace

from app.core.errors import Conflict
from app.decodes.findings import Finding, Findings
from app.decodes.store import get_decode, succeeded_decodes_of
from app.exports.report import Assayed, Line, Report, Specimen, notes_on, status_of, with_basis
from app.exports.settings import ReportSettings
from app.labfiles.messages import blocking
from poolwise_client.wording import NEGATIVE, NOT_TESTED


def on_its_own(findings: Findings, loinc_code: str | None) -> Report:
    """With ids that no other decode shares."""
    decode = findings.decode
    assert decode.finished_at is not None
    assayed = Assayed(None, loinc_code or ReportSettings.get().loinc_code)
    notes = notes_on("pooled", findings.codes)
    specimens = []
    for finding, final in _with_finality(findings):
        outcome, own = finding.outcome, findings.result.samples[finding.position]
        basis = None if outcome is NOT_TESTED else finding.basis
        line = Line(
            assayed,
            status_of(outcome, final=final),
            outcome,
            basis,
            finding.probability,
            decode.finished_at,
            notes if basis == "pooled" else [],
        ).with_cts(own.measured_ct, own.ct, findings.result.detection_limit_ct)
        specimens.append(Specimen(finding.sample.id, [line]))
    sample_ids = findings.design.sample_ids
    return Report("decode", decode.id, decode.id, decode.finished_at, sample_ids, specimens)


def as_latest(findings: Findings, loinc_code: str | None) -> Report:
    """To be filed over the earlier decodes of its readout."""
    decode = findings.decode
    *earlier, latest = succeeded_decodes_of(decode.readout_id)
    if latest != decode.id:
        raise Conflict(
            "this decode's readout has been decoded again, and filing it would overwrite the later"
            f" results; ask for /v1/decodes/{latest}/fhir"
        )
    overturned = _overturned([*(Findings.of(get_decode(id)) for id in earlier), findings])
    report, specimens = on_its_own(findings, loinc_code), []
    for specimen in report.specimens:
        [line] = specimen.lines
        line = line._replace(outcome=with_basis(line.outcome, line.basis))
        if specimen.sample_id in overturned:
            reopened = notes_on(None, [], reopened=line.status == "preliminary")
            line = line._replace(status="corrected", notes=[*reopened, *line.notes])
        specimens.append(specimen._replace(lines=[line]))
    return replace(report, scope=decode.readout_id, specimens=specimens)


def _with_finality(findings: Findings) -> Iterator[tuple[Finding, bool]]:
    released = (
        not blocking(findings.warnings) and ReportSettings.get().fhir_negative_status == "final"
    )
    for finding in findings:
        settled = finding.basis == "individual" or finding.outcome is NOT_TESTED
        yield finding, settled or (released and finding.outcome is NEGATIVE)


def _overturned(decodes: list[Findings]) -> set[str]:
    """The samples whose result has changed since it was first final."""
    first_final, overturned = {}, set()
    for findings in decodes:
        for finding, final in _with_finality(findings):
            id, now = finding.sample.id, (finding.outcome, final)
            if id not in first_final:
                if final:
                    first_final[id] = now
            elif first_final[id] != now:
                overturned.add(id)
    return overturned
