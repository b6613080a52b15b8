"""The real cohorts with real Cts: tests a sample against sensitivity."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import gt
from benchmarks.batches.play import classic, play, retested
from benchmarks.batches.replay import FILE, real_cohorts
from benchmarks.decoder.report import print_table
from benchmarks.real_plates import CUTOFF, Instrument, have_real_cts, real_cts
from gt.rounds import Learned, Policy, Round, plan

PLOT = Path(__file__).resolve().parents[2] / "docs" / "images" / "dilution.png"
INSTRUMENT = Instrument()
POOL_SIZES, RIVAL = (3, 5, 8, 11, 16), 8
READINGS = 100  # of each Dorfman plate: they cost little, and take the noise out of its curve
MIN_SENSITIVITIES = (0.9, 0.93, 0.96)
STYLES = {2: ("#0072B2", "o"), 3: ("#D55E00", "s")}  # by rounds: an Okabe-Ito colour, a marker


class Lab:
    """One cohort, whose positives keep their own Cts from round to round."""

    def __init__(self, truth: np.ndarray, learned: Learned, seed: int) -> None:
        self.rng, self.positives = np.random.default_rng(seed), np.flatnonzero(truth)
        self.own_cts = self.rng.choice(real_cts(), len(self.positives))
        assay = gt.Assay(ct=gt.CtModel(positives=gt.PositiveCts(values=real_cts())))
        self.analyte, self.size = learned.analyte(len(truth), assay), len(truth)

    def read(self, matrix: gt.Matrix) -> Round:
        cts = INSTRUMENT.read(matrix, self.positives, self.own_cts, self.rng)
        return Round(matrix, (cts < CUTOFF).astype(np.int8), cts)

    def figures(self, tests: int, alone: np.ndarray) -> list[float]:
        """Tests a sample, the positives expected to be found, and those that single tests would."""
        shows = -np.expm1(-(2.0 ** (INSTRUMENT.one_copy_ct - self.own_cts)))
        return [tests / self.size, shows @ alone[self.positives], shows.sum()]


@dataclass(frozen=True)
class Point:
    """One scheme. The arrays are by cohort, as `Lab.figures` has them."""

    tests: np.ndarray
    found: np.ndarray
    findable: np.ndarray
    forecast: np.ndarray | None = None  # of `found`

    @property
    def sensitivity(self) -> float:
        return self.found.sum() / self.findable.sum()

    @property
    def place(self) -> tuple[float, float]:
        return self.sensitivity, self.tests.mean()

    def error(self, rival: "Point") -> float:
        """The standard error of the difference in sensitivity, paired by cohort."""
        gap = self.found - rival.found - (self.sensitivity - rival.sensitivity) * self.findable
        return np.linalg.norm(gap) / self.findable.sum()


def _dorfman(lab: Lab, size: int) -> list[float]:
    matrix = classic(lab.analyte.prior, "dorfman", size)
    plates = (retested(matrix, np.asarray(lab.read(matrix).readings)) for _ in range(READINGS))
    figures = [lab.figures(matrix.n_pools + again.sum(), again) for again in plates]
    return list(np.mean(figures, axis=0))


def _batch(lab: Lab, policy: Policy) -> list[float]:
    planned = plan([lab.analyte], policy)
    played = play(lab.analyte, policy, planned.matrix, lab.read, to_the_end=False)
    figures = lab.figures(played.tests, played.tested_alone)
    return [*figures, planned.chosen.sensitivity * figures[-1]]


def _row(name: str, point: Point, rival: Point) -> list[str]:
    row = [name, f"{point.tests.mean():.3f}", f"{point.sensitivity:.3f}"]
    if point.forecast is None:
        return [*row, "", ""]
    gap = f"{point.sensitivity - rival.sensitivity:+.3f} ± {point.error(rival):.3f}"
    return [*row, gap, f"{point.forecast.sum() / point.findable.sum():.3f}"]


def _plot(dorfman: dict[int, Point], batches: dict[Policy, Point]) -> None:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    panel = figure.subplots()
    note = {"textcoords": "offset points", "ha": "center", "fontsize": 8}
    curve = np.transpose([point.place for point in dorfman.values()])
    panel.plot(*curve, color="#555555", marker="D", markersize=4, label="Dorfman, by pool size")
    for size, point in dorfman.items():
        panel.annotate(str(size), point.place, (-5, 6), **note)
    for rounds, (colour, marker) in STYLES.items():
        own = {p.min_sensitivity: point for p, point in batches.items() if p.max_rounds == rounds}
        panel.errorbar(
            *np.transpose([point.place for point in own.values()]),
            xerr=[point.error(dorfman[RIVAL]) for point in own.values()],
            color=colour,
            marker=marker,
            elinewidth=0.8,
            label=f"a batch of {rounds} rounds, by min_sensitivity",
        )
        for least, point in own.items():
            panel.annotate(f"{least:g}", point.place, (6, -13), color=colour, **note)
    panel.set(xlabel="sensitivity, beside testing singly", ylabel="tests a sample")
    panel.margins(y=0.08)
    panel.spines[["top", "right"]].set_visible(False)
    panel.legend(frameon=False, loc="upper left")
    figure.savefig(PLOT, dpi=110, metadata={"Software": None})


def run(scale: float) -> None:
    if not (FILE.exists() and have_real_cts()):
        print("Skipped: the public lab data are not here.")
        return
    cohorts = real_cohorts()[:: max(1, round(1 / scale))]

    def measure(scheme: Callable[..., list[float]], how: int | Policy) -> Point:
        labs = (Lab(*cohort, seed) for seed, cohort in enumerate(cohorts))
        return Point(*np.transpose([scheme(lab, how) for lab in labs]))

    dorfman = {size: measure(_dorfman, size) for size in POOL_SIZES}
    policies = [Policy(max_rounds=r, min_sensitivity=m) for r in STYLES for m in MIN_SENSITIVITIES]
    batches = {policy: measure(_batch, policy) for policy in policies}
    named = {f"Dorfman pools of {size}": point for size, point in dorfman.items()}
    for policy, point in batches.items():
        named[f"{policy.max_rounds} rounds, `min_sensitivity` {policy.min_sensitivity:g}"] = point
    header = ["scheme", "tests a sample", "sensitivity", f"less pools of {RIVAL}", "its forecast"]
    print_table(header, (_row(name, point, dorfman[RIVAL]) for name, point in named.items()))
    if scale >= 1:
        _plot(dorfman, batches)
