"""The share of positives that one plate and its retests find, of those that single tests would.

A positive is lost only by being called negative. Each of its pools is lit by someone else, lit by
it alone, or dark. Each such pattern is weighed as the decoder would weigh it, were the rest of the
plate understood.
"""

from collections import Counter

import numpy as np
from scipy.special import comb, expit

from gt.arrays import Floats, Longs
from gt.assays import Assay
from gt.matrix import Matrix
from gt.priors import Trellis

NEGATIVE_AT = 0.005
WEAK_RETEST_AT = 0.025
"""A sample that the readings make so likely to be positive is not cleared, however weak."""
_SAMPLES, _STRENGTHS, _MOST_SPLITS = 32, 128, 24
_SHOWN = 0.85  # of the other positives
_WORK = 2_000_000  # samples, in all passes over the prior


def plate_sensitivity(matrix: Matrix, prior: Trellis, assay: Assay) -> float:
    """At the decoder's default thresholds.

    >>> from gt.assays import CtModel
    >>> from gt.priors import independent
    >>> eights = Matrix.from_pools(96, np.arange(96).reshape(12, 8))
    >>> round(plate_sensitivity(eights, independent(96, 0.01), Assay(ct=CtModel())), 2)
    0.94
    """
    if assay.sensitivity == 1 and assay.ct is None:
        return 1.0
    risks = prior.marginals.clip(1e-9, 1 - 1e-9)
    load = np.bincount(matrix.entry_pools, risks[matrix.pool_members], matrix.n_pools)
    kinds: Counter[tuple[int, float, float, float, float]] = Counter()
    for sample, given in _typical_positives(prior, risks):
        pools, risk = matrix.pools_of(sample), float(risks[sample])
        size = float(matrix.pool_sizes[pools].mean()) if len(pools) else 1.0
        others = float(load[pools].mean() - risk) if len(pools) else 0.0
        others, risk, given = (float(f"{each:.2g}") for each in (others, risk, given))
        kinds[min(len(pools), _MOST_SPLITS), round(size), others, risk, given] += 1
    return sum(count * _found(assay, *kind) for kind, count in kinds.items()) / kinds.total()


def _typical_positives(prior: Trellis, risks: Floats) -> list[tuple[int, float]]:
    """Each with its risk once the other positives that show are known, as relatives raise it."""
    rng, found = np.random.default_rng(0), list[tuple[int, float]]()
    passes = int(np.clip(_WORK // prior.n_samples, 24, 600)) * (prior.n_states > 1)
    while passes > 0 and len(found) < 4 * _SAMPLES:
        positives = prior.sample(rng)
        shown = positives[rng.random(len(positives)) < _SHOWN]
        chosen = rng.permutation(positives)[: min(passes // 2, _SAMPLES)].tolist()
        for sample in chosen:
            rest = shown[shown != sample]
            gain = prior.log_probability([*rest, sample]) - prior.log_probability(rest)
            found.append((sample, float(np.clip(expit(np.nan_to_num(gain)), 1e-9, 0.99))))
        passes -= 1 + 2 * len(chosen)
    if found:
        return found
    shares = (np.arange(_SAMPLES) + 0.5) / _SAMPLES * risks.sum()
    return [(at, float(risks[at])) for at in np.searchsorted(np.cumsum(risks), shares).tolist()]


def _found(
    assay: Assay, splits: int, size: float, others: float, risk: float, given: float
) -> float:
    """For a sample in so many pools of this size, each expecting so many `others` positive."""
    if splits == 0 or size == 1:
        return 1.0
    hits, counted, strong = _strengths(assay, size)
    lit, dark = np.arange(splits + 1)[:, None, None], np.arange(splits + 1)[None, :, None]
    pattern = hits**lit * (1 - hits) ** dark  # (lit, dark, strengths)
    # A pool may be lit by a stray, or by a positive that lit none of its other pools.
    by_another = 1 - assay.specificity + others * float(np.mean(hits * (1 - hits) ** (splits - 1)))
    if_positive, if_strong = given * pattern.mean(axis=2), given * (pattern * strong).mean(axis=2)
    total = if_positive + (1 - given) * min(by_another, 1.0) ** lit[..., 0] + 1e-300
    if assay.ct is None:
        cleared = _below(if_strong / total, NEGATIVE_AT)
    else:
        # The late Ct of a lit pool shows that it holds no strong positive.
        cleared = _below(if_positive / total, max(risk, WEAK_RETEST_AT))
        cleared[0] *= _below(if_strong[0] / total[0], NEGATIVE_AT)
    cleared[:, 0] = 0

    masked = -np.expm1(-max(others, 0.0) * hits.mean())
    chance = _binomial(lit + dark, splits, 1 - masked) * _binomial(lit, lit + dark, hits)
    lost = (chance * cleared[..., None]).sum(axis=(0, 1))
    return float(1 - lost @ counted / counted.sum())


def _below(probability: Floats, limit: float) -> Floats:
    """A soft step, as the rest of the plate moves a probability by a factor of two or so."""
    step: Floats = 1 / (1 + (probability / limit) ** 3)
    return step


def _strengths(assay: Assay, size: float) -> tuple[Floats, Floats, Floats]:
    """For equally likely positives: the chance of lighting a pool, and of showing alone; and
    whether it is strong enough for `negative_at` to speak of it."""
    if assay.ct is None:
        return np.array([assay.sensitivity]), np.ones(1), np.ones(1)
    step = len(assay.ct.typical_cts) // _STRENGTHS
    cts = assay.ct.typical_cts[step // 2 :: step]
    hits = assay.sensitivity * assay.ct.chance_amplifies(cts, size)
    strong = np.where(cts <= assay.ct.detection_limit(size), 1.0, 0.0)
    return hits, assay.ct.chance_amplifies(cts, 1), strong


def _binomial(count: Longs, trials: Longs | int, chance: Floats) -> Floats:
    rest = np.maximum(trials - count, 0)
    law: Floats = comb(trials, count) * chance**count * (1 - chance) ** rest
    return law
