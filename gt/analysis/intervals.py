"""Means of simulated plates, with 95% score intervals that stay honest when an event is rare."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

_Z = 1.959964


@dataclass(frozen=True)
class Estimate:
    """A measured value and its 95% interval."""

    value: float
    low: float
    high: float


def mean_share(shares: ArrayLike) -> Estimate:
    """The mean of values from 0 to 1. For values that are all 0 or 1, this is Wilson's interval.

    >>> estimate = mean_share([1] * 90 + [0] * 10)
    >>> round(estimate.low, 4), round(estimate.high, 4)
    (0.8256, 0.9448)
    """
    values = np.asarray(shares, np.float64)
    mean, variance = float(values.mean()), float(values.var())
    # Shares between 0 and 1 vary less than coin tosses do, so they count as more tosses.
    tosses = values.size * (mean * (1 - mean) / variance if variance > 1e-12 else 1.0)
    return share_of(mean, tosses)


def share_of(mean: float, tosses: float) -> Estimate:
    """Wilson's interval."""
    pull = _Z**2 / tosses
    centre = (mean + pull / 2) / (1 + pull)
    reach = math.sqrt(pull * mean * (1 - mean) + pull**2 / 4) / (1 + pull)
    return Estimate(mean, min(mean, max(0.0, centre - reach)), max(mean, min(1.0, centre + reach)))


def mean_count(counts: ArrayLike) -> Estimate:
    """The mean of counts, by the Poisson score interval widened for counts that come in bursts.

    >>> round(mean_count([0] * 1000).high, 4)
    0.0038
    """
    values = np.asarray(counts, np.float64)
    mean = float(values.mean())
    pull = _Z**2 * max(1.0, float(values.var()) / mean if mean else 1.0) / values.size
    reach = math.sqrt(pull * mean + pull**2 / 4)
    return Estimate(mean, min(mean, max(0.0, mean + pull / 2 - reach)), mean + pull / 2 + reach)
