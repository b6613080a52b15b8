"""`standing`: every sample's one current result, from all that has happened to a batch."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from gt.arrays import Bytes, Flags, Floats
from gt.errors import InputError
from gt.matrix import as_indices
from gt.notices import Notice
from gt.rounds.analyte import Analyte
from gt.rounds.calls import Calls, make_calls
from gt.rounds.evidence import Evidence, Round, check_rounds, unread
from gt.rounds.policy import Policy

Result = Literal[
    "positive", "presumptive_positive", "negative", "pending", "inconclusive", "not_tested"
]
Basis = Literal["pooled", "individual", "none"]
Confirmed = Mapping[int, bool | Literal["inconclusive"]]


@dataclass(frozen=True)
class RoundNotice(Notice):
    """Its `pools` are those of `round`, from 0. A code comes at most once for each round."""

    round: int | None = None


@dataclass(frozen=True, eq=False)
class Standing:
    """Where one analyte stands. The first four have an item for each sample.

    Attributes:
        basis: `individual` where its own single test decides, `none` where no pool of it has
            been read, and otherwise `pooled`.
        probability: Of being positive, given all rounds; None for `not_tested`.
        n_rounds: The rounds made so far, read or not.
        awaiting: Whether one of them has no readings yet.
    """

    result: tuple[Result, ...]
    final: tuple[bool, ...]
    basis: tuple[Basis, ...]
    probability: tuple[float | None, ...]
    notices: tuple[RoundNotice, ...]
    n_rounds: int
    awaiting: bool
    draws: Bytes = field(repr=False)

    @property
    def open(self) -> tuple[int, ...]:
        """The samples whose result is not final."""
        return tuple(sample for sample, final in enumerate(self.final) if not final)


def standing(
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
    read = calls.evidence.count_pools(calls.evidence.positive | calls.evidence.negative) > 0
    basis = np.select([calls.alone | tested_outside, read], ["individual", "pooled"], "none")
    return Standing(
        result=tuple(result.tolist()),
        final=tuple((not_tested | undecided | calls.negative | settled | ended).tolist()),
        basis=tuple(basis.tolist()),
        probability=_probabilities(calls.probability, not_tested),
        notices=tuple(_notices(calls, earlier, not_tested)),
        n_rounds=len(rounds),
        awaiting=awaiting,
        draws=calls.posterior.draws,
    )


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
        return make_calls(analyte, evidence, policy, earlier, round_left=end < policy.max_rounds)

    if Evidence.of(rounds, absent, confirmed, analyte.assay).assay.noiseless:
        return [call(ends[-1], confirmed, [])]  # Deductions are never overturned.
    history: list[Calls] = []
    plain: list[Calls] = []
    for end in ends:
        plain = [call(end, {}, plain)]
        history += [*plain, call(end, confirmed, history[-1:] + plain)] if confirmed else plain
    return history


def _notices(calls: Calls, earlier: list[Calls], not_tested: Flags) -> Iterator[RoundNotice]:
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
    yield from on_pools(
        "unread_pools",
        "Some pools gave no reading, and count as neither positive nor negative.",
        unread(evidence),
        nobody,
    )
    proven = calls.alone & calls.positive
    yield from on_pools(
        "positive_in_negative_pool",
        "These samples were positive alone, which contradicts their negative pools. The single"
        " test stands, and those pools clear nobody.",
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
        (evidence.count_pools(evidence.single & evidence.positive) > 0)
        & (evidence.count_pools(evidence.single & evidence.negative) > 0),
    )
    yield from on_samples(
        "reopened",
        "These samples were negative, and later tests have put that in doubt. Test them alone.",
        was_negative & ~calls.negative & ~calls.alone,
    )


def _listed(mask: Flags) -> tuple[int, ...]:
    return tuple(np.flatnonzero(mask).tolist())
