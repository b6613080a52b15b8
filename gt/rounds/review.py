"""Warnings on a batch's readings: contradictions are shown, and never averaged away."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gt.arrays import Flags, listed
from gt.notices import Notice
from gt.rounds.calls import Calls

#: A batch has no one best set, and names the unexplained pools by its own calls.
_NOT_OF_A_BATCH = ("k_out_of_range", "tie", "unsupported_positives", "unexplained_pools")


@dataclass(frozen=True)
class RoundNotice(Notice):
    """Its `pools` are those of `round`, from 0. A code comes at most once for each round."""

    round: int | None = None


def round_notices(
    calls: Calls, earlier: list[Calls], not_tested: Flags, overruled: Flags
) -> Iterator[RoundNotice]:
    """`overruled` marks the samples with a single test that is not their result."""
    evidence = calls.evidence

    def on_pools(code: str, message: str, pools: Flags, among: Flags) -> Iterator[RoundNotice]:
        for number, own in evidence.by_round(pools):
            samples = listed(among & (evidence.matrix.count_pools(own) > 0))
            yield RoundNotice(code, message, samples, tuple(evidence.place[own].tolist()), number)

    def on_samples(code: str, message: str, samples: Flags) -> Iterator[RoundNotice]:
        if samples.any():
            yield RoundNotice(code, message, listed(samples))

    nobody = np.zeros_like(not_tested)
    for notice in calls.decoded.warnings if calls.decoded else ():
        if notice.code not in _NOT_OF_A_BATCH:
            pools = np.isin(np.arange(evidence.matrix.n_pools), notice.pools)
            pools &= evidence.matrix.pool_sizes > 0
            named = np.isin(np.arange(len(nobody)), notice.samples) & ~calls.alone
            yield from on_pools(notice.code, notice.message, pools, named)
            if not notice.pools:
                yield RoundNotice(notice.code, notice.message, listed(named))
    proven = calls.alone & calls.positive
    yield from on_pools(
        "positive_in_negative_pool",
        "These samples were positive alone, which contradicts their negative pools. The single"
        " test stands.",
        evidence.negative & ~evidence.single & (evidence.matrix.count_members(proven) > 0),
        proven,
    )
    yield from on_pools(
        "unexplained_pools",
        "These pools read positive, and every sample in them is negative. The pool was a false"
        " positive or contaminated, or a later test missed a positive.",
        evidence.positive
        & ~evidence.single
        & (evidence.matrix.count_members(~calls.negative & ~not_tested) == 0),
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
