"""Sets of positives with their loads summed out, and from them the evidence of the plate."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache

import numpy as np

from gt.arrays import Floats, Longs, Singles, Unsigned
from gt.decoding.interface import Budget
from gt.decoding.result import Candidate

from .kernels.integration import log2_ratios
from .plate import Plate
from .sampler import STANDARD_ERRORS, Sampled

ROUGH_DRAWS, FINE_DRAWS = 256, 4096
FINE_WITHIN, MOST_FINE = 3.0, 6
"""So many sets, whose log joints are so near the best, are summed again with more draws."""
DEFENSIVE = 0.1
"""The share of draws that follow the prior, and not what the sampler saw."""
SPARE_SETS = 12
ENOUGH_VISITS = 10
UNLIKELY_ERROR = 0.05
"""In logs, for each positive expected among the unlikely samples, taken as independent."""
SET_BUDGET = 1e8
"""In matrix entries, over all draws."""
SHARE_OF_TIME = 0.9
TIE = 1e-9

Steps = tuple[int, ...]


class Integral:
    """ln P(set) + ln P(readings | set). Parts of a set that share no pool are summed apart."""

    def __init__(self, plate: Plate, seen: Singles | None = None) -> None:
        self._plate, self._seen = plate, seen
        self._proposals: dict[int, Floats] = {}
        self._parts: dict[tuple[int, Steps], tuple[float, float]] = {}
        self.work = 0

    def log_joint(self, steps: Steps, n_draws: int = FINE_DRAWS) -> tuple[float, float]:
        """With its standard error. Samples in the same pools are summed alike, and so tie."""
        plate = self._plate
        parts = [self._part(part, n_draws) for part in _connected(plate, steps)]
        prior = plate.prior.log_probability(plate.prior.order[list(steps)])
        total = prior + plate.log_empty + math.fsum(value for value, _ in parts)
        return total, math.sqrt(sum(variance for _, variance in parts))

    def _part(self, steps: list[int], n_draws: int) -> tuple[float, float]:
        twin_of, pools = self._plate.twin_of, self._plate.problem.pools
        members = np.array(sorted(steps, key=twin_of.__getitem__), np.int64)
        twins = tuple(twin_of[members].tolist())
        if (n_draws, twins) not in self._parts:
            proposal = np.array([self._proposal(twin) for twin in twins])
            logs = log2_ratios(pools, members, proposal, _strata(n_draws), n_draws)
            top = float(logs.max())
            weights = np.exp2(logs - top, dtype=np.float64)
            mean = float(weights.mean())
            # One sample's strata are a quadrature, with no error to speak of.
            variance = float(weights.var()) / mean**2 / n_draws if len(steps) > 1 else 0.0
            self._parts[n_draws, twins] = math.log(2) * top + math.log(mean), variance
            self.work += n_draws * int((pools.start[members + 1] - pools.start[members] + 2).sum())
        return self._parts[n_draws, twins]

    def _proposal(self, twin: int) -> Floats:
        if twin not in self._proposals:
            chances = self._plate.levels.chances
            if self._seen is not None:
                seen = self._seen[self._plate.twin_of == twin].sum(axis=0, dtype=np.float64)
                chances = DEFENSIVE * chances + (1 - DEFENSIVE) * seen / max(seen.sum(), 1e-9)
            self._proposals[twin] = chances / chances.sum()
        return self._proposals[twin]


@cache
def _strata(n_draws: int) -> Unsigned:
    ordered = np.tile(np.arange(n_draws, dtype=np.uint32), (61, 1))
    return np.random.default_rng(0).permuted(ordered, axis=1)


def _connected(plate: Plate, steps: Steps) -> list[list[int]]:
    pools_of = {step: plate.pools_of(step) for step in steps}
    members = defaultdict(list)
    for step, pools in pools_of.items():
        for pool in pools:
            members[pool].append(step)
    parts, left = [], set(steps)
    while left:
        part = [left.pop()]
        for step in part:
            for pool in pools_of[step]:
                joined = left.intersection(members.pop(pool, ()))
                left -= joined
                part += joined
        parts.append(part)
    return parts


@dataclass(frozen=True)
class Ranking:
    candidates: tuple[Candidate, ...]
    log_evidence: float
    error: float  # Of the first posterior.


def rank(plate: Plate, estimate: Sampled, peaks: list[Longs], budget: Budget) -> Ranking | None:
    """The best of the `peaks` and of the sets met most often. None if there is neither."""
    cores = _among_likely(estimate)
    sets = [tuple(peak.tolist()) for peak in peaks]
    for ladders, wanted in ((cores, SPARE_SETS), (estimate.visits, budget.n_candidates)):
        visits = sum(ladders, Counter[bytes]())
        sets += [_steps(key) for key, _ in visits.most_common(wanted)]
    integral, scores = Integral(plate, estimate.levels), dict[Steps, tuple[float, float]]()

    def spent() -> bool:
        return integral.work > SET_BUDGET or budget.clock.must_stop(SHARE_OF_TIME)

    for steps in dict.fromkeys(sets):
        if not (scores and spent()):
            scores[steps] = integral.log_joint(steps, ROUGH_DRAWS)
    if not scores:
        return None
    budget.candidates_scored += len(scores)
    rough = sorted((score for score, _ in scores.values()), reverse=True)
    floor = max(rough[0] - FINE_WITHIN, rough[:MOST_FINE][-1]) - TIE
    if integral.work * FINE_DRAWS / ROUGH_DRAWS < SET_BUDGET and not spent():
        scores |= {s: integral.log_joint(s) for s, (score, _) in scores.items() if score >= floor}

    ranked = sorted(scores, key=lambda steps: -scores[steps][0])
    joints = np.array([scores[steps][0] for steps in ranked])
    for place in np.flatnonzero(np.diff(joints) > -TIE):
        joints[place + 1] = joints[place]
    log_evidence, error = _evidence(estimate, cores, ranked, joints)
    candidates = sorted(
        (
            Candidate(plate.positives(steps), math.exp(joint - log_evidence), joint)
            for steps, joint in zip(ranked, joints.tolist(), strict=True)
        ),
        key=lambda each: (-(each.log_joint or 0.0), each.defectives),
    )
    first = math.exp(joints[0] - log_evidence)
    spread = math.hypot(error, (1 - first) * scores[ranked[0]][1])
    first_error = min(STANDARD_ERRORS * first * spread, 1.0)
    return Ranking(tuple(candidates[: budget.n_candidates]), log_evidence, first_error)


def _steps(key: bytes) -> Steps:
    return tuple(np.flatnonzero(np.unpackbits(np.frombuffer(key, np.uint8))).tolist())


def _among_likely(estimate: Sampled) -> list[Counter[bytes]]:
    """The ladders' visits, without the samples that come and go too slowly to count."""
    likely = np.zeros(len(estimate.chance), np.bool_)
    likely[estimate.likely] = True
    mask, cores = int.from_bytes(np.packbits(likely).tobytes()), list[Counter[bytes]]()
    for visits in estimate.visits:
        cores.append(Counter())
        for key, count in visits.items():
            cores[-1][(int.from_bytes(key) & mask).to_bytes(len(key))] += count
    return cores


def _evidence(
    estimate: Sampled, cores: list[Counter[bytes]], ranked: list[Steps], joints: Floats
) -> tuple[float, float]:
    """ln P(readings) and its standard error, from the share of turns spent in known sets."""
    held, met = np.zeros((len(ranked), len(estimate.chance)), np.bool_), []
    for row, steps in zip(held, ranked, strict=True):
        row[list(steps)] = True
        key = np.packbits(row).tobytes()
        met.append([ladder[key] for ladder in cores])
    counts = np.array(met)
    # A set that one ladder alone met was listed for its luck, and would overstate the share.
    sound = (counts > 0).sum(axis=1) > 1
    by_ladder = counts[sound].sum(axis=0)
    parts = np.where(held[0], estimate.chance, 1 - estimate.chance).clip(1e-6)
    unlikely = np.delete(estimate.chance, estimate.likely).clip(max=0.99)
    if by_ladder.sum() >= ENOUGH_VISITS:
        log_share = math.log(by_ladder.sum() / estimate.turns) + np.log1p(-unlikely).sum()
        log_total = np.logaddexp.reduce(joints[sound]) - log_share
        variance = by_ladder.var(ddof=1) / len(by_ladder) / by_ladder.mean() ** 2
        error = math.sqrt(max(variance, 1 / by_ladder.sum() - 1 / estimate.turns))
        error = math.hypot(error, UNLIKELY_ERROR * unlikely.sum())
    else:
        # The best set is too rare to count: take its members as independent.
        rare = math.log((counts[0].sum() + ENOUGH_VISITS) / estimate.turns)
        log_total, error = joints[0] - min(float(np.log(parts).sum()), rare), 1.0
    # No set is more probable than any of its parts, and the listed ones sum to at most 1.
    return float(
        max(log_total, joints[0] - np.log(parts.min()), np.logaddexp.reduce(joints))
    ), error
