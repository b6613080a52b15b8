"""How common positives are: from pools alone, or from cohorts whose samples have results."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtri

from gt.analysis.intervals import Estimate
from gt.errors import InputError

_TAIL = 0.025
_Z = float(ndtri(1 - _TAIL))


def pooled_prevalence(size: ArrayLike, tested: ArrayLike, positive: ArrayLike) -> Estimate:
    """From `tested[i]` pools of `size[i]` samples, of which `positive[i]` were positive.

    Firth's bias-reduced estimate with the skew-corrected score interval, as in the CDC's
    PooledInfRate. The test is taken as never wrong, and each sample as in one pool.

    >>> round(pooled_prevalence([50, 25], [10, 10], [2, 1]).value, 5)
    0.00424
    """
    m, n, x = (np.asarray(each, np.float64) for each in (size, tested, positive))
    if m.ndim != 1 or not m.shape == n.shape == x.shape:
        raise InputError("size, tested and positive must be lists of one length", "size")
    if not (m >= 1).all():
        raise InputError("a pool holds at least one sample", "size")
    if not ((x >= 0) & (x <= n)).all():
        raise InputError("positive must be from 0 to tested", "positive")
    if not n.any():
        raise InputError("no pool was tested", "tested")
    m, n, x = m[n > 0], n[n > 0], x[n > 0]
    # Where all pools agree, the correction has no outcome on the other side to allow for.
    skew = (_Z**2 - 1) / 6 if 0 < x.sum() < n.sum() else 0.0

    # Both are functions of the rate -log(1 - prevalence), which keeps large pools precise.
    def parts(rate: float) -> tuple[float, np.ndarray, np.ndarray]:
        lit = -np.expm1(-m * rate)
        odds = np.exp(-m * rate) / lit
        return float(m @ (x * odds - (n - x))), n * m**2 * odds, lit

    def firth(rate: float) -> float:
        score, information, _ = parts(rate)
        return score - float(information @ (m - 1) / information.sum()) / 2

    def deviate(rate: float) -> float:
        score, information, lit = parts(rate)
        total = float(information.sum())
        third_moment = float(information @ (m * (1 - 2 * lit) / lit))
        return (score - skew * third_moment / total) / math.sqrt(total)

    rates = np.geomspace(1e-3 / (m @ n), 40 / m.min(), 300).tolist()
    value = _first(lambda rate: firth(rate) <= 0, rates, 1.0) if x.any() else 0.0
    low = _first(lambda rate: deviate(rate) <= _Z, rates, 1.0) if x.any() else 0.0
    high = _first(lambda rate: deviate(rate) >= -_Z, rates[::-1], 0.0) if (x < n).any() else 1.0
    return Estimate(value, min(low, value), max(high, value))


def _first(holds: Callable[[float], bool], rates: list[float], otherwise: float) -> float:
    """The prevalence at which `holds` first does. With mixed sizes it may stop and start again."""
    at = next((at for at, rate in enumerate(rates) if holds(rate)), None)
    if at is None:
        return otherwise
    outside, inside = rates[max(at - 1, 0)], rates[at]
    for _ in range(50):
        middle = (outside + inside) / 2
        outside, inside = (outside, middle) if holds(middle) else (middle, inside)
    return -math.expm1(-inside)


def cohort_prevalence(
    samples: ArrayLike, fewest: ArrayLike, expected: ArrayLike, most: ArrayLike
) -> Estimate:
    """From cohorts of `samples`, each with `expected` positives, and from `fewest` to `most`.

    The interval is Clopper and Pearson's, from the fewest to the most. Positives come in
    clusters, so where cohorts differ by more than chance their samples count as fewer.

    >>> round(cohort_prevalence([100], [0], [0], [0]).high, 4)
    0.0362
    """
    sizes, positives = np.asarray(samples, np.float64), np.asarray(expected, np.float64)
    total = float(sizes.sum())
    value = float(positives.sum()) / total
    worth = total
    if sizes.size > 1 and 0 < value < 1:
        scatter = float(((positives - value * sizes) ** 2).sum()) * sizes.size / (sizes.size - 1)
        worth /= max(1.0, scatter / (total * value * (1 - value)))
    least, greatest = (float(np.sum(each)) / total * worth for each in (fewest, most))
    low = betaincinv(least, worth - least + 1, _TAIL) if least else 0.0
    high = betaincinv(greatest + 1, worth - greatest, 1 - _TAIL) if greatest < worth else 1.0
    return Estimate(value, float(low), float(high))
