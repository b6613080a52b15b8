"""The engine for pools read as Cts: each positive has a load, and a pool holds their sum."""

import math
from dataclasses import dataclass, replace

import numpy as np

from gt.analysis import Estimate
from gt.arrays import Floats
from gt.decoding.engines.binary.all_sets import HELD_IN_RANGE, NO_SET_FOUND
from gt.decoding.engines.binary.sampler import CHAINS_DISAGREE
from gt.decoding.interface import Answer, Budget, Loads
from gt.decoding.observations import Observations
from gt.errors import InputError
from gt.priors import Trellis

from .plate import Plate, prepare
from .sampler import SHARE_OF_TIME, Sampler
from .sets import Integral, rank

QUICK_EFFORT = 0.3
OWN_CT_AT = 0.5
RANGE_OVERRULES_AT = math.log(1000)


@dataclass(frozen=True)
class CtEngine:
    budget: Budget

    def answer(self, observations: Observations, prior: Trellis, budget: Budget) -> Answer:
        with budget.clock.phase("stage1"):
            plate = prepare(observations, prior)
        answer = None
        # No bound on the number of positives may make a positive out of an all-negative plate.
        if budget.options.enforce_k_range and not (observations.all_negative and budget.k_range[0]):
            answer = _solve_in_range(plate, budget)
        answer = answer or _solve(plate, budget)
        if answer is None:
            raise InputError(NO_SET_FOUND, "readout")
        if budget.options.posterior == "none":
            best = replace(answer.candidates[0], posterior=None)
            return Answer(candidates=(best,), log_evidence=answer.log_evidence)
        return answer

    def log_joint(
        self, observations: Observations, prior: Trellis, positives: tuple[int, ...]
    ) -> float:
        plate = prepare(observations, prior)
        return Integral(plate).log_joint(tuple(plate.step_of[list(positives)].tolist()))[0]

    def log_evidence(self, observations: Observations, independent: Trellis, seed: int) -> float:
        if self.budget.clock.must_stop(SHARE_OF_TIME):
            return -math.inf
        answer = _quickly(prepare(observations, independent), self.budget, seed)
        return -math.inf if answer is None or answer.log_evidence is None else answer.log_evidence


def _solve(plate: Plate, budget: Budget) -> Answer | None:
    with budget.clock.phase("posterior"):
        sampler = Sampler(plate, budget)
        found = sampler.estimate()
    with budget.clock.phase("search"):
        ranking = rank(plate, found, sampler.climb(), budget)
    budget.posterior_steps += sampler.work
    if ranking is None:
        return None
    by_sample, readings = plate.step_of, plate.observations.readings
    own_cts = {
        int(plate.prior.order[step]): _own_ct(plate, found.levels[step].astype(np.float64))
        for step in np.flatnonzero(found.chance >= OWN_CT_AT)
    }
    ended_well = found.settled and not budget.clock.cut_short
    return Answer(
        candidates=ranking.candidates,
        true_probabilities=True,
        method="sampled",
        error=max(float(found.errors.max()), ranking.error),
        probabilities=found.chance[by_sample],
        doubt=None if ended_well else found.doubt[by_sample],
        # A stray past the cutoff was read negative, which is right.
        pool_wrong=np.where(plate.amplified == (readings == 1), found.gross, 0.0),
        loads=Loads(found.strong[by_sample], plate.limits[by_sample], own_cts),
        log_evidence=ranking.log_evidence if found.errors.max() < 1 else None,
        notices=() if found.settled else (CHAINS_DISAGREE,),
    )


def _quickly(plate: Plate, budget: Budget, seed: int) -> Answer | None:
    effort = budget.options.effort * QUICK_EFFORT
    options = replace(budget.options, effort=effort, seed=seed, max_candidates=1)
    quick = replace(budget, options=options)
    answer = _solve(plate, quick)
    budget.posterior_steps = quick.posterior_steps
    return answer


def _solve_in_range(plate: Plate, budget: Budget) -> Answer | None:
    k_min, k_max = budget.k_range
    if plate.possible.sum() < k_min or plate.problem.positive.sum() > k_max:
        return None
    answer = _solve(plate.within(budget.k_range), budget)
    at_edge = answer and len(answer.candidates[0].defectives) in budget.k_range
    if answer and at_edge and not budget.clock.must_stop(SHARE_OF_TIME):
        free = _quickly(plate, budget, budget.options.seed)
        if free and _best(free) > _best(answer) + RANGE_OVERRULES_AT:
            return replace(answer, notices=(*answer.notices, HELD_IN_RANGE))
    return answer


def _best(answer: Answer) -> float:
    return answer.candidates[0].log_joint or 0.0


def _own_ct(plate: Plate, weights: Floats) -> Estimate:
    """The median and the central 95%, with each level spread over the Cts that it stands for."""
    cts, half = plate.levels.cts, plate.levels.spacing / 2
    below = np.append(0.0, np.cumsum(weights + 1e-12))
    edges = np.append(cts[0] - half, cts + half)
    return Estimate(*np.interp([0.5, 0.025, 0.975], below / below[-1], edges).tolist())
