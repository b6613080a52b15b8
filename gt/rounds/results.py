"""`decode_rounds`: every sample's one current result, from all that has happened to a batch."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gt.analysis import Estimate
from gt.arrays import Bytes, Flags, Floats, Indices
from gt.decoding import Round
from gt.errors import InputError
from gt.matrix import as_indices
from gt.rounds.analyte import Analyte
from gt.rounds.calls import Calls, make_calls
from gt.rounds.evidence import Evidence, check_rounds
from gt.rounds.later_cost import alone_from
from gt.rounds.policy import Policy
from gt.rounds.review import RoundNotice, round_notices

Result = Literal[
    "positive", "presumptive_positive", "negative", "pending", "inconclusive", "not_tested"
]
Basis = Literal["pooled", "individual", "none"]
Confirmed = Mapping[int, bool | Literal["inconclusive"]]


@dataclass(frozen=True, eq=False)
class Standing:
    """Where one analyte stands. The first four have an item for each sample.

    Attributes:
        basis: `individual` where its own single test decides, `none` where no pool of it has
            been read, and otherwise `pooled`.
        probability: Of being positive, given all rounds; None for `not_tested`.
        n_rounds: The rounds made so far, read or not.
        awaiting: Whether one of them has no readings yet.
        own_cts, detection_limit_ct, expected_missed: As `gt.decode` has them, if Cts were used.
        draws, group_of: For `next_round`: sets of positives from the posterior, and the prior's
            groups.
    """

    result: tuple[Result, ...]
    final: tuple[bool, ...]
    basis: tuple[Basis, ...]
    probability: tuple[float | None, ...]
    notices: tuple[RoundNotice, ...]
    n_rounds: int
    awaiting: bool
    own_cts: Mapping[int, Estimate]
    detection_limit_ct: float | None
    expected_missed: float | None
    draws: Bytes = field(repr=False)
    group_of: Indices | None = field(repr=False)

    @property
    def open(self) -> tuple[int, ...]:
        """The samples whose result is not final."""
        return tuple(sample for sample, final in enumerate(self.final) if not final)


def decode_rounds(
    analyte: Analyte,
    rounds: Sequence[Round],
    policy: Policy,
    *,
    absent: Collection[int] = (),
    confirmed: Confirmed | None = None,
) -> Standing:
    """Decode all rounds together.

    Args:
        rounds: Every round made so far, in order, with this analyte's readings.
        absent: Samples that went into no pool after all.
        confirmed: Results of single tests made outside the rounds. They overrule all else.
    """
    n_samples, confirmed = analyte.prior.n_samples, confirmed or {}
    check_rounds(rounds, n_samples, policy.max_rounds)
    missing = _mask(list(absent), n_samples, "absent")
    tested_outside = _mask(list(confirmed), n_samples, "confirmed")
    if wrong := [s for s, value in confirmed.items() if value not in (True, False, "inconclusive")]:
        raise InputError('a confirmed result is True, False or "inconclusive"', "confirmed", wrong)
    decided = {s: bool(value) for s, value in confirmed.items() if value != "inconclusive"}
    undecided = tested_outside & ~_mask(list(decided), n_samples, "confirmed")
    not_tested = missing & ~tested_outside

    *earlier, calls = _history(analyte, rounds, policy, missing, decided)
    awaiting = any(each.readings is None for each in rounds)
    ended = len(rounds) == policy.max_rounds and not awaiting
    settled = calls.positive & (calls.alone | (not policy.confirm_positives))
    presumed = calls.positive & ~settled & (not ended or policy.max_rounds == 1)
    result = np.select(
        [not_tested, undecided, calls.negative, settled, presumed],
        ["not_tested", "inconclusive", "negative", "positive", "presumptive_positive"],
        "inconclusive" if ended else "pending",
    )
    read = calls.evidence.matrix.count_pools(calls.evidence.positive | calls.evidence.negative) > 0
    basis = np.select([calls.alone | tested_outside, read], ["individual", "pooled"], "none")
    in_rounds = Evidence.of(rounds, missing, {}, analyte.assay)
    for_it, against = in_rounds.single_tests
    overruled = ((for_it > 0) & ~calls.positive) | ((against > 0) & ~calls.negative)
    by_ct = calls.decoded if calls.decoded and calls.decoded.assay.ct else None
    return Standing(
        result=tuple(result.tolist()),
        final=tuple((not_tested | undecided | calls.negative | settled | ended).tolist()),
        basis=tuple(basis.tolist()),
        probability=_probabilities(calls.probability, not_tested),
        notices=tuple(round_notices(calls, earlier, not_tested, overruled)),
        n_rounds=len(rounds),
        awaiting=awaiting,
        own_cts={s: ct for s, ct in by_ct.own_cts.items() if not not_tested[s]} if by_ct else {},
        detection_limit_ct=by_ct.detection_limit_ct if by_ct else None,
        expected_missed=float(calls.probability[calls.negative].sum()) if by_ct else None,
        draws=_draws(calls, policy),
        group_of=analyte.prior.group_of,
    )


standing = decode_rounds
"""Its name in release 0.2.0."""


def _draws(calls: Calls, policy: Policy) -> Bytes:
    """They follow the signs. Whoever is too likely to dilute is positive in all, so not pooled."""
    likely = calls.probability >= alone_from(calls.evidence.assay, policy)
    return np.where(likely[:, None], np.uint8(255), calls.posterior.draws)


def _mask(samples: list[int], n_samples: int, name: str) -> Flags:
    mask = np.zeros(n_samples, np.bool_)
    mask[as_indices(samples, n_samples, name)] = True
    return mask


def _probabilities(probability: Floats, not_tested: Flags) -> tuple[float | None, ...]:
    pairs = zip(probability.tolist(), not_tested.tolist(), strict=True)
    return tuple(None if missing else value for value, missing in pairs)


def _history(
    analyte: Analyte,
    rounds: Sequence[Round],
    policy: Policy,
    absent: Flags,
    confirmed: Mapping[int, bool],
) -> list[Calls]:
    """The calls after each round in turn, so that one that was final needs more to overturn it.

    When a confirmation came is not known, so each round is called without them and with them.
    """
    ends = [at + 1 for at, each in enumerate(rounds) if each.readings is not None] or [0]

    def call(end: int, outside: Mapping[int, bool], earlier: list[Calls]) -> Calls:
        evidence = Evidence.of(rounds[:end], absent, outside, analyte.assay)
        left, current = policy.max_rounds - end, end == ends[-1] and outside == confirmed
        return make_calls(analyte, evidence, policy, earlier, rounds_left=left, current=current)

    if Evidence.of(rounds, absent, confirmed, analyte.assay).assay.noiseless:
        return [call(ends[-1], confirmed, [])]  # Deductions are never overturned.
    history: list[Calls] = []
    plain: list[Calls] = []
    for end in ends:
        plain = [call(end, {}, plain)]
        history += [*plain, call(end, confirmed, history[-1:] + plain)] if confirmed else plain
    return history
