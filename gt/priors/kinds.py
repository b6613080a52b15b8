"""The four kinds of prior: each checks its parameters and compiles them to a `Trellis`."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from gt.arrays import Floats
from gt.errors import InputError
from gt.priors.trellis import Trellis

MAX_ORDER = 8
SUM_TOLERANCE = 1e-6


def independent(n_samples: int, prevalence: ArrayLike) -> Trellis:
    """Samples are positive independently, with one `prevalence` or one each.

    >>> round(independent(384, 0.01).expected_positives, 2)
    3.84
    """
    _check_size(n_samples)
    chances = _probabilities(prevalence, "prevalence")
    if chances.shape not in ((), (n_samples,)):
        raise InputError(
            f"prevalence has {chances.size} values; give one, or one for each of the"
            f" {n_samples} samples",
            "prevalence",
        )
    distinct, table_of = np.unique(np.broadcast_to(chances, n_samples), return_inverse=True)
    return Trellis(
        "independent",
        np.arange(n_samples, dtype=np.int32),
        table_of.astype(np.int32),
        np.zeros((len(distinct), 1, 2), np.uint8),
        _both_ways(distinct[:, None]),
    )


def gilbert_elliott(
    n_samples: int,
    *,
    q: float | None = None,
    s: float | None = None,
    prevalence: float | None = None,
    mean_run: float | None = None,
) -> Trellis:
    """Positives come in runs: a two-state chain, started in its steady state.

    Give `q` = P(0→1) and `s` = P(1→0), or the `prevalence` and the `mean_run` length.

    >>> round(gilbert_elliott(1000, prevalence=0.01, mean_run=4).expected_positives, 6)
    10.0
    """
    if prevalence is not None and mean_run is not None and q is None and s is None:
        q, s = _rates_from_runs(prevalence, mean_run)
    elif q is None or s is None or prevalence is not None or mean_run is not None:
        raise InputError("give either q and s, or prevalence and mean_run", "prior")
    _probabilities(q, "q")
    _probabilities(s, "s")
    if q + s == 0:
        raise InputError("q and s are both 0, so the chain has no steady state", "s")
    steady = q / (q + s)
    chain = markov(
        n_samples, order=1, initial=[1 - steady, steady], transitions=[[1 - q, q], [s, 1 - s]]
    )
    return replace(chain, kind="gilbert_elliott")


def markov(n_samples: int, *, order: int, initial: ArrayLike, transitions: ArrayLike) -> Trellis:
    """Each sample depends on the `order` (τ) before it.

    `initial` (2^τ,) is the law of the first τ samples. `transitions` is (2^τ, 2), or
    (N − τ, 2^τ, 2) for a table a sample. An index reads τ samples as binary, oldest bit highest.
    """
    _check_size(n_samples)
    if not 1 <= order <= MAX_ORDER:
        raise InputError(f"order is {order}; it must be from 1 to {MAX_ORDER}", "order")
    n_states, n_later = 2**order, max(n_samples - order, 0)
    first = _probabilities(initial, "initial")
    if first.shape != (n_states,):
        raise InputError(
            f"initial has {first.size} values; order {order} needs {n_states}", "initial"
        )
    later = _probabilities(transitions, "transitions")
    if later.size == 0 and n_later == 0:
        later = later.reshape(0, n_states, 2)
    if later.shape not in ((n_states, 2), (n_later, n_states, 2)):
        raise InputError(
            f"transitions has shape {' × '.join(map(str, later.shape))}; order {order} with"
            f" {n_samples} samples needs {n_states} rows of [P(0), P(1)], or {n_later} such tables",
            "transitions",
        )
    opening = _opening_tables(_normalised(first, "initial"), order)
    tables = np.concatenate([opening, _normalised(later, "transitions").reshape(-1, n_states, 2)])
    steps = np.arange(n_samples, dtype=np.int32)
    shifted = (2 * np.arange(n_states)[:, None] + np.arange(2)) % n_states
    return Trellis(
        "markov",
        steps,
        np.minimum(steps, np.int32(len(tables) - 1)),
        np.tile(shifted.astype(np.uint8), (len(tables), 1, 1)),
        tables,
    )


def groups(labels: Sequence[Hashable], *, group_rate: float, attack_rate: float) -> Trellis:
    """Each group is exposed with `group_rate`; its members are then positive with `attack_rate`.

    `labels` gives each sample's group, or None for a group of its own.

    >>> households = groups(["a", "b", "a", None], group_rate=0.1, attack_rate=0.5)
    >>> households.marginals.round(3).tolist()
    [0.05, 0.05, 0.05, 0.05]
    """
    _check_size(len(labels))
    _probabilities(group_rate, "group_rate")
    _probabilities(attack_rate, "attack_rate")
    numbers: dict[Hashable, int] = {}
    keys = (object() if label is None else label for label in labels)
    group_of = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)
    order = np.argsort(group_of, kind="stable").astype(np.int32)
    sizes = np.bincount(group_of)
    place = np.arange(len(order)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    is_last = place == np.repeat(sizes, sizes) - 1

    # State 1 is "a member so far is positive". In state 0, each negative member makes
    # exposure less likely. Table 2j is the group's member j; table 2j + 1 also ends the group.
    unseen = group_rate * (1 - attack_rate) ** np.arange(sizes.max(), dtype=np.float64)
    exposed = np.ones_like(unseen) if group_rate == 1 else unseen / (1 - group_rate + unseen)
    chances = np.stack([exposed * attack_rate, np.full_like(exposed, attack_rate)], axis=1)
    next_state = np.zeros((2 * len(chances), 2, 2), np.uint8)
    next_state[0::2] = [[0, 1], [1, 1]]
    return Trellis(
        "groups",
        order,
        (2 * place + is_last).astype(np.int32),
        next_state,
        _both_ways(np.repeat(chances, 2, axis=0)),
        group_of,
    )


def _rates_from_runs(prevalence: float, mean_run: float) -> tuple[float, float]:
    if not 0 <= prevalence < 1:
        raise InputError("prevalence must be at least 0 and below 1", "prevalence")
    if not 1 <= mean_run < np.inf:
        raise InputError("mean_run must be at least 1", "mean_run")
    odds = prevalence / (1 - prevalence)
    if odds > mean_run * (1 + 1e-12):
        raise InputError(
            f"a prevalence of {prevalence:g} needs a mean_run of at least {odds:.6g}", "mean_run"
        )
    return min(odds / mean_run, 1.0), 1 / mean_run


def _opening_tables(initial: Floats, order: int) -> Floats:
    """(τ, 2^τ, 2): the joint law of the first τ samples as one conditional a sample."""
    tables = np.full((order, 2**order, 2), 0.5)  # Rows left so are never reached.
    for step in range(order):
        joint = initial.reshape(2**step, 2, -1).sum(axis=2)
        seen = np.flatnonzero(joint.sum(axis=1))
        tables[step, seen] = joint[seen] / joint[seen].sum(axis=1, keepdims=True)
    return tables


def _both_ways(chance_positive: Floats) -> Floats:
    return np.stack([1 - chance_positive, chance_positive], axis=-1)


def _check_size(n_samples: int) -> None:
    if n_samples < 1:
        raise InputError("a cohort needs at least one sample", "n_samples")


def _probabilities(values: ArrayLike, name: str) -> Floats:
    try:
        array = np.asarray(values, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must hold numbers, in rows of equal length", name) from None
    wrong = array[~((array >= 0) & (array <= 1))]
    if wrong.size:
        raise InputError(f"{name} holds {wrong[0]:g}; a probability is from 0 to 1", name)
    return array


def _normalised(laws: Floats, name: str) -> Floats:
    """Check that each row along the last axis sums to 1, and remove the rounding error."""
    totals: Floats = laws.sum(axis=-1, keepdims=True)
    wrong = np.argwhere(np.abs(totals - 1) > SUM_TOLERANCE)
    if wrong.size:
        *place, _ = wrong[0].tolist()
        where = name
        if place:
            order = laws.shape[-2].bit_length() - 1
            where = f"the row of {name} for state {place[-1]:0{order}b}"
        if len(place) == 2:
            where += f" in table {place[0] + 1}"
        raise InputError(f"{where} sums to {totals[tuple(wrong[0])]:.7g}; it must sum to 1", name)
    return laws / totals
