"""The real cohorts with real Cts: tests a sample against sensitivity."""

from collections.abc import Iterator

import numpy as np

import gt
from benchmarks.batches.play import classic, play, retested
from benchmarks.batches.replay import FILE, real_cohorts
from benchmarks.decoder.report import print_table
from benchmarks.real_plates import CUTOFF, Instrument, have_real_cts, real_cts
from gt.rounds import Learned, Policy, Round, plan

INSTRUMENT = Instrument()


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


def _dorfman(lab: Lab, size: int) -> list[float]:
    matrix = classic(lab.analyte.prior, "dorfman", size)
    again = retested(matrix, np.asarray(lab.read(matrix).readings))
    return lab.figures(matrix.n_pools + again.sum(), again)


def _batch(lab: Lab, policy: Policy) -> list[float]:
    planned = plan([lab.analyte], policy)
    played = play(lab.analyte, policy, planned.matrix, lab.read, to_the_end=False)
    figures = lab.figures(played.tests, played.tested_alone)
    return [*figures, planned.chosen.sensitivity * figures[-1]]


def _row(name: str, cohorts: list[list[float]]) -> list[str]:
    tests, found, findable, *rest = np.mean(cohorts, axis=0)
    forecast = f"{rest[0] / findable:.3f}" if rest else ""
    return [name, f"{tests:.3f}", f"{found / findable:.3f}", forecast]


def _rows(scale: float) -> Iterator[list[str]]:
    cohorts = real_cohorts()[:: max(1, round(1 / scale))]

    def labs() -> Iterator[Lab]:
        return (Lab(*cohort, seed) for seed, cohort in enumerate(cohorts))

    for size in (5, 8, 16):
        yield _row(f"Dorfman pools of {size}", [_dorfman(lab, size) for lab in labs()])
    for rounds in (2, 3):
        policy = Policy(max_rounds=rounds)
        yield _row(f"a batch of {rounds} rounds", [_batch(lab, policy) for lab in labs()])


def run(scale: float) -> None:
    if not (FILE.exists() and have_real_cts()):
        print("Skipped: the public lab data are not here.")
        return
    header = ["scheme", "tests a sample", "sensitivity", "its forecast"]
    print_table(header, _rows(scale))
