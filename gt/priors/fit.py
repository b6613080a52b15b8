"""Fitting a prior to past cohorts whose samples' statuses are known."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gt.arrays import Bytes, Floats, Longs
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
class _Cohorts:
    """End to end, so that a million small cohorts cost no more than one large one."""

    statuses: Bytes
    starts: Longs
    lengths: Longs


@dataclass(frozen=True)
class _Fit:
    parameters: dict[str, Any]
    log_likelihood: float
    n_parameters: int
    scarce: tuple[str, ...]


def _few(count: float, what: str) -> Iterator[str]:
    if count < _ENOUGH_EVENTS:
        yield f"fewer than {_ENOUGH_EVENTS} {what} ({count:.0f})"


def _prevalence(cohorts: _Cohorts) -> float:
    return (int(cohorts.statuses.sum()) + 0.5) / (len(cohorts.statuses) + 1)


def _log_likelihood(counts: Floats, chance_positive: Floats) -> float:
    return float(counts[:, 1] @ np.log(chance_positive) + counts[:, 0] @ np.log1p(-chance_positive))


def _transition_counts(cohorts: _Cohorts, order: int) -> list[Floats]:
    """By length up to `order`, (2^length, 2): how often a history was followed by 0 and by 1."""
    bits = cohorts.statuses.astype(np.uint16)
    windows, reach = bits.copy(), np.full_like(bits, order)
    for back in range(1, order + 1):
        windows[back:] += bits[:-back] << back
        # A history does not reach into the cohort before.
        reach[cohorts.starts[cohorts.lengths >= back] + back - 1] = back - 1
    tally = np.bincount(reach << (order + 1) | windows, minlength=(order + 1) << (order + 1))
    by_reach = tally.reshape(order + 1, -1).astype(np.float64)
    return [by_reach[n:].reshape(-1, 2**n, 2).sum(axis=0) for n in range(order + 1)]


def _smoothed_chances(prevalence: float, counts_by_length: list[Floats]) -> Floats:
    """P(positive | history). A rare history leans on the same history without its oldest sample."""
    chances = np.array([prevalence])
    for counts in counts_by_length[1:]:
        shorter = np.tile(chances, 2)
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


def _with_openings(chances: Floats, counts: Floats, cohorts: _Cohorts) -> Floats:
    """A two-state chain's chances, refitted given that each cohort opens in the steady state."""
    seen = counts.sum(axis=1) + _BACK_OFF
    leave = np.array([chances[0], 1 - chances[1]])
    opened_positive = int(cohorts.statuses[cohorts.starts].sum())
    stays = seen * (1 - leave)
    leaves = seen * leave + [opened_positive, len(cohorts.starts) - opened_positive]
    # The likelihood has a term −cohorts·ln(q + s). Each round puts its tangent in its place.
    for _ in range(500):
        slope = len(cohorts.starts) / leave.sum()
        middle = leaves + stays + slope
        leave = 2 * leaves / (middle + np.sqrt(middle**2 - 4 * slope * leaves))
    return np.array([leave[0], 1 - leave[1]])


def _fit_independent(cohorts: _Cohorts) -> _Fit:
    counts, prevalence = _transition_counts(cohorts, 0)[0], _prevalence(cohorts)
    scarce = (*_few(counts[0, 1], "positives"), *_few(counts[0, 0], "negatives"))
    return _Fit(
        {"prevalence": prevalence}, _log_likelihood(counts, np.array([prevalence])), 1, scarce
    )


def _fit_chain(cohorts: _Cohorts, order: int, *, steady: bool) -> _Fit:
    by_length = _transition_counts(cohorts, order)
    counts, chances = by_length[order], _smoothed_chances(_prevalence(cohorts), by_length)
    if steady:
        chances = _with_openings(chances, counts, cohorts)
    initial = _steady_state(chances)
    statuses, ends = cohorts.statuses.tobytes(), cohorts.starts + cohorts.lengths.clip(max=order)
    openings = Counter(statuses[start:end] for start, end in zip(cohorts.starts, ends, strict=True))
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


def _group_tallies(cohorts: _Cohorts, labels: Sequence[Labels | None]) -> Floats:
    """(cases, 3): a group's size, its positives, and how many such groups there were."""
    firsts: list[int] = []  # for each sample, where the first member of its group stands
    for number, (length, names) in enumerate(zip(cohorts.lengths, labels, strict=True), start=1):
        if names is None or len(names) != length:
            raise InputError(
                f"cohort {number} has {length} statuses and {len(names or ())} groups; give"
                " a group, or null, for each status",
                "groups",
            )
        met: dict[Hashable, int] = {}
        for at, name in enumerate(names, len(firsts)):
            firsts.append(at if name is None else met.setdefault(name, at))
    group_of = np.array(firsts)
    sizes, positives = np.bincount(group_of), np.bincount(group_of, cohorts.statuses).astype(int)
    tallies = Counter(zip(sizes[sizes > 0].tolist(), positives[sizes > 0].tolist(), strict=True))
    return np.array([(*case, times) for case, times in tallies.items()], np.float64)


def _fit_groups(cohorts: _Cohorts, labels: Sequence[Labels | None]) -> _Fit:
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


def _binary(statuses: Longs) -> bool:
    return bool(((statuses == 0) | (statuses == 1)).all())


def _checked(cohorts: Sequence[ArrayLike]) -> _Cohorts:
    if not len(cohorts):
        raise InputError("give at least one cohort", "cohorts")
    arrays = [np.asarray(cohort) for cohort in cohorts]
    lengths = np.array([len(array) if array.ndim == 1 else 0 for array in arrays])
    if not lengths.all() or not _binary(statuses := np.concatenate(arrays)):
        wrong = next(at for at, array in enumerate(arrays) if not (lengths[at] and _binary(array)))
        raise InputError(f"cohort {wrong + 1} must be a list of statuses, each 0 or 1", "cohorts")
    return _Cohorts(statuses.astype(np.uint8), np.cumsum(lengths) - lengths, lengths)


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
    past = _checked(cohorts)
    if order is not None and kind != "markov":
        raise InputError(f"order applies to markov only; leave it out for {kind}", "order")
    if order is not None and not 1 <= order <= MAX_ORDER:
        raise InputError(f"order is {order}; it must be from 1 to {MAX_ORDER}", "order")
    if kind == "independent":
        fit = _fit_independent(past)
    elif kind in ("gilbert_elliott", "markov"):
        fit = _fit_chain(past, order or 1, steady=kind == "gilbert_elliott")
    elif kind == "groups":
        if groups is None or len(groups) != len(past.starts):
            raise InputError("give the groups of each cohort", "groups")
        fit = _fit_groups(past, groups)
    else:
        raise InputError("kind must be independent, gilbert_elliott, markov or groups", "kind")
    n_samples = len(past.statuses)
    message = (
        f"The data are too few to trust this fit: they hold {' and '.join(fit.scarce)}. Add"
        " cohorts, or plan with a margin."
    )
    return FittedPrior(
        kind=kind,
        parameters=fit.parameters,
        n_samples=n_samples,
        n_positives=int(past.statuses.sum()),
        log_likelihood=fit.log_likelihood,
        bic=fit.n_parameters * math.log(n_samples) - 2 * fit.log_likelihood,
        warnings=(Notice("too_few_data", message),) if fit.scarce else (),
    )
