"""From a series' finished cohorts to the prior of its next one."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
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
_DRIFTS, _SCATTERS = (0.05, 0.15, 0.3, 0.6), (0.1, 0.3, 0.6, 1.0)  # of ln(prevalence), a cohort
_JUMPS, _JUMP = 0.03, 1.5  # the share of changes that are far larger, and their size
_GUESS_SPREAD = 0.7
_UPPER = 0.9  # the quantile that fixes the spread: bad days are the costly ones
_REACH = 4  # places over which a positive raises its neighbours' risk
_DOUBT = 20  # positives without neighbours that a series starts with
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
        attack_rate: The chance that another member of a positive's group is positive.
        cohorts: How many it was learned from.
    """

    prevalence: float
    spread: float = _GUESS_SPREAD
    neighbours: Sequence[float] = ()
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
        if not any(self.neighbours):
            return independent(n_samples, self.prevalence)
        order = len(self.neighbours)
        before = np.arange(2**order)[:, None] >> np.arange(order) & 1
        new = self.prevalence * (1 - sum(self.neighbours))
        chance = (new + before @ np.array(self.neighbours)).clip(0, 1)
        initial = np.where(before, self.prevalence, 1 - self.prevalence).prod(axis=1)
        rows = np.stack([1 - chance, chance], axis=1)
        return markov(n_samples, order=order, initial=initial, transitions=rows)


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
    neighbours = _neighbours(positives, sizes)
    # Positives that come in clusters say less about the level than as many apart would.
    worth = 1 - float(neighbours.sum())
    counts = np.array([len(each) for each in positives])
    prevalence, spread = _next_level(worth * counts, worth * sizes, guess)
    return Learned(
        prevalence=round(prevalence, 7),
        spread=round(spread, 4),
        neighbours=tuple(neighbours.round(4).tolist()) if worth < 0.98 else (),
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


def _neighbours(positives: list[Indices], sizes: Floats) -> Floats:
    """By EM: each positive is new, at its own cohort's rate, or follows one just before it."""
    lags = np.arange(1, _REACH + 1)
    follows = np.concatenate([np.isin(each[:, None] - lags, each) for each in positives])
    cohort = np.repeat(np.arange(len(sizes)), [len(each) for each in positives])
    # Each cohort has about one say, so that one outbreak does not speak for the series.
    counts = np.bincount(cohort, minlength=len(sizes))
    say = np.minimum(1, np.median(counts[counts > 0]) * 2 / counts[cohort]) if len(cohort) else 1.0
    added, new = np.full(_REACH, 0.02), counts / sizes
    for _ in range(30):
        total = new[cohort] + follows @ added
        new = np.bincount(cohort, new[cohort] / total, len(sizes)) / sizes
        added = added * ((say / total) @ follows) / (np.sum(say) + _DOUBT)
    shrunk: Floats = added * min(1.0, 0.9 / max(added.sum(), 1e-12))
    return shrunk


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
