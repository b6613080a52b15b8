"""From each analyte's decode to the lines of a batch's results, and to what its series learns."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from app.batches.models import CohortOutcome
from app.designs.store import StoredDesign
from gt.rounds import Result, Standing


class Line(NamedTuple):
    """One sample's result for one analyte. It is `decided` once no further test is due."""

    result: Result
    decided: bool
    basis: str | None
    probability: float | None
    ct: dict[str, Any] | None = None
    measured_ct: float | None = None


def lines_of(now: Standing, measured: Mapping[int, float], doubted: Collection[int]) -> list[Line]:
    """`measured` holds the Cts of single tests. Pools decide none of the `doubted` samples."""
    lines = []
    for at, (result, basis) in enumerate(zip(now.result, now.basis, strict=True)):
        line = Line(result, now.final[at], None if basis == "none" else basis, None)
        if basis == "individual" and result in ("positive", "negative"):
            # As in a plain decode, a single test is taken as right.
            line = line._replace(probability=float(result == "positive"))
        elif line.basis:
            line = line._replace(probability=now.probability[at])
        if basis == "pooled" and at in doubted:
            line = line._replace(result="pending", decided=False)
        if at in now.own_cts:
            line = line._replace(ct=vars(now.own_cts[at]))
        lines.append(line._replace(measured_ct=measured.get(at)) if result == "positive" else line)
    return lines


def cohort_outcome(cohort: StoredDesign, lines: Mapping[str, Sequence[Line]]) -> CohortOutcome:
    """Of the samples that were read, with their groups as numbers.

    Leaving the inconclusive out would leave out most positives, so as many of them count as
    positive as their probabilities add up to.
    """
    numbers: dict[str, int] = {}
    groups = [
        None if sample.group is None else numbers.setdefault(sample.group, len(numbers))
        for sample in cohort.document.samples
    ]
    cohorts = {}
    for name, own in lines.items():
        chances = {
            at: line.probability if line.result == "inconclusive" else line.result != "negative"
            for at, line in enumerate(own)
            if line.probability is not None
        }
        counted = np.floor(np.cumsum([0.5, *chances.values()]))
        if chances:
            positives = np.flatnonzero(np.diff(counted)).tolist()
            own_groups = [groups[at] for at in chances] if numbers else None
            cohorts[name] = len(chances), positives, own_groups
    return CohortOutcome(cohorts=cohorts)
