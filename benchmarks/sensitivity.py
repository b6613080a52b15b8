"""A design's stated sensitivity, beside that of its simulation."""

import argparse

import numpy as np

import gt
from benchmarks.common import households, published_matrix
from benchmarks.decoder.report import print_table
from benchmarks.real_plates import have_real_cts, real_cts
from gt.analysis.sensitivity import plate_sensitivity

CTS = gt.Assay(ct=gt.CtModel())


def built(prior: gt.Trellis, assay: gt.Assay, n_pools: int | None = None, **options) -> gt.Matrix:
    fixed = gt.MatrixOptions(seed=1, **options)
    return gt.build_matrix(prior, prior.k_range(), n_pools, fixed, assay=assay).matrix


def cases():
    small, large, homes = gt.independent(96, 0.02), gt.independent(384, 0.01), households(384)
    noisy = gt.Assay(0.97, 0.995)
    yield "Dorfman 8", built(small, CTS, method="dorfman", pool_size=8), small, CTS
    yield "Dorfman 32", built(large, CTS, method="dorfman", pool_size=32), large, CTS
    yield "array 16", built(large, CTS, method="array", pool_size=16), large, CTS
    yield "auto", built(small, CTS), small, CTS
    yield "auto", built(large, CTS), large, CTS
    yield "auto, households", built(homes, CTS), homes, CTS
    if (pbest := published_matrix("pbest_48x384")) is not None and have_real_cts():
        real = gt.Assay(ct=gt.CtModel(positives=gt.PositiveCts(values=real_cts())))
        yield "P-BEST, real Cts", pbest, large, real
    yield "Dorfman 8, by sign", built(small, noisy, method="dorfman", pool_size=8), small, noisy
    yield "array 10, by sign", built(small, noisy, method="array", pool_size=10), small, noisy


def row(name: str, matrix: gt.Matrix, prior: gt.Trellis, assay: gt.Assay, count: int) -> list:
    trials = int(np.ceil(count / prior.expected_positives))
    found = gt.simulate(matrix, prior, trials=trials, assay=assay, seed=3).sensitivity
    return [
        f"{name}, {matrix.n_samples} × {matrix.n_pools}",
        f"{plate_sensitivity(matrix, prior, assay):.3f}",
        f"{found.value:.3f} ({found.low:.3f}–{found.high:.3f})",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sensitivity", description=__doc__)
    parser.add_argument("--positives", type=int, default=2000, help="to simulate for each design")
    count = parser.parse_args().positives
    print_table(["design", "stated", "simulated"], (row(*case, count) for case in cases()))


if __name__ == "__main__":
    main()
