"""The few facts about a prior that decide which matrix suits it."""

import math
from dataclasses import dataclass

import numpy as np

from gt.arrays import Floats, Indices
from gt.priors import Trellis, independent
from gt.priors.trellis import DEFAULT_TAIL

_COUNT_POINTS, _CLUSTER_POINTS = 16, 8


def _coarse_law(values: Floats, mass: Floats, points: int) -> list[tuple[float, float]]:
    """A law on at most `points` values: runs of neighbours are merged at their mean."""
    kept = mass > 1e-4 * mass.max()
    values, mass = values[kept], mass[kept] / mass[kept].sum()
    runs = np.array_split(np.arange(len(values)), min(points, len(values)))
    return [
        (float(values[run] @ mass[run] / mass[run].sum()), float(mass[run].sum())) for run in runs
    ]


def _positive_counts(law: Floats, k_range: tuple[int, int]) -> list[tuple[float, float]]:
    """The law of K that a matrix is designed for: inside the range, with at least one positive."""
    low, k_max = max(k_range[0], 1), max(k_range[1], 1)
    # A k_max that the prior itself would give is no restriction, so its tail counts too.
    high = max(k_max, len(law) - 1) if law[k_max + 1 :].sum() <= DEFAULT_TAIL else k_max
    mass = np.zeros(high - low + 1)
    mass[: len(law[low : high + 1])] = law[low : high + 1]
    if mass.sum() > 0:
        mass /= mass.sum()
    if law[k_max:].sum() < DEFAULT_TAIL / 2 or not mass.any():
        mass[k_max - low] += 0.1  # a k_max far above the prior's is a wish to be ready for it
    return _coarse_law(np.arange(low, high + 1.0), mass, _COUNT_POINTS)


def _cluster_counts(k: float, follows: float) -> list[tuple[float, float]]:
    """The law of the number of clusters among `k` positives: each but the first may start one."""
    others = round(k) - 1
    if not follows or not others:
        return [(k, 1.0)]
    starts = np.arange(others + 1.0)
    log_ways = np.concatenate(([0.0], np.cumsum(np.log((others - starts[:-1]) / starts[1:]))))
    log_mass = log_ways + starts * math.log((1 - follows) / follows)
    clusters = np.minimum(starts + 1, k)
    return _coarse_law(clusters, np.exp(log_mass - log_mass.max()), _CLUSTER_POINTS)


@dataclass(frozen=True)
class CohortProfile:
    """The samples that are to be pooled, and the plates that they are likely to give."""

    samples: Indices
    """In the order of the trellis."""
    cases: Floats
    """(cases, 3): a number of positives, the clusters that they form, and the case's weight."""
    follower_share: float
    group_doubt: float | None
    """For a positive in a group, the relatives whose status the prior leaves open: 0 to 1."""
    effective_size: float
    """The number of samples of equal risk among which a positive would be as hard to find."""

    @classmethod
    def of(cls, prior: Trellis, k_range: tuple[int, int], samples: Indices) -> "CohortProfile":
        risks = prior.marginals[samples]
        total, law = float(risks.sum()), prior.count_distribution
        scale = at_stake = 1.0
        if len(samples) < prior.n_samples:
            if prior.kind == "independent":
                rest = independent(len(samples), risks)
                # A plate whose positives are all tested alone cannot go wrong.
                at_stake = max(rest.count_distribution[1:].sum() / max(law[1:].sum(), 1e-12), 0.2)
                law, k_range = rest.count_distribution, (0, min(k_range[1], rest.k_range()[1]))
            elif total > 0:
                scale = total / prior.expected_positives
        follows = prior.follower_share
        cases = [
            (max(1.0, k * scale), clusters, at_stake * weight * share)
            for k, weight in _positive_counts(law, k_range)
            for clusters, share in _cluster_counts(max(1.0, k * scale), follows)
        ]
        shares = risks[risks > 0] / max(total, 1e-300)
        size = math.exp(-float(shares @ np.log(shares))) if shares.size else len(samples)
        doubt = None
        if prior.group_of is not None and follows:
            spared, attacked = prior.probability[0, 1].tolist()
            doubt = min(1.0, spared / attacked)
        return cls(samples, np.array(cases), follows, doubt, float(size))
