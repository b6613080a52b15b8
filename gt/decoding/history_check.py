"""Whether a cohort's plates agree with their matrices and with each other.

The whole history is weighed as it was read, against each ordinary slip in each round. A slip
stands only if it also wins under a prior without the stated clusters, under one with more, and by
sign alone, so that a wrong prior or an odd assay is not taken for a slip.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from gt.arrays import Flags
from gt.assays import UNREAD, Assay
from gt.decoding.history import Round
from gt.decoding.marginal_likelihood import CONTAMINANTS_FROM, LoadModel
from gt.decoding.observations import observe
from gt.matrix import Matrix
from gt.notices import Notice
from gt.priors import Trellis, gilbert_elliott
from gt.priors.prevalence import STATED_SPREAD, day_factors, without_clusters

# These are log Bayes factors, which `benchmarks.slips` and `benchmarks.histories` would show wrong.
SLIP_AT = math.log(50)
SLIP_IF_IMPOSSIBLE_AT = math.log(1.3)
"""For one plate, where the stated assay cannot give the readings and no late Ct says why."""
SLIP_IF_SEVERAL_AT = math.log(5)
"""For rounds with Cts, which tell strays apart, where several pools are contradicted."""
BORNE_OUT = math.log(5)
"""In favour of a later round's turn or shift, which the earlier rounds can bear out."""
SURELY_RIGHT = math.log(20)
AGAINST_LAYOUT = SLIP_AT + 2
PLAUSIBLE_WITHIN = math.log(20)
"""Of the likeliest slip."""
HANDICAP = 2.0
"""On a slip's defeat under a model other than the stated one."""

STRAYS_FROM, STRAYS_SPAN, STRAYS_HELD = 3.3, 6.0, 0.01
"""Strays read from so many cycles before the late Ct, over so many. So few a cohort may hold it."""
TOO_EARLY_BY = 5.0
"""In cycles: no pool reads so much earlier than its members do alone."""
MAX_ENTRIES_BY_CT, MAX_PRIOR_CELLS = 100_000, 4_000_000

UNRELATED = "the plate was shifted or turned, or is another cohort's"
FAILED_RUN = "the run failed, and nothing amplified"
CONTAMINATED = "the plate was contaminated"


class Slip(NamedTuple):
    """What may have gone wrong in a round, and its log Bayes factor over all having gone right."""

    round: int
    what: str
    log_factor: float

    @property
    def misplaced(self) -> bool:
        """Whether it is one of the round's `misplaced`."""
        return self.what not in (UNRELATED, FAILED_RUN, CONTAMINATED)


@dataclass(frozen=True)
class Conflict:
    """Why a history cannot be taken as it was read. Rounds and pools count from 0.

    Attributes:
        slips: Those of a whole plate that could explain the readings, the likeliest first.
        pools: The round and the number of each pool that the other readings contradict.
        one_well: Whether a well that failed, or two that changed places, are likelier still.
    """

    slips: tuple[Slip, ...]
    pools: tuple[tuple[int, int], ...]
    one_well: bool = False

    def as_rejection(self) -> Notice:
        """The warning `plate_rejected`, for the round of the likeliest slip."""
        what = self.slips[0].what
        cause = {
            UNRELATED: "This pattern of positive wells does not fit the pooling plan",
            FAILED_RUN: "Every well is negative, though several positives were expected, and no"
            " positive control shows that the run worked",
        }.get(what, f"The readings would fit the pooling plan if {what}")
        return Notice("plate_rejected", f"{cause}, so no call rests on this plate.")


def check_history(
    rounds: Sequence[Round],
    prior: Trellis,
    *,
    assay: Assay = Assay(),
    spread: float = STATED_SPREAD,
) -> Conflict | None:
    """Weigh one analyte's readings against each ordinary slip in each round.

    Args:
        rounds: In order. One that has no readings is passed over.
        prior: What was known of the samples. Its prevalence is scaled to the day's own.
        assay: The error rates of a pool's test, and perhaps a model of its Cts.
        spread: The standard deviation of ln(prevalence) from day to day.

    Returns:
        The conflict, or None where all may have gone right.

    Two pools read early, and each of their members is negative alone:

    >>> from gt import independent
    >>> pools = Round(Matrix.from_pools(6, [[0, 1], [2, 3], [4, 5]]), [1, 1, 0], [20, 22, None])
    >>> alone = Round(Matrix.from_pools(6, [[0], [1], [2], [3]]), [0, 0, 0, 0])
    >>> check_history([pools, alone], independent(6, 0.05)).pools
    ((0, 0), (0, 1))
    """
    read = {at: each for at, each in enumerate(rounds) if (each.signs != UNREAD).any()}
    unaccounted = unaccounted_pools(rounds, assay) if len(read) > 1 else ()
    doubted = not all(each.trusted for each in read.values())
    limit, slips = _weigh(read, prior, assay, spread) if doubted else (0.0, [])
    likely = tuple(s for s in slips if s.log_factor > slips[0].log_factor - PLAUSIBLE_WITHIN)
    if slips and slips[0].log_factor >= limit:
        return Conflict(likely, tuple(sorted({*unaccounted, *_contradicted(read)})))
    return Conflict(likely, unaccounted, one_well=True) if unaccounted else None


def unaccounted_pools(
    rounds: Sequence[Round], assay: Assay, negative: Flags | None = None
) -> tuple[tuple[int, int], ...]:
    """The round and number of each pool that read too early for all that is known of its members.

    Whether it lost a positive or was given one, some result is probably wrong. `negative` (N,)
    marks the samples that are to be reported negative; otherwise only single tests are known.
    """
    # The most that each sample may hold, as 2 to the power of minus its Ct.
    loads, alone = np.full(rounds[0].matrix.n_samples, -1.0), []
    for each in rounds:
        matrix, single = each.matrix, (each.matrix.pool_sizes == 1) & (each.signs != UNREAD)
        own = np.where(each.signs == 1, np.exp2(-np.nan_to_num(each.mean_cts)), 0)
        alone.append(single)
        np.maximum.at(loads, matrix.pool_members[matrix.pool_start[:-1][single]], own[single])
    loads[loads < 0] = 1 if negative is None else ~negative[loads < 0]
    # The more pools there are, the earlier will one of them stray.
    strays = (1 - assay.specificity) * sum((each.matrix.pool_sizes > 1).sum() for each in rounds)
    margin, found = max(STRAYS_FROM - STRAYS_SPAN * STRAYS_HELD / max(strays, 1e-9), 1), []
    for at, each in enumerate(rounds):
        matrix, cts = each.matrix, each.mean_cts
        early = (each.signs == 1) & ~alone[at]
        early &= cts < each.late_ct(assay) - margin
        held = np.bincount(matrix.entry_pools, loads[matrix.pool_members], matrix.n_pools)
        delay = assay.ct.delay(matrix.pool_sizes) if assay.ct else 0
        early &= held < np.exp2(delay - cts - TOO_EARLY_BY)
        found += [(at, pool) for pool in np.flatnonzero(early).tolist()]
    return tuple(found)


def _contradicted(read: dict[int, Round]) -> list[tuple[int, int]]:
    """The pools that are wrong if the single tests and the negative pools are right."""
    matrix = Matrix.stack([each.matrix for each in read.values()])
    signs = np.concatenate([each.signs for each in read.values()])
    proven = np.flatnonzero(matrix.count_pools((matrix.pool_sizes == 1) & (signs == 1)))
    wrong = observe(matrix, signs, Assay(), dict.fromkeys(proven.tolist(), True)).unexplained
    places = [(at, pool) for at, each in read.items() for pool in range(each.matrix.n_pools)]
    return [places[pool] for pool in np.flatnonzero(wrong).tolist()]


def _weigh(
    read: dict[int, Round], prior: Trellis, assay: Assay, spread: float
) -> tuple[float, list[Slip]]:
    """The log Bayes factor that a slip needs, and the slips that beat no slip at all."""
    rounds = list(read.values())
    first, limit = rounds[0], SLIP_AT
    exact = assay.noiseless and not first.late_positives(assay).any()
    lone_with_positives = len(rounds) == 1 and (first.signs == 1).any()
    # The commonest plate needs no model: the stated assay gives just these readings.
    if lone_with_positives and first.fits_layout and exact and not _contradicted(read):
        return limit, []
    stated, *others = _models(rounds, prior, assay)
    as_read = cache(lambda model: model.log_evidence(rounds))
    slips: list[Slip] = []
    if len(rounds) == 1 and not (first.signs == 1).any():
        slips += _failed_run(min(read), first, prior, assay, spread)
    elif lone_with_positives and first.fits_layout:
        unrelated = stated.log_unrelated(first) - as_read(stated)
        if unrelated <= -SURELY_RIGHT:
            return limit, []
        if exact and _can_be_judged(first) and unrelated >= SLIP_IF_IMPOSSIBLE_AT:
            limit = SLIP_IF_IMPOSSIBLE_AT
    elif len(rounds) > 1 and stated.by_ct and len(_contradicted(read)) > 1:
        limit = SLIP_IF_SEVERAL_AT
    for at, what, rival in _rivals(read, assay):
        factor = rival(stated) - as_read(stated)
        for model in others if factor > 0 else ():
            factor = min(factor, rival(model) - as_read(model) + HANDICAP)
        slip = Slip(at, what, factor)
        borne_out = slip.misplaced and factor > 0.5 and at > min(read)
        slips.append(slip._replace(log_factor=factor + BORNE_OUT * borne_out))
    return limit, sorted((s for s in slips if s.log_factor > 0.01), key=lambda s: -s.log_factor)


def _models(rounds: list[Round], prior: Trellis, assay: Assay) -> list[LoadModel]:
    """The stated one first."""
    by_ct = any(np.isfinite(each.mean_cts).any() for each in rounds)
    by_ct &= sum(each.matrix.n_entries for each in rounds) <= MAX_ENTRIES_BY_CT
    if prior.n_samples * prior.n_states > MAX_PRIOR_CELLS:
        prior = without_clusters(prior)
    stated = LoadModel(prior, assay, rounds[0], by_ct)
    if prior.n_states > 1:
        other = without_clusters(prior)
    else:
        level = float(prior.marginals.mean().clip(1e-6, 0.5))
        other = gilbert_elliott(prior.n_samples, prevalence=level, mean_run=3)
    return [stated, replace(stated, prior=other), *[replace(stated, by_ct=False)] * by_ct]


def _rivals(
    read: dict[int, Round], assay: Assay
) -> Iterator[tuple[int, str, Callable[[LoadModel], float]]]:
    """Each slip's round and name, and what gives ln P(readings) had it happened.

    Rounds that do not contradict each other are not doubted for holding an odd set of positives,
    nor for one late pool that nothing bears out.
    """
    lone = len(read) == 1
    late = (
        [] if lone else [read[at].late_positives(assay)[pool] for at, pool in _contradicted(read)]
    )
    in_doubt = lone or late not in ([], [True])
    for at, each in read.items():
        if each.trusted:
            continue
        rest, positives = [other for other in read.values() if other is not each], each.signs == 1
        if _can_be_judged(each) if lone else in_doubt:
            what = UNRELATED if positives.any() or at == min(read) else FAILED_RUN
            yield at, what, partial(_if_unrelated, rest, each)
        if at > min(read) and _may_be_contaminated(each, assay):
            yield at, CONTAMINATED, partial(_if_contaminated, rest, each)
        for how, readings, cts, fits in each.misplaced if in_doubt or not each.fits_layout else ():
            lain = Round(each.matrix, readings, cts, each.cutoff, fits_layout=fits)
            if (lain.signs == 1).any():
                yield at, f"the plate was {how}", partial(_if_misplaced, rest, each, lain)


def _can_be_judged(plate: Round) -> bool:
    """Where each sample has one pool, every pattern is plausible. So are a few stray pools."""
    matrix = plate.matrix
    pooled = matrix.count_pools(matrix.pool_sizes > 1)
    splits = float(pooled.sum() / max(np.count_nonzero(pooled), 1))
    return splits > 1 and bool((plate.signs == 1).sum() >= max(splits - 0.5, 3))


def _may_be_contaminated(plate: Round, assay: Assay) -> bool:
    """Whether most of its many positives are weak, or by sign it has a dozen and no negative."""
    positive, cts = plate.signs == 1, plate.mean_cts
    if np.isnan(cts).all():
        return bool(positive.sum() >= 12 and not (plate.signs == 0).any())
    weak = positive & (cts >= plate.late_ct(assay) - CONTAMINANTS_FROM)
    return bool(plate.late_positives(assay).sum() > 2 or weak.sum() > max(5, 0.7 * positive.sum()))


def _if_unrelated(rest: list[Round], plate: Round, model: LoadModel) -> float:
    return model.log_evidence(rest) + model.log_unrelated(plate)


def _if_contaminated(rest: list[Round], plate: Round, model: LoadModel) -> float:
    blind = not model.by_ct and np.isfinite(plate.mean_cts).any()
    return math.inf if blind else model.log_evidence([*rest, plate], plate)


def _if_misplaced(rest: list[Round], plate: Round, lain: Round, model: LoadModel) -> float:
    """Readings that the move brings into the pools, or takes out of them, count as unrelated."""
    other = replace(model, first=lain) if plate is model.first else model
    moved = model.log_unrelated(plate) - other.log_unrelated(lain)
    layout = AGAINST_LAYOUT * (lain.fits_layout - plate.fits_layout)
    return other.log_evidence([*rest, lain]) + moved + layout


def _failed_run(
    at: int, plate: Round, prior: Trellis, assay: Assay, spread: float
) -> Iterator[Slip]:
    """For a lone plate with no positive pool, which only the stated prevalence can tell against."""
    if not (plate.controlled or assay.noiseless):
        tested = plate.matrix.count_pools(plate.signs == 0) > 0
        factors, _, weights = day_factors(spread)
        log_nobody = max(prior.log_probability([]), -1e6) * tested.mean() * assay.sensitivity
        yield Slip(at, FAILED_RUN, -math.log(weights @ np.exp(factors * log_nobody) + 1e-300))
