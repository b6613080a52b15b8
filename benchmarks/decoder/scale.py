"""Time and memory on large cohorts and hopeless plates, each kind in a process of its own."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import gt
from benchmarks.common import households, paper_regime
from benchmarks.decoder.plates import NOISY_ASSAY, PAPER, Plate, drawn_plates, regime_plates
from benchmarks.decoder.report import print_table


def _designed(prior: gt.Trellis, n_pools: int | None, assay: gt.Assay) -> Iterator[Plate]:
    matrix = gt.build_matrix(prior, prior.k_range(), n_pools, assay=assay).matrix
    return drawn_plates(matrix, prior, assay, 10, seed=1)


def _all_positive(n_samples: int, k: int, n_pools: int, assay: gt.Assay) -> Iterator[Plate]:
    for plate in regime_plates(n_samples, k, n_pools, 2):
        yield replace(plate, readout=np.ones(n_pools, np.int8), assay=assay)


def _far_prior() -> Iterator[Plate]:
    matrix = gt.near_constant(10_000, 104, k=13, seed=1)
    for plate in drawn_plates(matrix, gt.independent(10_000, 0.004), NOISY_ASSAY, 2, seed=1):
        yield replace(plate, prior=paper_regime(10_000, 13))


PAPER_CASE = "100,000 × 90, K = 6, Algorithm 1"
CASES: dict[str, Callable[[], Iterator[Plate]]] = {
    "1024 × 70, K = 8": lambda: regime_plates(1024, 8, 70, 10),
    "10,240 × 90, K = 8": lambda: regime_plates(10_240, 8, 90, 10),
    "10,000 × 120, K = 13": lambda: regime_plates(10_000, 13, 120, 10),
    "100,000 × 150, K = 13": lambda: regime_plates(100_000, 13, 150, 10),
    "100,000 × 90, K = 6": lambda: regime_plates(100_000, 6, 90, 10),
    PAPER_CASE: lambda: regime_plates(100_000, 6, 90, 10),
    "384 × 48, households, noisy": lambda: _designed(households(384), 48, NOISY_ASSAY),
    "3840 × 480, households, noisy": lambda: _designed(households(3840), 480, NOISY_ASSAY),
    "10,000 × 104, all pools positive": lambda: _all_positive(10_000, 13, 104, gt.Assay()),
    "100,000 × 90, all positive, noisy": lambda: _all_positive(100_000, 6, 90, NOISY_ASSAY),
    "10,000 × 104, noisy, 40 scattered where 13 clustered are expected": _far_prior,
}


def run(_: float) -> None:
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        print_table(
            [
                "samples × pools",
                "recovered",
                "wrong positive calls",
                "median s",
                "most s",
                "peak MB",
            ],
            pool.imap(_measure, CASES),
        )


def _measure(name: str) -> list[object]:
    gt.warm_up()
    seconds, right, wrong = [], 0, 0
    for plate in CASES[name]():
        began = time.process_time()
        result = plate.decode(**(PAPER if name == PAPER_CASE else {}))
        seconds.append(time.process_time() - began)
        right += result.defectives == plate.truth
        wrong += len(np.setdiff1d(np.flatnonzero(result.calls == gt.Call.POSITIVE), plate.truth))
    times = f"{np.median(seconds):.3f}", f"{max(seconds):.3f}"
    return [name, f"{right} of {len(seconds)}", wrong, *times, f"{peak_mb():.0f}"]


def peak_mb() -> float:
    if sys.platform == "linux":
        # There, `ru_maxrss` starts from that of the parent.
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
