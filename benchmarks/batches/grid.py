"""Simulated cohorts under a true prior, beside the best Dorfman scheme on the same cohorts."""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import stats

import gt
from benchmarks.batches.play import Reader, by_sign, classic, play, retested
from benchmarks.common import wilson
from benchmarks.decoder.report import print_table
from gt.analysis.dorfman import best_dorfman
from gt.rounds import Analyte, Policy, plan

SIZES, PREVALENCES = (96, 384, 1536), (0.002, 0.01, 0.03, 0.1)
ASSAYS = {"noiseless": gt.Assay(), "0.97, 0.995": gt.Assay(0.97, 0.995)}
POSITIVES, MOST_SAMPLES, FEWEST_COHORTS = 100, 20_000, 6  # of one cell
DECODED_EVERY = 6  # cohorts; the last round changes neither the tests nor who reaches them


@dataclass(frozen=True)
class Cell:
    tests: np.ndarray  # a sample, by cohort
    dorfman: np.ndarray
    forecast: float
    positives: int
    reached: int  # their single test
    forecast_sensitivity: float
    inconclusive: float  # a sample

    @property
    def ratio(self) -> float:
        return self.tests.mean() / self.dorfman.mean()

    @property
    def costlier(self) -> bool:
        more = self.tests - self.dorfman
        return (
            more.mean()
            > stats.t.ppf(0.975, len(more) - 1) * more.std(ddof=1) / np.sqrt(len(more)) + 1e-9
        )

    @property
    def sensitivity_gap(self) -> float:
        return self.reached / max(self.positives, 1) - self.forecast_sensitivity

    @property
    def forecast_missed(self) -> bool:
        """Whether the measured sensitivity's interval lies more than 0.02 from the forecast."""
        low, high = wilson(self.reached, self.positives) if self.positives else (0, 1)
        return not low - 0.02 <= self.forecast_sensitivity <= high + 0.02


def _prior(kind: str, size: int, prevalence: float) -> gt.Trellis:
    if kind == "independent":
        return gt.independent(size, prevalence)
    return gt.groups(np.arange(size) // 4, group_rate=2 * prevalence, attack_rate=0.5)


def _dorfman_tests(matrix: gt.Matrix, read: Reader) -> int:
    return matrix.n_pools + int(retested(matrix, np.asarray(read(matrix).readings)).sum())


def cell(prior: gt.Trellis, assay: gt.Assay, rounds: int, scale: float) -> Cell:
    analyte, policy, size = Analyte(prior, assay), Policy(max_rounds=rounds), prior.n_samples
    planned, rng = plan([analyte], policy), np.random.default_rng([size, rounds])
    rival = classic(prior, "dorfman", best_dorfman(prior, assay=assay, max_pool_size=32).pool_size)
    wanted = scale * min(POSITIVES / prior.expected_positives, MOST_SAMPLES / size)
    rows = []
    for at in range(max(FEWEST_COHORTS, round(wanted))):
        positives = prior.sample(rng)
        # With one seed, the same pools read the same under both schemes.
        read, again = (by_sign(assay, positives, np.random.default_rng([size, at])) for _ in "12")
        whole = at % DECODED_EVERY == 0
        played = play(analyte, policy, planned.matrix, read, to_the_end=whole)
        found = [len(positives), played.tested_alone[positives].sum()]
        unsure = (played.result == "inconclusive").sum() if whole else np.nan
        rows.append([played.tests, _dorfman_tests(rival, again), *found, unsure])
    tests, dorfman, positives, reached, unsure = np.array(rows).T
    return Cell(
        tests / size,
        dorfman / size,
        planned.chosen.tests_per_sample.value,
        int(positives.sum()),
        int(reached.sum()),
        planned.chosen.sensitivity,
        np.nanmean(unsure) / size,
    )


def _row(rounds: int, kind: str, assay: str, scale: float) -> list[object]:
    priors = [_prior(kind, *each) for each in itertools.product(SIZES, PREVALENCES)]
    share = scale / (rounds - 1) / (2 if ASSAYS[assay].noiseless else 1)
    cells = [cell(prior, ASSAYS[assay], rounds, share) for prior in priors]
    ratios, errors = [c.ratio for c in cells], [c.tests.mean() / c.forecast for c in cells]
    positives = np.array([c.positives for c in cells])
    gaps = np.array([c.sensitivity_gap for c in cells])
    return [
        rounds,
        kind,
        assay,
        f"{np.mean(ratios):.2f} ({min(ratios):.2f}–{max(ratios):.2f})",
        sum(c.costlier for c in cells),
        f"{np.mean(errors):.2f} ({min(errors):.2f}–{max(errors):.2f})",
        f"{sum(c.reached for c in cells) / positives.sum():.3f}",
        f"{gaps @ positives / positives.sum():+.3f}",
        sum(c.forecast_missed for c in cells),
        f"{np.mean([c.inconclusive for c in cells]):.2%}",
    ]


def run(scale: float) -> None:
    header = ["rounds", "prior", "assay", "tests ÷ Dorfman's", "cells costlier", "tests ÷ forecast"]
    header += ["sensitivity", "less its forecast", "cells off by 0.02", "inconclusive"]
    settings = itertools.product((2, 3), ("independent", "households"), ASSAYS)
    print_table(header, (_row(*each, scale) for each in settings))
