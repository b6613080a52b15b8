"""Time and memory up to the service's largest sizes, each in a process of its own."""

import multiprocessing
import time
from collections.abc import Callable

import numpy as np

import gt
from benchmarks.common import households
from benchmarks.ct.plates import DEFAULT
from benchmarks.decoder.report import print_table
from benchmarks.decoder.scale import peak_mb
from benchmarks.real_plates import real_plate


def _random(prior: gt.Trellis, n_pools: int, splits: int) -> tuple[gt.Trellis, gt.Matrix]:
    """Each sample goes into one pool of each of `splits` equal blocks."""
    rng, width = np.random.default_rng(0), n_pools // splits
    places = np.arange(prior.n_samples, dtype=np.int32)
    pools = [block * width + rng.permutation(places) % width for block in range(splits)]
    samples = np.tile(places, splits)
    return prior, gt.Matrix.from_entries(prior.n_samples, n_pools, np.concatenate(pools), samples)


CASES: dict[str, Callable[[], tuple[gt.Trellis, gt.Matrix]]] = {
    "3840 × 480, 4 splits, households": lambda: _random(households(3840), 480, 4),
    "10,000 × 120, 8 splits, runs": lambda: _random(
        gt.gilbert_elliott(10_000, prevalence=0.001, mean_run=3), 120, 8
    ),
    "100,000 × 160, 8 splits, 0.0001": lambda: _random(gt.independent(100_000, 1e-4), 160, 8),
    "100,000 × 10,000, 1 split, 0.01": lambda: _random(gt.independent(100_000, 0.01), 10_000, 1),
    "100,000 × 10,000, 4 splits, 0.01": lambda: _random(gt.independent(100_000, 0.01), 10_000, 4),
    "100,000 × 10,000, 100 splits, 0.001": lambda: _random(
        gt.independent(100_000, 0.001), 10_000, 100
    ),
    "100,000 × 10,000, 100 splits, 0.02, runs": lambda: _random(
        gt.gilbert_elliott(100_000, prevalence=0.02, mean_run=3), 10_000, 100
    ),
    "100,000 × 9,000, 3 splits, 10 groups": lambda: _random(
        gt.groups(np.arange(100_000) % 10, group_rate=0.5, attack_rate=0.01), 9000, 3
    ),
}


def run(_: float) -> None:
    header = ["samples × pools", "positives", "called", "wrongly", "retests", "CPU s", "peak MB"]
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        print_table([*header, "warnings"], pool.imap(_measure, CASES))


def _measure(name: str) -> list[object]:
    gt.warm_up()
    prior, matrix = CASES[name]()
    plate = real_plate(matrix, prior, np.random.default_rng(1))
    k_range = prior.k_range()
    began = time.process_time()
    result = gt.decode(matrix, plate.signs, prior, k_range=k_range, assay=DEFAULT, cts=plate.cts)
    seconds = time.process_time() - began
    called = np.flatnonzero(result.calls == gt.Call.POSITIVE)
    counts = len(plate.positives), len(called), len(np.setdiff1d(called, plate.positives))
    codes = ", ".join(warning.code for warning in result.warnings)
    return [name, *counts, len(result.retest), f"{seconds:.1f}", f"{peak_mb():.0f}", codes]
