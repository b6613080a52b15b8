"""Figures over time, and the prevalence behind a count of pools."""

from collections import Counter
from dataclasses import asdict
from datetime import date, datetime, timedelta
from itertools import groupby

from app.core.errors import Invalid
from app.figures import store
from app.figures.schemas import By, Figures, Prevalence, PrevalenceCreate, Summary
from app.figures.store import Tally
from gt.analysis.prevalence import cohort_prevalence, pooled_prevalence


def summary(
    *,
    series: str | None = None,
    analyte: str | None = None,
    start: datetime | None = None,
    end: datetime | None = None,
    by: By = "day",
) -> Summary:
    """Unfinished batches count too: those with no positive are the first to finish."""
    tallies = store.tallies(series, analyte, start, end)
    periods = groupby(tallies, lambda tally: _start_of(tally.created_at.date(), by))
    return Summary(items=[_figures(day, list(batches)) for day, batches in periods])


def _start_of(day: date, by: By) -> date:
    return day - timedelta({"day": 0, "week": day.weekday(), "month": day.day - 1}[by])


def _figures(start: date, batches: list[Tally]) -> Figures:
    samples, positives = [b.samples for b in batches], [b.positives for b in batches]
    expected = [b.positives + b.expected for b in batches]
    most = [b.positives + b.unresolved for b in batches]
    return Figures(
        start=start,
        samples=sum(samples),
        tests=sum(b.tests for b in batches),
        positives=sum(positives),
        prevalence=Prevalence(**asdict(cohort_prevalence(samples, positives, expected, most))),
        unresolved=sum(b.unresolved for b in batches),
        batches=len(batches),
        unfinished=sum(b.status != "complete" for b in batches),
    )


def prevalence(body: PrevalenceCreate) -> Prevalence:
    tested, positive = Counter[int](), Counter[int]()
    for at, pools in enumerate(body.pools):
        if pools.positive > pools.tested:
            raise Invalid(
                f"positive is {pools.positive}, which is more than the {pools.tested} tested",
                f"/pools/{at}/positive",
            )
        tested[pools.size] += pools.tested
        positive[pools.size] += pools.positive
    if not tested.total():
        raise Invalid("no pool was tested", "/pools")
    estimate = pooled_prevalence(list(tested), list(tested.values()), list(positive.values()))
    return Prevalence(**asdict(estimate))
