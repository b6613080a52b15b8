"""Warnings on a batch's readings: contradictions are shown, and never averaged away."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gt.arrays import Flags
from gt.assays import UNREAD
from gt.notices import Notice
from gt.rounds.calls import Calls


@dataclass(frozen=True)
class RoundNotice(Notice):
    """Its `pools` are those of `round`, from 0. A code comes at most once for each round."""

    round: int | None = None


def round_notices(
    calls: Calls, earlier: list[Calls], not_tested: Flags, overruled: Flags
) -> Iterator[RoundNotice]:
    """`overruled` marks the samples with a single test that is not their result."""
    evidence, assay = calls.evidence, calls.evidence.assay

    def on_pools(code: str, message: str, pools: Flags, among: Flags) -> Iterator[RoundNotice]:
        for number, own in evidence.by_round(pools):
            samples = _listed(among & (evidence.count_pools(own) > 0))
            yield RoundNotice(code, message, samples, tuple(evidence.place[own].tolist()), number)

    def on_samples(code: str, message: str, samples: Flags) -> Iterator[RoundNotice]:
        if samples.any():
            yield RoundNotice(code, message, _listed(samples))

    nobody = np.zeros_like(not_tested)
    if evidence.impossible.any():
        message = (
            "No set of positives explains these readings, so one of them is wrong. The batch was"
            f" decoded at sensitivity {assay.sensitivity:g} and specificity {assay.specificity:g}."
        )
        notices = list(on_pools("inconsistent_readout", message, evidence.impossible, nobody))
        yield from notices or [RoundNotice("inconsistent_readout", message)]
    for notice in calls.by_ct.warnings if calls.by_ct else ():
        if notice.code == "ct_misfit":
            yield RoundNotice(notice.code, notice.message)
    yield from on_pools(
        "unread_pools",
        "Some pools gave no reading, and count as neither positive nor negative.",
        (evidence.readings == UNREAD) & (evidence.matrix.pool_sizes > 0),
        nobody,
    )
    proven = calls.alone & calls.positive
    yield from on_pools(
        "positive_in_negative_pool",
        "These samples were positive alone, which contradicts their negative pools. The single"
        " test stands.",
        evidence.negative & ~evidence.single & (evidence.count_members(proven) > 0),
        proven,
    )
    yield from on_pools(
        "unexplained_pools",
        "These pools read positive, and every sample in them is negative. The pool was a false"
        " positive or contaminated, or a later test missed a positive.",
        evidence.positive
        & ~evidence.single
        & (evidence.count_members(~calls.negative & ~not_tested) == 0),
        nobody,
    )
    was_negative, was_positive = nobody.copy(), nobody.copy()
    for each in earlier:
        was_negative |= each.negative
        was_positive |= each.positive & ~each.alone
    yield from on_samples(
        "negative_against_pools",
        "These samples were negative alone, which contradicts the pools that point to them. The"
        " single test stands; consider testing them again.",
        calls.alone & calls.negative & (was_positive | (calls.probability >= 0.5)),
    )
    yield from on_samples(
        "single_tests_disagree",
        "These samples were tested alone more than once, with both results.",
        overruled,
    )
    yield from on_samples(
        "reopened",
        "These samples were negative, and later tests have put that in doubt. Test them alone.",
        was_negative & ~calls.negative & ~calls.alone,
    )


def _listed(mask: Flags) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())
