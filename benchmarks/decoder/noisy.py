"""Noisy plates on the P-BEST matrix: recovery, calibration, and time against an integer program."""

import itertools

import numpy as np

import gt
from benchmarks.common import rate
from benchmarks.decoder.integer_program import log_joint, solve_noisy
from benchmarks.decoder.plates import NOISY_ASSAY, Plate, drawn_plates, pbest_matrix, pbest_priors
from benchmarks.decoder.report import mean, print_table, ratio

BINS = (0, 0.005, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 0.99, 1.0)


def run(scale: float) -> None:
    matrix = pbest_matrix()
    if matrix is None:
        print("\nSkipped: the P-BEST matrix is not beside this checkout.")
        return
    for seed, (name, prior) in enumerate(pbest_priors().items(), start=100):
        plates = list(drawn_plates(matrix, prior, NOISY_ASSAY, int(1000 * scale), seed))
        results, timing = _race(plates)
        truth = np.array([np.isin(np.arange(384), plate.truth) for plate in plates])
        print_table(["", name], [*_accuracy(plates, results, truth), *timing])
        stated = np.array([result.probabilities for result in results])
        print_table(
            ["stated probability", "samples", "mean stated", "observed"], _bins(stated, truth)
        )


def _race(plates: list[Plate]) -> tuple[list[gt.Decoded], list[tuple[str, object]]]:
    results, ours, theirs, capped, worse = [], [], [], 0, 0
    for plate in plates:
        result, seconds = plate.timed_decode()
        rival = solve_noisy(plate)
        results.append(result)
        ours.append(seconds)
        theirs.append(rival.seconds)
        capped += not rival.finished
        worse += (
            log_joint(plate, rival.positives or ()) > log_joint(plate, result.defectives) + 1e-7
        )
    return results, [
        ("less probable than HiGHS", worse),
        ("HiGHS hit its 3 s cap", capped),
        ("HiGHS, ms", f"{1000 * np.mean(theirs):.0f}"),
        ("decode, ms", f"{1000 * np.mean(ours):.0f}"),
        ("whole decode ÷ HiGHS", ratio(ours, theirs)),
    ]


def _accuracy(
    plates: list[Plate], results: list[gt.Decoded], truth: np.ndarray
) -> list[tuple[str, object]]:
    count = len(plates)
    calls = np.array([result.calls for result in results])
    stated = np.array([result.probabilities for result in results])
    right = sum(r.defectives == plate.truth for r, plate in zip(results, plates, strict=True))
    scomp = sum(plate.decode(algorithm="scomp").defectives == plate.truth for plate in plates)
    positive = calls == gt.Call.POSITIVE
    disagreeing = sum(any(w.code == "chains_disagree" for w in r.warnings) for r in results)
    return [
        ("exact recovery", rate(right, count)),
        ("exact recovery by SCOMP", rate(scomp, count)),
        ("Brier score a plate", mean(((stated - truth) ** 2).sum(axis=1))),
        ("called positive, and positive", f"{truth[positive].sum()} of {positive.sum()}"),
        ("positive, yet called negative", f"{truth[calls == 0].sum()} of {truth.sum()}"),
        ("retests a plate", mean((calls == gt.Call.RETEST).sum(axis=1))),
        ("proven", rate(sum(result.optimal for result in results), count)),
        ("chains disagreed", disagreeing),
    ]


def _bins(stated: np.ndarray, truth: np.ndarray) -> list[tuple[object, ...]]:
    rows = []
    for low, high in itertools.pairwise(BINS):
        inside = (stated >= low) & ((stated < high) | (high == 1))
        if inside.any():
            observed = rate(truth[inside].sum(), inside.sum())
            rows.append((f"{low}–{high}", inside.sum(), f"{stated[inside].mean():.4f}", observed))
    return rows
