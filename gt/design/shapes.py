"""The choice of a matrix's shape: its pools, splits and overlap, and who is tested alone."""

import bisect
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gt.arrays import Indices
from gt.assays import Assay
from gt.design.cohort import CohortProfile
from gt.design.forecast import forecast, forecast_steps
from gt.design.options import MatrixOptions
from gt.errors import InputError
from gt.priors import Trellis

DEFAULT_FAILURE = 0.05
"""With `n_pools` left out: the forecast share of plates with positives that may go wrong."""
_MOST_SPLITS = 24  # unless more are asked for
FORECAST_BUDGET = 2.5e9
"""Steps for shapes of more splits than that. Past it, only a few values of `shared` are tried."""
_FEW_SHARED = 8
_PATIENCE = 4  # splits tried past the best so far
_LEAST_RISK_ALONE = 0.03
# A likely positive lights all its pools on most plates, which the forecast sees only on average.
_LIKELY, _LIKELY_COST = 0.25, 0.03
_SPLIT_COST = 0.0003  # of the plates: what one more transfer a sample has to gain


def pooled_samples(prior: Trellis, alone_above: float | None) -> Indices:
    """The samples that are not tested alone, in the order of the trellis."""
    if alone_above is None:
        return prior.order
    return prior.order[prior.marginals[prior.order] < alone_above - 1e-12]


@dataclass
class Shapes:
    """The balanced and overlapping matrices that a request leaves open."""

    prior: Trellis
    k_range: tuple[int, int]
    options: MatrixOptions
    assay: Assay
    max_entries: int
    steps: float = 0.0
    """Counted against `FORECAST_BUDGET`."""

    @cached_property
    def _cohorts(self) -> dict[float | None, CohortProfile | None]:
        """Who is pooled at each value of `alone_above` worth trying; None where nobody is."""
        thresholds = [self.options.alone_above]
        if self.options.method == "auto" and self.options.alone_above is None:
            risks = np.floor(self.prior.marginals * 1e6 + 1e-3) / 1e6
            levels = np.unique(risks[risks > max(_LEAST_RISK_ALONE, 2 * risks.min())])
            if len(levels) > 8:
                spaced = np.geomspace(levels[0], levels[-1], 8)
                levels = np.unique(levels[levels.searchsorted(spaced)])
            thresholds += levels.tolist()
        pooled = {level: pooled_samples(self.prior, level) for level in thresholds}
        return {
            level: CohortProfile.of(self.prior, self.k_range, samples) if len(samples) else None
            for level, samples in pooled.items()
        }

    def _splits(self, n_pooled: int, n_pools: int) -> range:
        asked, least = self.options.pools_per_sample, 1 + (self.options.shared_pools or 0)
        most = min(n_pools, self.max_entries // n_pooled)
        most = min(most, self.options.max_pools_per_sample or most)
        if self.options.max_pool_size:
            most = min(most, n_pools * self.options.max_pool_size // n_pooled)
        if asked:
            return range(asked, min(asked, most) + 1)
        if self.options.method == "overlapping" and self.options.shared_pools is None:
            least = min(2, most)
        # Leave no pool empty, where the limits allow.
        least = max(least, 1, min(-(-n_pools // n_pooled), most))
        return range(least, min(most, max(least, min(_MOST_SPLITS, n_pools // 2))) + 1)

    def _shared(self, cohort: CohortProfile, n_pools: int, splits: int) -> Sequence[int]:
        method = self.options.method
        if self.options.shared_pools is not None:
            return [self.options.shared_pools]
        if method == "balanced" or splits == 1:
            return [0]
        if not cohort.follower_share:
            return [splits // 2 if method == "overlapping" else 0]
        every = range(method == "overlapping", splits)
        if splits <= _MOST_SPLITS:
            return every
        self.steps += splits * forecast_steps(cohort, n_pools, splits)
        return every if self.steps <= FORECAST_BUDGET else every[:: splits // _FEW_SHARED]

    def _forecasts(self, n_pools: int) -> Iterator[tuple[float, float | None, int, int]]:
        for level, cohort in self._cohorts.items():
            n_pooled = len(cohort.samples) if cohort else 0
            left = n_pools - (self.prior.n_samples - n_pooled)
            if cohort is None and left >= 0:
                yield 0.0, level, 1, 0
            elif cohort and left > 0:
                best = (math.inf, 0)
                for splits in self._splits(n_pooled, left):
                    if splits > best[1] + _PATIENCE and best[1]:
                        break
                    choices = self._shared(cohort, left, splits)
                    failures = forecast(cohort, left, splits, choices, self.assay).tolist()
                    for shared, failure in zip(choices, failures, strict=True):
                        best = min(best, (failure, splits))
                        yield failure, level, splits, shared

    @property
    def _may_test_singly(self) -> bool:
        options = self.options
        fixed = options.pools_per_sample or options.shared_pools or options.alone_above is not None
        return options.method == "auto" and not fixed

    def _failure(self, n_pools: int) -> float:
        return min((shape[0] for shape in self._forecasts(n_pools)), default=math.inf)

    def _best_singly(self, n_pools: int) -> bool:
        """Whether single tests go wrong least. Under noise, pools can check each other."""
        if self.assay.noiseless:
            return True
        positives = max(self.prior.expected_positives, 1.0)
        false_alarms = self.prior.n_samples * (1 - self.assay.specificity)
        errors = positives * (1 - self.assay.sensitivity) + min(false_alarms, positives)
        return 1 - math.exp(-errors) <= 2 * self._failure(n_pools)

    def _resolved(self, level: float | None, splits: int, shared: int) -> MatrixOptions:
        overlaps = shared > 0 or self.options.method == "overlapping"
        return replace(
            self.options,
            method="overlapping" if overlaps else "balanced",
            pools_per_sample=splits,
            shared_pools=shared if overlaps else None,
            alone_above=level,
        )

    def ranked(self, n_pools: int, limit: int = 1) -> list[MatrixOptions]:
        """The most promising shapes with so many pools, best first. Refuses if none fits."""
        if n_pools >= self.prior.n_samples and self._may_test_singly and self._best_singly(n_pools):
            return [self._resolved(0.0, 1, 0)]
        likely = {
            level: bool(cohort and self.prior.marginals[cohort.samples].max() >= _LIKELY)
            for level, cohort in self._cohorts.items()
        }
        shapes = sorted(
            self._forecasts(n_pools),
            key=lambda shape: shape[0] + _LIKELY_COST * likely[shape[1]] + _SPLIT_COST * shape[2],
        )
        if not shapes:
            raise self._refusal(n_pools)
        return [self._resolved(*shape[1:]) for shape in shapes[:limit]]

    def enough_pools(self, max_pools: int, failure: float = DEFAULT_FAILURE) -> int:
        """The fewest pools forecast to do, up to `max_pools` and, if they fit, one a sample."""
        sizes, forecast_at = range(1, max_pools + 1), self._failure
        ceiling = min(self.prior.n_samples, max_pools)
        if forecast_at(ceiling) == math.inf and not self._may_test_singly:
            unfit = bisect.bisect_left(sizes, True, key=lambda size: forecast_at(size) < math.inf)
            return min(unfit + 1, max_pools)
        smaller = sizes[: ceiling - 1]
        return 1 + bisect.bisect_left(smaller, True, key=lambda size: forecast_at(size) <= failure)

    def _refusal(self, n_pools: int) -> InputError:
        options = self.options
        n_pooled = len(pooled_samples(self.prior, options.alone_above))
        alone = self.prior.n_samples - n_pooled
        left, splits = n_pools - alone, options.pools_per_sample or 1 + (options.shared_pools or 0)
        setting = "pools_per_sample" if options.pools_per_sample else "shared_pools"
        if left < min(n_pooled, 1):
            return InputError(
                f"{alone} samples are to be tested alone, which takes more than the {n_pools}"
                " pools allow; raise n_pools or alone_above",
                "alone_above",
            )
        if splits > left:
            return InputError(
                f"a sample cannot go into {splits} of {left} pools; lower {setting} or raise"
                " n_pools",
                setting,
            )
        if n_pooled * splits > self.max_entries:
            return too_many_entries(n_pooled * splits, self.max_entries, setting)
        size = options.max_pool_size or n_pooled
        return InputError(
            f"{left} pools of at most {size} samples cannot hold {n_pooled} samples"
            + (f" {splits} times each" if splits > 1 else "")
            + f"; raise max_pool_size to {-(-n_pooled * splits // left)}, or n_pools to"
            f" {alone - (-n_pooled * splits // size)}"
            + (f", or lower {setting}" if splits > 1 else ""),
            "max_pool_size",
        )


def too_many_entries(entries: float, limit: int, setting: str) -> InputError:
    return InputError(
        f"the matrix would have about {entries:,.0f} entries, one a transfer, and the limit is"
        f" {limit:,}; lower {setting} or split the cohort",
        setting,
    )
