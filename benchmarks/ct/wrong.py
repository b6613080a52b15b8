"""A wrong assay, a wrong prior and a wrong plate, at a prevalence of 0.01."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

import gt
from benchmarks.ct.plates import columns, draw_plates, fitted, score
from benchmarks.decoder.report import print_table
from benchmarks.real_plates import Instrument, RealPlate

N_PLATES, SEED = 100, 3
PRIOR = gt.independent(384, 0.01)
RUNS = gt.gilbert_elliott(384, prevalence=0.01, mean_run=3)
CHECKS = ("ct_misfit", "plate_rejected", "prior_rejected")


def _shuffled(plate: RealPlate, moved: np.ndarray) -> RealPlate:
    cts = plate.cts.copy()
    cts[moved] = np.random.default_rng(len(plate.positives)).permutation(cts[moved])
    return replace(plate, cts=cts)


def _cases(n: int) -> dict[str, Callable[[], list[RealPlate]]]:
    def plates(instrument: Instrument | None = None, wave: str = "first") -> list[RealPlate]:
        return draw_plates(PRIOR, n, SEED, instrument, wave)

    return {
        "nothing": plates,
        "the other wave's Cts": lambda: plates(wave="second"),
        "twice the scatter": lambda: plates(Instrument(scatter=1.2)),
        "a limit two cycles earlier": lambda: plates(Instrument(one_copy_ct=36)),
        "a limit two cycles later": lambda: plates(Instrument(one_copy_ct=40)),
        "five times the scatter": lambda: plates(Instrument(scatter=3)),
        "Cts shuffled among the lit pools": lambda: [_shuffled(p, p.signs == 1) for p in plates()],
        "all pools shuffled": lambda: [_shuffled(p, p.signs >= 0) for p in plates()],
        "runs expected, positives scattered": plates,
        "nothing, with runs": lambda: draw_plates(RUNS, n, SEED),
    }


def _row(name: str, plates: list[RealPlate]) -> list[object]:
    prior = RUNS if "runs" in name else PRIOR
    scored = [score(plate, prior, fitted()) for plate in plates]
    figures = {key: int(column.sum()) for key, column in columns(scored, prior).items()}
    calls = figures["right"] + figures["wrong"]
    return [
        name,
        f"{figures['right']} of {calls}",
        sum(each.figures(prior)["wrong"] for each in scored if not each.codes.intersection(CHECKS)),
        f"{figures['strong missed']} of {figures['strong']}",
        f"{figures['retests'] / len(plates):.1f}",
        *(sum(code in each.codes for each in scored) for code in CHECKS),
    ]


def run(scale: float) -> None:
    header = [
        "what is wrong",
        "positive calls right",
        "wrong, and no warning",
        "strong called negative",
        "retests",
        *CHECKS,
    ]
    cases = _cases(max(int(N_PLATES * scale), 1))
    print_table(header, (_row(name, plates()) for name, plates in cases.items()))
