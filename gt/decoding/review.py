"""Warnings about a readout and its answer."""

from collections.abc import Iterator

import numpy as np

from gt.assay import UNREAD, Assay
from gt.decoding.answer import Answer, Task
from gt.notices import Notice


def review(task: Task, answer: Answer, stated: Assay) -> tuple[Notice, ...]:
    """Every warning of a decode, each code once. `stated` is the assay that was asked for."""
    notices = (*_on_readout(task, stated), *_on_answer(task, answer), *task.notices)
    return tuple({notice.code: notice for notice in notices}.values())


def _on_readout(task: Task, stated: Assay) -> Iterator[Notice]:
    evidence = task.evidence
    if evidence.assay != stated:
        yield Notice(
            "inconsistent_readout",
            "No set of positives explains this readout, so some pool is wrong. It was decoded at"
            f" sensitivity {evidence.assay.sensitivity:g} and specificity"
            f" {evidence.assay.specificity:g}; state the assay's own for better probabilities.",
            pools=tuple(np.flatnonzero(evidence.unexplained).tolist()),
        )
    unread = evidence.readings == UNREAD
    if unread.any():
        yield Notice(
            "unread_pools",
            "Some pools gave no reading, and count as neither positive nor negative.",
            pools=tuple(np.flatnonzero(unread).tolist()),
        )
    if (evidence.readings == 1).sum() > 1 and not (evidence.readings == 0).any():
        yield Notice(
            "all_pools_positive",
            "Every pool that was read is positive, which clears nobody. Check the cutoff and the"
            " controls; if they are right, there are too many positives for this design.",
        )


def _on_answer(task: Task, answer: Answer) -> Iterator[Notice]:
    best, *rest = answer.candidates
    k_min, k_max = task.k_range
    if not k_min <= len(best.defectives) <= k_max:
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
    uses_stage1 = task.options.algorithm != "two_stage" or not task.options.exact_search
    if uses_stage1 and not task.evidence.assay.noiseless:
        yield Notice(
            "calls_withheld",
            "This decoder cannot weigh wrong pools, so it calls no pooled sample positive, and"
            " none negative on one fallible pool. The default decoder can.",
        )
    if task.clock.cut_short:
        yield Notice(
            "time_limit",
            f"The limit of {task.options.time_limit_s:g} s ended the work early. This is the best"
            " answer so far, and a repeat may differ; raise time_limit_s.",
        )
