"""Fitting a prior to past cohorts whose samples' statuses are known."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gt.arrays import Floats, Longs
from gt.errors import InputError
from gt.notices import Notice
from gt.priors.kinds import MAX_ORDER

Labels = Sequence[Hashable | None]

_ENOUGH_EVENTS = 25  # a rate estimated from fewer is uncertain by more than a fifth
_BACK_OFF = 2.0  # observations' worth of trust in the estimate for a history one shorter
_EM_ROUNDS = 20_000


@dataclass(frozen=True)
class FittedPrior:
    """A prior of one kind, fitted. No probability in it is 0 or 1."""

    kind: str
    parameters: dict[str, Any]
    """Keyword arguments for the function of `gt` that is named `kind`."""
    n_samples: int
    n_positives: int
    log_likelihood: float
    bic: float
    """The Bayesian information criterion. Of two fits to the same cohorts, the lower is better."""
    warnings: tuple[Notice, ...]


@dataclass(frozen=True)
class _Fit:
    parameters: dict[str, Any]
    log_likelihood: float
    n_parameters: int
    scarce: tuple[str, ...]


def _few(count: float, what: str) -> Iterator[str]:
    if count < _ENOUGH_EVENTS:
        yield f"fewer than {_ENOUGH_EVENTS} {what} ({count:.0f})"


def _prevalence(cohorts: list[Longs]) -> float:
    return (sum(int(cohort.sum()) for cohort in cohorts) + 0.5) / (sum(map(len, cohorts)) + 1)


def _log_likelihood(counts: Floats, chance_positive: Floats) -> float:
    return float(counts[:, 1] @ np.log(chance_positive) + counts[:, 0] @ np.log1p(-chance_positive))


def _transition_counts(cohorts: list[Longs], order: int) -> Floats:
    """(2^order, 2): how often each history, within one cohort, was followed by 0 and by 1."""
    bits = np.concatenate(cohorts)
    place = np.concatenate([np.arange(len(cohort)) for cohort in cohorts])
    windows = bits.copy()
    for back in range(1, order + 1):
        windows[back:] += bits[:-back] << back
    counts = np.bincount(windows[place >= order], minlength=2 ** (order + 1))
    return counts.reshape(-1, 2).astype(np.float64)


def _smoothed_chances(cohorts: list[Longs], order: int) -> Floats:
    """P(positive | history). A rare history leans on the same history without its oldest sample."""
    chances = np.array([_prevalence(cohorts)])
    for length in range(1, order + 1):
        counts, shorter = _transition_counts(cohorts, length), np.tile(chances, 2)
        seen = counts.sum(axis=1)
        chances = (counts[:, 1] + _BACK_OFF * shorter) / (seen + _BACK_OFF)
        # What was never seen keeps half an observation's worth, or else its former chance.
        half = 0.5 / (seen + 1)
        chances = np.clip(chances, np.minimum(half, shorter), np.maximum(1 - half, shorter))
    return chances


def _steady_state(chances: Floats) -> Floats:
    states = np.arange(len(chances))
    step = np.zeros((len(states), len(states)))
    step[states, 2 * states % len(states)] = 1 - chances
    step[states, (2 * states + 1) % len(states)] = chances
    # Squaring only adds and multiplies, so even the rarest state keeps a positive probability.
    for _ in range(32):
        step = step @ step
        step /= step.sum(axis=1, keepdims=True)
    return np.asarray(step[0])


def _with_openings(chances: Floats, counts: Floats, cohorts: list[Longs]) -> Floats:
    """A two-state chain's chances, refitted given that each cohort opens in the steady state."""
    seen = counts.sum(axis=1) + _BACK_OFF
    leave = np.array([chances[0], 1 - chances[1]])
    opened_positive = sum(int(cohort[0]) for cohort in cohorts)
    stays = seen * (1 - leave)
    leaves = seen * leave + [opened_positive, len(cohorts) - opened_positive]
    # The likelihood has a term −cohorts·ln(q + s). Each round puts its tangent in its place.
    for _ in range(500):
        slope = len(cohorts) / leave.sum()
        middle = leaves + stays + slope
        leave = 2 * leaves / (middle + np.sqrt(middle**2 - 4 * slope * leaves))
    return np.array([leave[0], 1 - leave[1]])


def _fit_independent(cohorts: list[Longs]) -> _Fit:
    counts, prevalence = _transition_counts(cohorts, 0), _prevalence(cohorts)
    scarce = (*_few(counts[0, 1], "positives"), *_few(counts[0, 0], "negatives"))
    return _Fit(
        {"prevalence": prevalence}, _log_likelihood(counts, np.array([prevalence])), 1, scarce
    )


def _fit_chain(cohorts: list[Longs], order: int, *, steady: bool) -> _Fit:
    counts, chances = _transition_counts(cohorts, order), _smoothed_chances(cohorts, order)
    if steady:
        chances = _with_openings(chances, counts, cohorts)
    initial = _steady_state(chances)
    openings = Counter(tuple(cohort[:order].tolist()) for cohort in cohorts)
    codes = {bits: sum(bit << at for at, bit in enumerate(reversed(bits))) for bits in openings}
    scarce = [*_few(counts[0, 1], "starts of a run of positives")]
    if steady:
        parameters: dict[str, Any] = {"q": float(chances[0]), "s": float(1 - chances[1])}
    else:
        # A cohort opens only once, so the opening law leans hard on the steady state.
        initial *= max(10, len(initial))
        for bits, times in openings.items():
            initial[codes[bits]] += times if len(bits) == order else 0
        initial /= initial.sum()
        transitions = np.stack([1 - chances, chances], axis=1).tolist()
        parameters = {"order": order, "initial": initial.tolist(), "transitions": transitions}
        if rare := int((counts.sum(axis=1) < _ENOUGH_EVENTS).sum()):
            scarce.append(
                f"fewer than {_ENOUGH_EVENTS} sightings of {rare} of the {len(chances)} histories"
                + (" (a lower order needs less)" if order > 1 else "")
            )
    log_likelihood = _log_likelihood(counts, chances) + sum(
        times * math.log(initial.reshape(2 ** len(bits), -1)[codes[bits]].sum())
        for bits, times in openings.items()
    )
    return _Fit(parameters, log_likelihood, len(chances), tuple(scarce))


def _group_tallies(cohorts: list[Longs], labels: Sequence[Labels | None]) -> Floats:
    """(cases, 3): a group's size, its positives, and how many such groups there were."""
    tallies: Counter[tuple[int, int]] = Counter()
    for number, (statuses, names) in enumerate(zip(cohorts, labels, strict=True), start=1):
        if names is None or len(names) != len(statuses):
            raise InputError(
                f"cohort {number} has {len(statuses)} statuses and {len(names or ())} groups; give"
                " a group, or null, for each status",
                "groups",
            )
        members: dict[Hashable, list[int]] = {}
        for name, status in zip(names, statuses.tolist(), strict=True):
            members.setdefault(object() if name is None else name, []).append(status)
        tallies.update((len(group), sum(group)) for group in members.values())
    return np.array([(*case, times) for case, times in tallies.items()], np.float64)


def _fit_groups(cohorts: list[Longs], labels: Sequence[Labels | None]) -> _Fit:
    size, positives, times = _group_tallies(cohorts, labels).T
    hit = positives > 0
    group_rate = attack_rate = 0.5
    # Expectation-maximisation: what is hidden is whether an all-negative group was exposed.
    for _ in range(_EM_ROUNDS):
        escaped = group_rate * (1 - attack_rate) ** size
        exposed = times * np.where(hit, 1.0, escaped / (1 - group_rate + escaped))
        before = group_rate
        group_rate = float((exposed.sum() + 0.5) / (times.sum() + 1))
        attack_rate = float((times @ positives + 0.5) / (exposed @ size + 1))
        if abs(group_rate - before) < 1e-10 * before:
            break
    if_exposed = positives * math.log(attack_rate) + (size - positives) * math.log1p(-attack_rate)
    if_spared = np.where(hit, -np.inf, math.log1p(-group_rate))
    log_likelihood = float(times @ np.logaddexp(math.log(group_rate) + if_exposed, if_spared))
    scarce = _few(times[hit & (size > 1)].sum(), "groups of two or more with a positive")
    parameters = {"group_rate": group_rate, "attack_rate": attack_rate}
    return _Fit(parameters, log_likelihood, 2, tuple(scarce))


def _checked(cohorts: Sequence[ArrayLike]) -> list[Longs]:
    if not len(cohorts):
        raise InputError("give at least one cohort", "cohorts")
    arrays = [np.asarray(cohort) for cohort in cohorts]
    for number, statuses in enumerate(arrays, start=1):
        if statuses.ndim != 1 or not statuses.size or ((statuses != 0) & (statuses != 1)).any():
            raise InputError(f"cohort {number} must be a list of statuses, each 0 or 1", "cohorts")
    return [statuses.astype(np.int64) for statuses in arrays]


def fit_prior(
    kind: str,
    cohorts: Sequence[ArrayLike],
    *,
    order: int | None = None,
    groups: Sequence[Labels | None] | None = None,
) -> FittedPrior:
    """Fit a prior to past cohorts, each a list of 0 and 1 in the order of its samples.

    `order` (default 1) is for `markov`. `groups` is for the kind of that name: for each cohort,
    a label or None a sample. A label means nothing outside its cohort.

    >>> fitted = fit_prior("gilbert_elliott", [[0] * 96 + [1] * 4 + [0] * 100] * 50)
    >>> {name: round(value, 3) for name, value in fitted.parameters.items()}
    {'q': 0.005, 's': 0.261}
    """
    statuses = _checked(cohorts)
    if order is not None and kind != "markov":
        raise InputError(f"order applies to markov only; leave it out for {kind}", "order")
    if order is not None and not 1 <= order <= MAX_ORDER:
        raise InputError(f"order is {order}; it must be from 1 to {MAX_ORDER}", "order")
    if kind == "independent":
        fit = _fit_independent(statuses)
    elif kind in ("gilbert_elliott", "markov"):
        fit = _fit_chain(statuses, order or 1, steady=kind == "gilbert_elliott")
    elif kind == "groups":
        if groups is None or len(groups) != len(statuses):
            raise InputError("give the groups of each cohort", "groups")
        fit = _fit_groups(statuses, groups)
    else:
        raise InputError("kind must be independent, gilbert_elliott, markov or groups", "kind")
    n_samples = sum(map(len, statuses))
    message = (
        f"The data are too few to trust this fit: they hold {' and '.join(fit.scarce)}. Add"
        " cohorts, or plan with a margin."
    )
    return FittedPrior(
        kind=kind,
        parameters=fit.parameters,
        n_samples=n_samples,
        n_positives=sum(int(cohort.sum()) for cohort in statuses),
        log_likelihood=fit.log_likelihood,
        bic=fit.n_parameters * math.log(n_samples) - 2 * fit.log_likelihood,
        warnings=(Notice("too_few_data", message),) if fit.scarce else (),
    )
