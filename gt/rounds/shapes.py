"""The first rounds that a request leaves open."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gt.design.layers import Line, array_pools
from gt.design.options import CLASSIC_SPLITS, MatrixOptions
from gt.priors import Trellis
from gt.rounds.forecast import Scheme

_SIZE_STEP = 1.25
_MOST_SPLITS = {1: 8, 2: 5, 3: 3, 4: 2}  # by rounds; more have never paid
_ALONE_ABOVE = (0.3, 0.1)


@dataclass(frozen=True)
class Shape:
    """The arguments of `build_matrix`, with the pools that they give, or about that."""

    options: MatrixOptions
    n_pools: int | None
    least_pools: int

    @property
    def scheme(self) -> Scheme:
        method = self.options.method
        if self.options.pool_size == 1:
            return "single"
        return method if method in ("dorfman", "array") else "poolwise"


@dataclass(frozen=True, eq=False)
class Shapes:
    """`asked` and `n_pools` hold what is fixed. The method is `auto`, or one of the layered."""

    prior: Trellis
    asked: MatrixOptions
    n_pools: int | None
    max_rounds: int

    @cached_property
    def _lines(self) -> dict[float | None, Line]:
        risks, limits = self.prior.marginals, [self.asked.alone_above]
        if self.asked.alone_above is None:
            limits += [limit for limit in _ALONE_ABOVE if risks.min() < limit / 2 < risks.max() / 2]
        return {limit: Line.of(self.prior, limit) for limit in limits}

    def single(self) -> list[Shape]:
        asked, n_samples = self.asked, self.prior.n_samples
        free = asked.method in ("auto", "dorfman") and asked.pools_per_sample in (None, 1)
        if not free or asked.shared_pools or (asked.pool_size or 1) > 1:
            return []
        options = replace(asked, method="dorfman", pool_size=1, alone_above=0.0)
        return [Shape(options, None, n_samples)] if self.n_pools in (None, n_samples) else []

    def pooled(self) -> list[Shape]:
        """Every family at a coarse range of pool sizes."""
        shapes = []
        for options in self._families():
            n_samples = len(self._lines[options.alone_above])
            largest = min(options.max_pool_size or n_samples, n_samples)
            if self.n_pools is not None or options.pool_size or largest < 2:
                shapes.append(Shape(options, self.n_pools, self.n_pools or 1))
                continue
            steps = math.ceil(math.log(largest / 2) / math.log(_SIZE_STEP))
            for size in np.geomspace(largest, 2, steps + 1).tolist():
                shapes.append(self._sized(options, size))
        return list(dict.fromkeys(shapes))

    def near(self, shape: Shape) -> list[Shape]:
        """The same family with slightly larger and smaller pools."""
        options = shape.options
        if self.n_pools is not None or self.asked.pool_size or shape.scheme == "single":
            return []
        line = self._lines[options.alone_above]
        sizes: list[float]
        if options.pool_size:
            step = max(1, options.pool_size // 12)
            sizes = [options.pool_size + change * step for change in (-2, -1, 1, 2)]
        else:
            each = (shape.least_pools - len(line.alone)) // (options.pools_per_sample or 1)
            step = max(1, each // 16)
            counts = [each + change * step for change in (-2, -1, 1, 2)]
            sizes = [len(line) / count for count in counts if count > 0]
        largest = options.max_pool_size or len(line)
        return [self._sized(options, size) for size in sizes if 2 <= size <= largest]

    def _sized(self, options: MatrixOptions, size: float) -> Shape:
        line = self._lines[options.alone_above]
        if options.method == "array":
            side = min(round(size), math.isqrt(len(line) - 1) + 1)
            pools = array_pools(len(line), side) + len(line.alone)
            return Shape(replace(options, pool_size=side), None, pools)
        if options.method == "dorfman" and line.grouped:
            return Shape(replace(options, pool_size=round(size)), None, int(len(line) / size))
        each = math.ceil(len(line) / size - 1e-9)
        pools = each * (options.pools_per_sample or 1) + len(line.alone)
        return Shape(options, pools, pools)

    def _families(self) -> Iterator[MatrixOptions]:
        asked = self.asked
        most = asked.max_pools_per_sample or _MOST_SPLITS[1]
        fixed = asked.pools_per_sample
        free = asked.method == "auto" and not asked.shared_pools
        for alone_above, line in self._lines.items():
            options = replace(asked, alone_above=alone_above)
            for method, splits in CLASSIC_SPLITS.items():
                if asked.method == method or (free and fixed in (None, splits) and splits <= most):
                    yield replace(options, method=method)
            if asked.method not in ("auto", "layered"):
                continue
            # In two rounds, one layer is Dorfman's scheme.
            least = max(asked.shared_pools or 1, 2 if free and self.max_rounds == 2 else 1)
            usual = range(least, min(most, max(least, _MOST_SPLITS[self.max_rounds])) + 1)
            for splits in [fixed] if fixed else usual:
                together = {1, splits - 1 or 1, splits} if line.grouped else {1}
                for shared in [asked.shared_pools] if asked.shared_pools else sorted(together):
                    yield replace(
                        options,
                        method="layered",
                        pools_per_sample=splits,
                        shared_pools=shared if line.grouped else asked.shared_pools,
                    )
