"""What the result page shows. Each list is bounded, and the page says what a bound left out."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import gt
from app.core.errors import NotFound
from app.core.schemas import Estimate
from app.decodes.findings import Finding, Findings
from app.decodes.schemas import Decode
from app.decodes.store import later_decode
from app.designs.store import cached_design
from app.exports.settings import ReportSettings
from app.pages import plates
from app.pages.chart import Chart
from app.pages.plates import Plate
from app.readouts.models import ReadoutDocument
from app.readouts.pipetting import as_pipetted
from app.readouts.schemas import Pipetting
from app.readouts.store import get_readout
from poolwise_client.wording import NEGATIVE, OUTCOMES

MOST_ROWS = 500
MOST_NEGATIVES = 2_000
MOST_POOLS_A_ROW = 24
MOST_PLATES = 6


class Chip(NamedTuple):
    address: str
    look: str
    said: str


class Row(NamedTuple):
    finding: Finding
    pools: list[Chip]
    more_pools: int
    ct: Estimate | None
    measured_ct: float | None


def context(decode: Decode, sample_id: str | None, plate: int | None) -> dict[str, Any]:
    design = cached_design(decode.design_id)
    stored = get_readout(decode.readout_id)
    readout = stored.read()
    every_plate = plates.as_read(
        design, readout, decode.result.suspect_pools if decode.result else ()
    )
    drawn = _to_draw(every_plate, plate)
    wide = len(drawn) > 1 or design.document.plate.wells > 96
    shown = {
        "decode": decode,
        "design": design,
        "readout": readout,
        "read_at": stored.created_at,
        "read_by": stored.created_by,
        "source": readout.source or {},
        "warnings": decode.result.warnings if decode.result else readout.warnings,
        "plate_numbers": [plate.number for plate in every_plate],
        "plates": drawn,
        "wide": wide,
        "settings": ReportSettings.get(),
        "later": later_decode(decode),
    }
    if decode.result is None:
        return shown
    return shown | _calls(Findings.of(decode), readout, sample_id, wide)


def _calls(
    findings: Findings, readout: ReadoutDocument, sample_id: str | None, wide: bool
) -> dict[str, Any]:
    design, decode, cohort = findings.design, findings.decode, list(findings)
    groups = {outcome: [f for f in cohort if f.outcome is outcome] for outcome in OUTCOMES}
    listed = [
        finding
        for outcome, group in groups.items()
        for finding in (_alone(group) if outcome is NEGATIVE else _likeliest_first(group))
    ]
    negatives = [finding.sample.id for finding in groups[NEGATIVE] if finding.basis == "pooled"]
    sought = design.sample_index.get(sample_id or "")
    if sought is None and sample_id:
        sought = design.sample_index.get(sample_id.strip())
    matrix = as_pipetted(design, Pipetting(absent=decode.absent, corrections=decode.corrections))
    return {
        "result": findings.result,
        "has_probabilities": findings.has_probabilities,
        "distrust": findings.distrust,
        "counts": {outcome: len(group) for outcome, group in groups.items()},
        "rows": [_row(findings, matrix, readout, finding) for finding in listed[:MOST_ROWS]],
        "rows_left_out": max(len(listed) - MOST_ROWS, 0),
        "negatives": negatives if len(negatives) <= MOST_NEGATIVES else None,
        "sample_id": sample_id,
        "sought": None if sought is None else _row(findings, matrix, readout, cohort[sought]),
        "chart": Chart(cohort, 1040 if wide else 520),
    }


def _alone(group: list[Finding]) -> list[Finding]:
    return [finding for finding in group if finding.basis == "individual"]


def _likeliest_first(group: list[Finding]) -> list[Finding]:
    return sorted(group, key=lambda finding: -round(finding.probability or 0, 6))


def _row(findings: Findings, matrix: gt.Matrix, readout: ReadoutDocument, finding: Finding) -> Row:
    pools = matrix.pools_of(finding.position).tolist()
    chips = [
        Chip(findings.design.names.addresses[pool], plates.LOOKS[y], plates.READ_AS[y])
        for pool in pools[:MOST_POOLS_A_ROW]
        for y in [readout.y[pool]]
    ]
    # An estimate is worth no more than the probability that it comes with.
    own = findings.result.samples[finding.position]
    ct = None if finding.probability is None else own.ct
    return Row(finding, chips, len(pools) - len(chips), ct, own.measured_ct)


def _to_draw(every_plate: Sequence[Plate], asked: int | None) -> list[Plate]:
    if asked is None:
        chosen = sorted(every_plate, key=lambda plate: not plate.doubted)[:MOST_PLATES]
        return sorted(chosen, key=lambda plate: plate.number)
    if chosen := [plate for plate in every_plate if plate.number == asked]:
        return chosen
    raise NotFound(f"this design has no pool on plate {asked}")
