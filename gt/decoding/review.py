"""Warnings about a readout and its answer."""

from collections.abc import Iterator

import numpy as np

from gt.assays import UNREAD, Assay
from gt.decoding.interface import Answer, Budget
from gt.decoding.observations import Observations
from gt.notices import Notice


def review(
    observations: Observations, answer: Answer, budget: Budget, stated: Assay
) -> tuple[Notice, ...]:
    """Every warning of a decode, each code once. `stated` is the assay that was asked for."""
    notices = (
        *_on_readout(observations, stated),
        *_on_answer(observations, answer, budget),
        *answer.notices,
    )
    return tuple({notice.code: notice for notice in notices}.values())


def _on_readout(observations: Observations, stated: Assay) -> Iterator[Notice]:
    if observations.assay != stated:
        yield Notice(
            "inconsistent_readout",
            "No set of positives explains this readout, so some pool is wrong. It was decoded at"
            f" sensitivity {observations.assay.sensitivity:g} and specificity"
            f" {observations.assay.specificity:g}; state the assay's own for better probabilities.",
            pools=tuple(np.flatnonzero(observations.unexplained).tolist()),
        )
    unread = observations.readings == UNREAD
    if unread.any():
        yield Notice(
            "unread_pools",
            "Some pools gave no reading, and count as neither positive nor negative.",
            pools=tuple(np.flatnonzero(unread).tolist()),
        )
    if (observations.readings == 1).sum() > 1 and not (observations.readings == 0).any():
        yield Notice(
            "all_pools_positive",
            "Every pool that was read is positive, which clears nobody. Check the cutoff and the"
            " controls; if they are right, there are too many positives for this design.",
        )


def _on_answer(observations: Observations, answer: Answer, budget: Budget) -> Iterator[Notice]:
    best, *rest = answer.candidates
    k_min, k_max = budget.k_range
    most = len(best.defectives)
    if answer.loads and answer.probabilities is not None:
        most = max(most, round(answer.probabilities.sum()))  # With those too weak to name.
    if most < k_min or len(best.defectives) > k_max:
        yield Notice(
            "k_out_of_range",
            f"The number of positives, {len(best.defectives)}, is outside the {k_min} to {k_max}"
            " that the design expects.",
        )
    tied = [set(other.defectives) for other in rest if other.log_joint == best.log_joint]
    if tied:
        differing = set().union(*(other.symmetric_difference(best.defectives) for other in tied))
        yield Notice(
            "tie",
            "Several sets are equally probable, and defectives is only the first of them. The"
            " readout cannot tell these samples apart.",
            samples=tuple(sorted(differing)),
        )
    if not (answer.weighs_wrong_pools or observations.assay.noiseless):
        yield Notice(
            "calls_withheld",
            "This decoder cannot weigh wrong pools, so it calls no pooled sample positive, and"
            " none negative on one fallible pool. The default decoder can.",
        )
    if budget.clock.cut_short:
        yield Notice(
            "time_limit",
            f"The limit of {budget.options.time_limit_s:g} s ended the work early. This is the best"
            " answer so far, and a repeat may differ; raise time_limit_s.",
        )
