"""Against numerical integration, on plates of four samples."""

import itertools

import numpy as np

from benchmarks.decoder.report import print_table
from tests.gt.brute import KINDS
from tests.gt.brute_ct import gaps, random_ct_case

N_SEEDS, FIRST_SEED = 25, 1000


def _row(kind: str, n_seeds: int) -> list[object]:
    rows = []
    for seed, extremes, enforce in itertools.product(range(n_seeds), *[(False, True)] * 2):
        case = random_ct_case(kind, FIRST_SEED + seed, extremes)
        result = case.decode(enforce_k_range=enforce)
        if result.assay.ct:
            rows.append((max(gaps(result, case.integrate(enforce))), result.posterior_error))
    gap, stated = np.transpose(rows)
    figures = (f"{value:.3f}" for value in (gap.mean(), gap.max(), stated.mean()))
    return [kind, f"{len(rows)} of {4 * n_seeds}", *figures, (gap > stated).sum()]


def run(scale: float) -> None:
    header = ["prior", "decoded by Ct", "mean gap", "largest gap", "mean stated error", "beyond it"]
    print_table(header, (_row(kind, max(int(N_SEEDS * scale), 1)) for kind in KINDS))
