"""From a series' finished cohorts to the prior of its next one."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from gt.arrays import Floats, Indices
from gt.assays import Assay
from gt.errors import InputError
from gt.matrix import as_indices
from gt.priors import Trellis, groups, independent, markov
from gt.rounds.analyte import Analyte

MEMORY = 100
"""The most cohorts that `learn` looks back over."""

_LOG_LEVELS = np.arange(math.log(1e-4), math.log(0.9), 0.1)
_DRIFTS, _SCATTERS = (0.05, 0.15, 0.3), (0.1, 0.35, 0.7)  # of ln(prevalence), a cohort
_JUMPS, _JUMP = 0.05, 1.5  # the share of changes that are far larger, and their size
_GUESS_SPREAD = 0.7
_UPPER = 0.9  # the quantile that fixes the spread: bad days are the costly ones
_REACH = 5  # places over which a positive raises its neighbours' risk
_DECAYS = np.array([0.1, 0.4, 0.7, 1.0])  # of that risk, from one place to the next
_ADDED, _DOUBT = 0.05, 20  # the risk assumed at first, and the neighbours that this is worth
_MOST_ADDED, _RARE = 0.8, 1e-6
_MOST_SAY, _MOST_READ = 20, 200  # positives of one cohort
_ATTACK_RATE, _ATTACK_DOUBT = 0.25, 10  # assumed in a group, and the pairs that this is worth


@dataclass(frozen=True)
class Cohort:
    """A finished cohort: its size, its positives' places in it, and each sample's group."""

    n_samples: int
    positives: Sequence[int] | Indices
    groups: Sequence[Hashable] | None = None


@dataclass(frozen=True)
class Learned:
    """All that is kept of a series. `Learned(**dataclasses.asdict(it))` survives JSON.

    Attributes:
        prevalence: Expected of the next cohort.
        spread: The standard deviation of its logarithm.
        neighbours: The risk that a positive adds to the next sample, the one after, and so on.
        crowding: The factor on that where there is another positive within the same reach.
        attack_rate: The chance that another member of a positive's group is positive.
        cohorts: How many it was learned from.
    """

    prevalence: float
    spread: float = _GUESS_SPREAD
    neighbours: Sequence[float] = ()
    crowding: float = 1.0
    attack_rate: float = _ATTACK_RATE
    cohorts: int = 0

    def analyte(
        self, n_samples: int, assay: Assay = Assay(), groups: Sequence[Hashable] | None = None
    ) -> Analyte:
        """For a cohort of this size. `groups` holds each sample's label, or None."""
        _check_groups(groups, n_samples)
        return Analyte(self._prior(n_samples, groups), assay, self.spread)

    def _prior(self, n_samples: int, labels: Sequence[Hashable] | None) -> Trellis:
        shared = labels is not None and np.bincount(_numbered(labels)).max(initial=0) > 1
        if labels is not None and shared and self.attack_rate > 0:
            attack = max(self.attack_rate, self.prevalence)
            return groups(labels, group_rate=self.prevalence / attack, attack_rate=attack)
        if not (any(self.neighbours) and 0 < self.prevalence < 1):
            return independent(n_samples, self.prevalence)
        return _chain(n_samples, self.prevalence, _added_risk(self.neighbours, self.crowding))


def _added_risk(neighbours: Sequence[float] | Floats, crowding: float) -> Floats:
    """By the state of a Markov chain, whose lowest bit is the sample just before."""
    before = np.arange(2 ** len(neighbours))[:, None] >> np.arange(len(neighbours)) & 1
    factor = np.array([0, 1, crowding])[np.minimum(before.sum(axis=1), 2)]
    added: Floats = np.array(neighbours)[before.argmax(axis=1)] * factor
    return added.clip(0, _MOST_ADDED)


def _steady(new: float, added: Floats) -> tuple[Floats, Floats]:
    """The rows of the chain with this risk of a new infection, and its steady state."""
    states, chance = np.arange(len(added)), new + (1 - new) * added
    rows = np.stack([1 - chance, chance], axis=1)
    balance = -np.eye(len(added))
    for bit in (0, 1):
        balance[(2 * states + bit) % len(added), states] += rows[:, bit]
    balance[0] = 1
    return rows, np.linalg.solve(balance, 1.0 * (states == 0)).clip(0, 1)


def _cluster_size(added: Floats) -> float:
    return float(_steady(_RARE, added)[1][1::2].sum()) / _RARE


def _chain(n_samples: int, prevalence: float, added: Floats) -> Trellis:
    new = brentq(lambda new: _steady(new, added)[1][1::2].sum() - prevalence, 0, 1)
    rows, initial = _steady(new, added)
    return markov(n_samples, order=len(added).bit_length() - 1, initial=initial, transitions=rows)


def learn(history: Sequence[Cohort], guess: float) -> Learned:
    """Forecast the next cohort from the earlier ones, oldest first, and a first `guess`.

    >>> learn([], 0.01).prevalence
    0.01
    >>> round(learn([Cohort(400, range(0, 400, 20))] * 10, 0.01).prevalence, 2)
    0.05
    """
    if not 0 <= guess <= 1:
        raise InputError(f"prevalence is {guess}; a probability is from 0 to 1", "prevalence")
    recent = history[-MEMORY:]
    if not recent:
        return Learned(guess)
    for cohort in recent:
        if cohort.n_samples < 1:
            raise InputError("a cohort needs at least one sample", "history")
        _check_groups(cohort.groups, cohort.n_samples)
    positives = [np.unique(as_indices(c.positives, c.n_samples, "history")) for c in recent]
    sizes = np.array([cohort.n_samples for cohort in recent], np.float64)
    neighbours, crowding = _neighbours(positives, sizes)
    # Positives that come in clusters say less about the level than as many apart would.
    worth = 1 / _cluster_size(_added_risk(neighbours, crowding))
    counts = np.array([len(each) for each in positives])
    prevalence, spread = _next_level(worth * counts, worth * sizes, guess)
    return Learned(
        prevalence=round(prevalence, 7),
        spread=round(spread, 4),
        neighbours=tuple(neighbours.round(4).tolist()),
        crowding=round(crowding, 4),
        attack_rate=round(_attack_rate(recent, positives), 4),
        cohorts=len(recent),
    )


def _steps(spread: float, jumps: float = _JUMPS) -> Floats:
    """(levels, levels): a normal step in ln(prevalence), and now and then a jump."""
    apart = _LOG_LEVELS[:, None] - _LOG_LEVELS
    usual, far = (np.exp(-((apart / size) ** 2) / 2) for size in (spread, _JUMP))
    steps: Floats = (1 - jumps) * usual / usual.sum(axis=1, keepdims=True)
    steps += jumps * far / far.sum(axis=1, keepdims=True)
    return steps


def _next_level(counts: Floats, sizes: Floats, guess: float) -> tuple[float, float]:
    """The mean and spread of the next prevalence.

    The series' level drifts, and each cohort scatters about it. Every pair of a drift and a
    scatter is filtered on a grid, and weighed by how well it forecast the cohorts so far.
    """
    drifts = np.array([_steps(drift) for drift in _DRIFTS])
    scatters = np.array([_steps(scatter) for scatter in _SCATTERS])
    start = np.abs(_LOG_LEVELS - math.log(max(guess, 1e-9))).argmin()
    law = np.tile(_steps(1.0, jumps=0.2)[start], (len(_DRIFTS), len(_SCATTERS), 1))
    log_spared = np.log1p(-np.exp(_LOG_LEVELS))
    for count, size in zip(counts, sizes, strict=True):
        fit = count * _LOG_LEVELS + (size - count) * log_spared
        law = law * (scatters @ np.exp(fit - fit.max()))
        law = (law / law.sum()) @ drifts
    below = np.cumsum(np.einsum("dsl,slm->m", law, scatters))
    median, upper = np.interp([0.5, _UPPER], below, _LOG_LEVELS + 0.05)
    spread = min(float((upper - median) / ndtri(_UPPER)), 1.5)
    return min(math.exp(median + spread**2 / 2), 0.9), spread


def _neighbours(positives: list[Indices], sizes: Floats) -> tuple[Floats, float]:
    """`Learned.neighbours` and `crowding`, by EM for each decay with distance.

    A positive is new, at its own cohort's rate, or follows the last one before it.
    """
    ends = [each[_MOST_READ] if len(each) > _MOST_READ else np.inf for each in positives]
    positives, sizes = [each[:_MOST_READ] for each in positives], np.minimum(sizes, ends)
    lags, counts = np.arange(1, _REACH + 1), np.array([len(each) for each in positives])
    cohort = np.repeat(np.arange(len(sizes)), counts)
    # (positives, lags): the places that each is the last positive before, and what they hold.
    gap = np.concatenate([np.diff(each, append=np.inf) for each in positives])[:, None]
    before = np.concatenate([np.diff(each, prepend=-np.inf) for each in positives])[:, None]
    crowded = before + lags <= _REACH
    kinds = np.array([~crowded, crowded]) & (lags <= gap)
    # One outbreak should not speak for the series.
    say = np.minimum(1, _MOST_SAY / counts[cohort])
    reach = _DECAYS[:, None] ** (lags - 1)  # (decays, lags)
    exposure = np.einsum("p,kpl,dl->dk", say, kinds, reach)
    hits = np.einsum("kpl,dl->dkp", kinds & (lags == gap), reach)
    member = np.eye(len(sizes))[cohort]
    added, new = np.full((len(_DECAYS), 2), _ADDED), np.tile(counts / sizes, (len(_DECAYS), 1))
    for _ in range(20):
        follows = added[:, :, None] * hits
        total = new[:, cohort] + follows.sum(axis=1)
        new = ((new[:, cohort] / total) @ member) / sizes
        caused = (follows / total[:, None]) @ say
        added[:, 0] = (caused[:, 0] + _DOUBT * _ADDED) / (exposure[:, 0] + _DOUBT)
        added[:, 1] = (caused[:, 1] + _DOUBT * added[:, 0]) / (exposure[:, 1] + _DOUBT)
    fit = np.log(total) @ say - (added * exposure).sum(axis=1)
    fit -= (new * sizes) @ np.minimum(1, _MOST_SAY / np.maximum(counts, 1))
    weights = np.exp(fit - fit.max()) / np.exp(fit - fit.max()).sum()
    return weights @ (added[:, :1] * reach), float(weights @ (added[:, 1] / added[:, 0]))


def _attack_rate(cohorts: Sequence[Cohort], positives: list[Indices]) -> float:
    """Among the relatives of positives, the share that is positive."""
    both, pairs = _ATTACK_RATE * _ATTACK_DOUBT, float(_ATTACK_DOUBT)
    for cohort, found in zip(cohorts, positives, strict=True):
        if cohort.groups is not None and len(found):
            group_of = _numbered(cohort.groups)
            own = group_of[found]
            both += float((np.bincount(own)[own] - 1).sum())
            pairs += float((np.bincount(group_of)[own] - 1).sum())
    return both / pairs


def _numbered(labels: Sequence[Hashable]) -> Indices:
    numbers: dict[Hashable, int] = {}
    keys = (object() if label is None else label for label in labels)
    return np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)


def _check_groups(labels: Sequence[Hashable] | None, n_samples: int) -> None:
    if labels is not None and len(labels) != n_samples:
        raise InputError(f"groups has {len(labels)} labels for {n_samples} samples", "groups")
