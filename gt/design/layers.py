"""Matrices that expect retests: `dorfman`, `array` and `layered`.

Each is a few layers, and a layer puts every sample into one pool. The first keeps neighbours and
households together, so that a cluster lights few pools.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from gt.analysis.dorfman import best_dorfman
from gt.arrays import Indices, Longs
from gt.assays import Assay
from gt.design.options import BuiltMatrix, MatrixOptions
from gt.design.shapes import pooled_samples, too_many_entries
from gt.errors import InputError
from gt.matrix import Matrix
from gt.priors import Trellis

_OPEN_POOLS = 4  # that a household may look back over for room
_WIDEST = 256  # side of an array that is chosen

Layers = list[Longs]
"""For each layer, the pool of each place in the line, from 0."""


@dataclass(frozen=True)
class Line:
    """The samples to pool, with relatives, neighbours or like risks side by side."""

    samples: Indices
    unit: Longs
    """The household of each place, rising from 0. Without groups, each place is its own."""
    alone: Indices

    @classmethod
    def of(cls, prior: Trellis, alone_above: float | None = None) -> "Line":
        samples = pooled_samples(prior, alone_above)
        if prior.kind == "independent":
            samples = samples[np.argsort(-prior.marginals[samples].round(12), kind="stable")]
        labels = samples if prior.group_of is None else prior.group_of[samples]
        unit = np.cumsum(np.diff(labels, prepend=labels[:1]) != 0)
        pooled = np.zeros(prior.n_samples, np.bool_)
        pooled[samples] = True
        return cls(samples, unit, np.flatnonzero(~pooled).astype(np.int32))

    def __len__(self) -> int:
        return len(self.samples)

    @property
    def grouped(self) -> bool:
        return bool(len(self) and self.unit[-1] + 1 < len(self))

    def matrix(self, layers: Layers) -> Matrix:
        """Samples tested alone take the last pools."""
        starts = np.cumsum([0, *(layer.max() + 1 for layer in layers)])
        pools = [layer + start for layer, start in zip(layers, starts, strict=False)]
        pools.append(starts[-1] + np.arange(len(self.alone)))
        return Matrix.from_entries(
            len(self) + len(self.alone),
            int(starts[-1]) + len(self.alone),
            np.concatenate(pools),
            np.concatenate([*[self.samples] * len(layers), self.alone]),
        )


def _packed(line: Line, size: int) -> Longs:
    """Pools of up to `size` in turn. Only a household that is larger than that is divided."""
    if not line.grouped:
        return np.arange(len(line)) // size
    filled: list[int] = []
    pools, pieces = [], []
    for members in np.bincount(line.unit).tolist():
        while members:
            piece = min(members, size)
            pool = max(0, len(filled) - _OPEN_POOLS)
            while pool < len(filled) and filled[pool] + piece > size:
                pool += 1
            if pool == len(filled):
                filled.append(0)
            filled[pool] += piece
            pools.append(pool)
            pieces.append(piece)
            members -= piece
    return np.repeat(pools, pieces)


def _cut(unit: Longs, n_pools: int, largest: int) -> Longs:
    """`n_pools` runs of nearly equal length, which end between households if the limit allows."""
    sizes = np.bincount(unit)
    middles = 2 * np.cumsum(sizes) - sizes
    whole = (middles * n_pools // (2 * len(unit)))[unit]
    counts = np.bincount(whole, minlength=n_pools)
    if counts.min() > 0 and counts.max() <= largest:
        return whole
    return np.arange(len(unit)) * n_pools // len(unit)


def _crossing(places: Longs, n_pools: int, slope: int) -> Longs:
    """A place's digits in base `n_pools` as a polynomial at `slope`: two rarely agree twice."""
    pools, rest, power = np.zeros_like(places), places, 1
    while n_pools > 1 and rest[-1]:
        rest, digit = np.divmod(rest, n_pools)
        pools += digit * power
        power = power * slope % n_pools
    return pools % n_pools


def _layered(line: Line, n_pools: int, splits: int, shared: int, largest: int) -> Layers:
    """The first `shared` layers keep households whole, and the others spread them."""
    each = n_pools // splits
    layers = [_cut(line.unit, n_pools - each * (splits - 1), largest)]
    for slope in range(splits - 1):
        if slope + 1 < shared and line.grouped:
            order = np.argsort(_crossing(line.unit, each, slope), kind="stable")
            unit = np.cumsum(np.diff(line.unit[order], prepend=line.unit[order[0]]) != 0)
            layer = np.empty(len(line), np.int64)
            layer[order] = _cut(unit, each, largest)
        else:
            layer = _crossing(np.arange(len(line)), each, slope)
        layers.append(layer)
    return layers


def _array(n_samples: int, side: int) -> Layers:
    """Rows and columns of squares. What is left over makes a smaller square."""
    square, place = np.divmod(np.arange(n_samples), side * side)
    width = np.full(n_samples, side)
    if left := n_samples % (side * side):
        width[-left:] = math.isqrt(left - 1) + 1
    return [square * side + place // width, square * side + place % width]


def array_pools(n_samples: int, side: int) -> int:
    squares, left = divmod(n_samples, side * side)
    width = math.isqrt(left - 1) + 1 if left else 0
    return 2 * side * squares + (width + math.ceil(left / width) if left else 0)


def _array_side(n_samples: int, risk: float, n_pools: int | None, largest: int) -> int:
    """The side that gives `n_pools`, or else the fewest tests with the retests."""
    sides = range(1, min(largest, math.isqrt(n_samples - 1) + 1) + 1)
    if n_pools is not None:
        return min(sides, key=lambda side: abs(array_pools(n_samples, side) - n_pools))

    def tests(side: int) -> float:
        crossed = (1 - (1 - risk) ** (side - 1)) ** 2
        return array_pools(n_samples, side) + n_samples * (1 - risk) * crossed

    return min(sides[1:_WIDEST] or sides, key=tests)


def _check_room(n_samples: int, n_pools: int, splits: int, largest: int) -> None:
    if not splits <= n_pools <= splits * n_samples:
        raise InputError(
            f"{n_samples} pooled samples in {splits} pools each need from {splits} to"
            f" {splits * n_samples} pools; change n_pools",
            "n_pools",
        )
    if n_samples > n_pools // splits * largest:
        raise InputError(
            f"{n_pools} pools of at most {largest} cannot hold {n_samples} samples {splits} times"
            " each; raise max_pool_size or n_pools",
            "max_pool_size",
        )


def _layers(
    line: Line, prior: Trellis, n_pools: int | None, options: MatrixOptions, assay: Assay
) -> tuple[Layers, MatrixOptions]:
    """`n_pools` leaves out the samples tested alone."""
    size, largest = options.pool_size, options.max_pool_size or len(line)
    if options.method == "array":
        risk = float(prior.marginals[line.samples].mean())
        size = size or _array_side(len(line), risk, n_pools, largest)
        layers = _array(len(line), min(size, len(line)))
        return layers, replace(options, pool_size=size, pools_per_sample=2)
    if options.method == "dorfman" and (size or n_pools is None):
        size = size or best_dorfman(prior, assay=assay, max_pool_size=largest).pool_size
        return [_packed(line, size)], replace(options, pool_size=size, pools_per_sample=1)
    splits = options.pools_per_sample
    if options.method == "dorfman":
        splits = 1
    splits = splits or max(options.shared_pools or 0, min(2, options.max_pools_per_sample or 2))
    if n_pools is None:
        risk = max(float(prior.marginals[line.samples].mean()), 1e-9)
        # The size at which a layer pays for itself: 1 / √p for one, and 1 / p for many.
        size = min(largest, max(1, round(risk ** (-splits / (splits + 1)))))
        n_pools = splits * math.ceil(len(line) / size)
    _check_room(len(line), n_pools, splits, largest)
    layers = _layered(line, n_pools, splits, options.shared_pools or 1, largest)
    return layers, replace(options, pools_per_sample=splits)


def build_layers(
    prior: Trellis,
    n_pools: int | None,
    options: MatrixOptions,
    assay: Assay,
    max_pools: int,
    max_entries: int,
) -> BuiltMatrix:
    line = Line.of(prior, options.alone_above)
    if (entries := len(line) * (options.pools_per_sample or 1)) > max_entries:
        raise too_many_entries(entries, max_entries, "pools_per_sample")
    layers: Layers = []
    if len(line):
        left = None if n_pools is None else n_pools - len(line.alone)
        layers, options = _layers(line, prior, left, options, assay)
    matrix = line.matrix(layers)
    if n_pools not in (None, matrix.n_pools):
        raise InputError(
            f"n_pools is {n_pools}, but this {options.method} matrix has {matrix.n_pools} pools;"
            " leave it out",
            "n_pools",
        )
    if matrix.n_pools > max_pools:
        raise InputError(
            f"this {options.method} matrix has {matrix.n_pools:,} pools, and the limit is"
            f" {max_pools:,}; use larger pools or split the cohort",
            "matrix",
        )
    return BuiltMatrix(matrix, options)
