"""Cohorts, published matrices and intervals that the benchmarks share."""

import math
from pathlib import Path

import numpy as np

import gt

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
Z_95 = 1.959964


def paper_regime(n_samples: int, k: int) -> gt.Trellis:
    """The chain that the paper's authors simulate with; draw from it given `k`."""
    clusters = 0.5 if k < 5 else 2.0
    return gt.gilbert_elliott(n_samples, q=clusters / n_samples, s=clusters / k)


def households(n_samples: int) -> gt.Trellis:
    """Households of four, 2% of them exposed, with an attack rate of one half."""
    return gt.groups([sample // 4 for sample in range(n_samples)], group_rate=0.02, attack_rate=0.5)


def published_matrix(name: str) -> gt.Matrix | None:
    """A public matrix such as "pbest_48x384", or None where the data folder is absent."""
    path = SHARED_DATA / "matrices" / f"{name}.csv"
    return gt.Matrix.from_dense(np.loadtxt(path, delimiter=",")) if path.exists() else None


def wilson(successes: float, trials: int) -> tuple[float, float]:
    """The 95% Wilson interval of a rate."""
    centre = (successes + Z_95**2 / 2) / (trials + Z_95**2)
    spread = successes * (trials - successes) / trials + Z_95**2 / 4
    half = Z_95 * math.sqrt(spread) / (trials + Z_95**2)
    return max(0.0, centre - half), min(1.0, centre + half)


def rate(successes: float, trials: int) -> str:
    """A rate with its interval, as a table cell."""
    low, high = wilson(successes, trials)
    return f"{successes / trials:.3f} ({low:.3f}–{high:.3f})"
