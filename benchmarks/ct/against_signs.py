"""Real-Ct plates on the P-BEST matrix, by Ct and by sign."""

from collections.abc import Iterator

import numpy as np

import gt
from benchmarks.ct.plates import BY_SIGN, DEFAULT, Scored, columns, draw_plates, fitted, score
from benchmarks.decoder.report import print_table, ratio

N_PLATES = {0.01: 1000, 0.02: 1000}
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
        prior, runs = gt.independent(384, prevalence), {"sign": [], "fitted": [], "default": []}
        # In turn, so that all three meet the same load on the machine.
        for plate in draw_plates(prior, max(int(n_plates * scale), 2), SEED):
            runs["sign"].append(score(plate, prior, BY_SIGN, check_plate=False))
            runs["fitted"].append(score(plate, prior, fitted()))
            runs["default"].append(score(plate, prior, DEFAULT))
        figures = {name: columns(scored, prior) for name, scored in runs.items()}
        print(f"\nPrevalence {prevalence}, {len(runs['sign'])} plates")
        rows = [
            [key, *(f"{each[key].mean():.3f}" for each in figures.values())]
            for key in (*MEANS, "error")
        ]
        rows += [[key, *(int(each[key].sum()) for each in figures.values())] for key in TOTALS]
        for key in ("Brier", "right", "retests", "seconds"):
            ratios = (
                ratio(figures[name][key], figures["sign"][key]) for name in ("fitted", "default")
            )
            rows.append([f"{key}, against sign", "", *ratios])
        print_table(["", *runs], rows)
        for name in ("fitted", "default"):
            print_table(
                [f"{name}: from", "samples", "stated", "observed"], _calibration(runs[name])
            )
