"""Samples that went into no pool after all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gt.decoding.deductions import FREE
from gt.decoding.observations import Observations
from gt.decoding.result import Call, Candidate, Decoded

_ABOUT_SAMPLES_ALONE = ("tie", "unsupported_positives")


def without_absent(decoded: Decoded, observations: Observations, absent: Sequence[int]) -> Decoded:
    """The result with nothing said of those whom only the prior knows."""
    if not len(absent):
        return decoded
    untested = np.isin(np.arange(len(decoded.calls)), absent) & (observations.confirmed == FREE)

    def present(samples: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(sample for sample in samples if not untested[sample])

    merged: dict[tuple[int, ...], Candidate] = {}
    for each in decoded.candidates:
        each = replace(each, defectives=present(each.defectives))
        merged[each.defectives] = _sum(merged.get(each.defectives), each)
    candidates = sorted(merged.values(), key=lambda each: -(each.posterior or 0))
    if any(notice.code == "unsupported_positives" for notice in decoded.warnings):
        candidates = list(merged.values())
    probabilities = decoded.probabilities
    return replace(
        decoded,
        defectives=candidates[0].defectives,
        candidates=tuple(candidates),
        probabilities=None if probabilities is None else np.where(untested, np.nan, probabilities),
        calls=np.where(untested, Call.NOT_TESTED, decoded.calls).astype(np.int8),
        warnings=tuple(
            replace(notice, samples=present(notice.samples))
            for notice in decoded.warnings
            if notice.code not in _ABOUT_SAMPLES_ALONE or present(notice.samples)
        ),
    )


def _sum(first: Candidate | None, second: Candidate) -> Candidate:
    """Sets that differ only in absent samples are one set."""
    if first is None or first.posterior is None or second.posterior is None:
        return first or second
    log_joint = first.log_joint
    if log_joint is not None and second.log_joint is not None:
        log_joint = float(np.logaddexp(log_joint, second.log_joint))
    return Candidate(first.defectives, min(first.posterior + second.posterior, 1.0), log_joint)
