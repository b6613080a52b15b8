"""Real-Ct plates on the P-BEST matrix, by Ct and by sign."""

from collections.abc import Iterator

import numpy as np

import gt
from benchmarks.ct.plates import BY_SIGN, DEFAULT, Scored, columns, draw_plates, score
from benchmarks.decoder.report import print_table, ratio

N_PLATES = {0.01: 1000, 0.02: 500}
SEED = 1
MEANS = (
    "right",
    "wrong",
    "missed",
    "expected missed",
    "strong missed",
    "retests",
    "Brier",
    "seconds",
)
TOTALS = (
    "positives",
    "strong",
    "intervals",
    "covered",
    "plate_rejected",
    "ct_misfit",
    "chains_disagree",
)
BINS = (0, 0.001, 0.005, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 0.95, 0.99, 1.01)


def _calibration(scored: list[Scored]) -> Iterator[list[object]]:
    kept = [each for each in scored if each.result.probabilities is not None]
    chances = np.concatenate([each.result.probabilities for each in kept])
    truth, bin_of = np.concatenate([each.truth for each in kept]), np.digitize(chances, BINS) - 1
    for index in np.unique(bin_of):
        own = bin_of == index
        yield [BINS[index], own.sum(), f"{chances[own].mean():.4f}", f"{truth[own].mean():.4f}"]


def run(scale: float) -> None:
    for prevalence, n_plates in N_PLATES.items():
        prior, by_sign, by_ct = gt.independent(384, prevalence), [], []
        # In turn, so that both meet the same load on the machine.
        for plate in draw_plates(prior, max(int(n_plates * scale), 2), SEED):
            by_sign.append(score(plate, prior, BY_SIGN, check_plate=False))
            by_ct.append(score(plate, prior, DEFAULT))
        signs, cts = columns(by_sign, prior), columns(by_ct, prior)
        print(f"\nPrevalence {prevalence}, {len(by_ct)} plates")
        rows = [
            [key, f"{signs[key].mean():.3f}", f"{cts[key].mean():.3f}", ""]
            for key in (*MEANS, "error")
        ]
        for row in rows:
            if row[0] in ("Brier", "right", "retests", "seconds"):
                row[-1] = ratio(cts[row[0]], signs[row[0]])
        rows += [
            [f"{key}, in all", int(signs[key].sum()), int(cts[key].sum()), ""] for key in TOTALS
        ]
        print_table(["a plate", "by sign", "by Ct", "ratio"], rows)
        print_table(["from", "samples", "stated", "observed"], _calibration(by_ct))
