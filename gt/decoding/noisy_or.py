"""Belief propagation for positives of several strengths, each lighting each of its pools by chance.

It is exact where no two samples share two pools, directly or through others.
"""

import math
from typing import NamedTuple

import numpy as np

from gt.arrays import Floats, Indices, Readings, inner_kernel, kernel

SETTLED = 0.01
SURE = 1 - 1e-9


class Plate(NamedTuple):
    sample_start: Indices
    sample_pools: Indices
    readings: Readings  # (T,)
    reach: Floats  # (T,) how readily a weak positive lights the pool, from 0 to 1


class Strengths(NamedTuple):
    """The first is the strong kind."""

    shares: Floats
    hits: Floats  # The chance of lighting one pool.
    stray: float  # The chance that a pool lights with no cause.


@kernel
def chances_to_fit(plate: Plate, kinds: Strengths, marginals: Floats) -> tuple[Floats, float]:
    """The samples' chances, scaled to light as many pools as are lit; and ln P(readings) if the
    pools then lit as often as they do, but independently."""
    start, pools, readings = plate.sample_start, plate.sample_pools, plate.readings
    hit = 0.0
    for kind in range(len(kinds.hits)):
        hit += kinds.shares[kind] * kinds.hits[kind]
    load = np.zeros(len(readings))
    for sample in range(len(marginals)):
        for entry in range(start[sample], start[sample + 1]):
            load[pools[entry]] += hit * marginals[sample]
    scale = 0.0
    for _ in range(12):
        # Newton's steps on a concave curve rise to the root from below.
        short, slope = 0.0, 1e-12
        for pool in range(len(readings)):
            if readings[pool] >= 0:
                dark = (1 - kinds.stray) * math.exp(-scale * load[pool])
                short += readings[pool] - (1 - dark)
                slope += dark * load[pool]
        scale = min(max(scale + short / slope, 0.1), 1e9)
    chances = np.empty(len(marginals))
    all_dark = np.full(len(readings), 1 - kinds.stray)
    for sample in range(len(marginals)):
        chances[sample] = min(scale * marginals[sample], 0.9)
        for entry in range(start[sample], start[sample + 1]):
            all_dark[pools[entry]] *= 1 - hit * chances[sample]
    total = 0.0
    for pool in range(len(readings)):
        if readings[pool] >= 0:
            total += math.log(max(abs(readings[pool] - all_dark[pool]), 1e-300))
    return chances, total


@kernel
def propagate(plate: Plate, kinds: Strengths, chances: Floats, sweeps: int) -> tuple[float, Floats]:
    """Bethe's ln P(readings), and each sample's chance of being positive."""
    start, pools, readings = plate.sample_start, plate.sample_pools, plate.readings
    lights = np.zeros(len(pools))  # What each sample tells each pool: its chance of lighting it.
    dark = np.full(len(readings), 1 - kinds.stray)
    belief, posterior = np.empty(len(kinds.hits)), np.empty(len(chances))
    for sweep in range(sweeps):
        change = 0.0
        for sample in range(len(chances)):
            _believe(plate, kinds, chances[sample], sample, lights, dark, sweep, belief)
            positive = 0.0
            for kind in range(len(belief)):
                positive += belief[kind]
            posterior[sample] = positive
            for entry in range(start[sample], start[sample + 1]):
                pool = pools[entry]
                if readings[pool] == 1:
                    others = dark[pool] / (1 - lights[entry])
                    told = _tell(plate, kinds, pool, others if sweep else 0.0, belief, positive)
                    change = max(change, abs(told - lights[entry]))
                    lights[entry] += (told - lights[entry]) * (0.7 if sweep else 1.0)
                    dark[pool] = others * (1 - lights[entry])
        if sweep and change < SETTLED:
            break
    total = 0.0
    for sample in range(len(chances)):
        total += _believe(plate, kinds, chances[sample], sample, lights, dark, 1, belief)
        for entry in range(start[sample], start[sample + 1]):
            if readings[pools[entry]] == 1:
                total -= math.log1p(-dark[pools[entry]])
    for pool in range(len(readings)):
        if readings[pool] >= 0:
            total += math.log1p(-dark[pool] if readings[pool] else -kinds.stray)
    return total, posterior


@inner_kernel
def _believe(
    plate: Plate,
    kinds: Strengths,
    chance: float,
    sample: int,
    lights: Floats,
    dark: Floats,
    sweep: int,
    belief: Floats,
) -> float:
    """Fill in the sample's chance of being of each kind, and give the log of their normaliser."""
    for kind in range(len(belief)):
        belief[kind] = chance * kinds.shares[kind]
    negative, log_scale = 1 - chance, 0.0
    for entry in range(plate.sample_start[sample], plate.sample_start[sample + 1]):
        pool = plate.sample_pools[entry]
        if plate.readings[pool] == 0:
            for kind in range(len(belief)):
                belief[kind] *= 1 - kinds.hits[kind]
        elif plate.readings[pool] == 1 and sweep:
            others = dark[pool] / (1 - lights[entry])
            negative *= 1 - others
            for kind in range(len(belief)):
                belief[kind] *= 1 - others * (1 - _hit(plate, kinds, pool, kind))
            if negative < 1e-100:
                negative, log_scale = _rescale(belief, negative, log_scale)
    total = negative
    for kind in range(len(belief)):
        total += belief[kind]
    for kind in range(len(belief)):
        belief[kind] /= total
    return log_scale + math.log(total)


@inner_kernel
def _rescale(belief: Floats, negative: float, log_scale: float) -> tuple[float, float]:
    """Keeps a sample in hundreds of pools from underflowing."""
    largest = max(negative, 1e-300)
    for kind in range(len(belief)):
        largest = max(largest, belief[kind])
    for kind in range(len(belief)):
        belief[kind] /= largest
    return negative / largest, log_scale + math.log(largest)


@inner_kernel
def _hit(plate: Plate, kinds: Strengths, pool: int, kind: int) -> float:
    return float(kinds.hits[kind] * (plate.reach[pool] if kind else 1.0))


@inner_kernel
def _tell(
    plate: Plate, kinds: Strengths, pool: int, others: float, belief: Floats, positive: float
) -> float:
    """The sample's chance of lighting the pool, by all that is known but that pool."""
    total, lit = max(1 - positive, 0.0) / (1 - others), 0.0
    for kind in range(len(belief)):
        hit = _hit(plate, kinds, pool, kind)
        weight = belief[kind] / (1 - others * (1 - hit))
        total += weight
        lit += weight * hit
    return min(lit / total, SURE)
