"""Fits the constants of `gt.design.forecast` to simulations, and compares the shipped ones.

python -m benchmarks.fit_forecast [--cohorts 60] [--plates 45] [--seed 0]
"""

import argparse
import itertools
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

import gt
from gt.design.cohort import CohortProfile
from gt.design.forecast import SHIPPED, Constants, forecast
from gt.design.simulation import Plates

KINDS = ("one prevalence", "own prevalences", "runs", "markov", "groups")
ROUND = 2 * len(KINDS)  # cohorts: each kind, noiseless and noisy
SIZES = (0.65, 0.85, 1.1)  # times the pools that `auto` would take
SHAPES_A_SIZE = 4
# Hurried as in a design search: the plates that take longest are lost anyway.
DECODER = gt.DecoderOptions(posterior="none", max_candidates=1, effort=0.02)
PULL = 0.02  # of each log constant towards 0, which settles those that the data leave open


@dataclass(frozen=True)
class Point:
    """One shape of matrix for one cohort."""

    cohort: CohortProfile
    assay: gt.Assay
    n_pools: int
    splits: int
    shared: int

    def forecast(self, constants: Constants) -> float:
        shape = (self.n_pools, self.splits, [self.shared])
        return min(1.0, forecast(self.cohort, *shape, self.assay, constants)[0])


def draw_prior(kind: str, rng: np.random.Generator) -> gt.Trellis:
    n_samples = round(96 * 16 ** rng.random())
    prevalence = 1.5 * 4 ** rng.random() / n_samples
    if kind == "one prevalence":
        return gt.independent(n_samples, prevalence)
    if kind == "own prevalences":
        risks = rng.lognormal(size=n_samples)
        return gt.independent(n_samples, np.minimum(prevalence * risks / risks.mean(), 0.25))
    if kind == "runs":
        return gt.gilbert_elliott(n_samples, prevalence=prevalence, mean_run=rng.uniform(1.5, 5))
    if kind == "markov":
        chances = [prevalence / 2.5, *rng.uniform([0.3, 0.05, 0.3], [0.7, 0.25, 0.7])]
        table = [[1 - chance, chance] for chance in chances]
        return gt.markov(n_samples, order=2, initial=[1, 0, 0, 0], transitions=table)
    labels, attack_rate = np.arange(n_samples) // rng.integers(2, 9), rng.uniform(0.3, 0.9)
    return gt.groups(labels.tolist(), group_rate=prevalence / attack_rate, attack_rate=attack_rate)


def simulate_cohort(number: int, seed: int, n_plates: int) -> Iterator[tuple[Point, float]]:
    """Each shape, with the share of the cohort's plates that it decodes wrongly."""
    rng = np.random.default_rng([seed, number])
    prior, noisy = draw_prior(KINDS[number % len(KINDS)], rng), number % ROUND >= len(KINDS)
    assay = gt.Assay(rng.uniform(0.95, 1), rng.uniform(0.98, 1)) if noisy else gt.Assay()
    k_range = prior.k_range()
    cohort = CohortProfile.of(prior, k_range, prior.order)
    plates = Plates(prior, k_range, assay, DECODER, seed=seed, series=number)
    # The forecast is for the plates that hold a positive, and at least k_min.
    drawn = map(plates.positives, itertools.count())
    truths = list(itertools.islice((t for t in drawn if len(t) >= max(k_range[0], 1)), n_plates))
    usual = gt.build_matrix(prior, k_range, assay=assay).matrix.n_pools
    for n_pools in (math.ceil(size * usual) for size in SIZES):
        shapes = [
            (splits, shared)
            for splits in range(2, min(10, n_pools // 2 + 1))
            for shared in range(splits if cohort.follower_share else 1)
        ]
        for splits, shared in rng.permutation(shapes)[:SHAPES_A_SIZE].tolist():
            matrix = gt.overlapping(
                prior.n_samples, n_pools, pools_per_sample=splits, shared_pools=shared, prior=prior
            )
            wrong = [
                plates.decode(matrix, at, truth).defectives != tuple(truth.tolist())
                for at, truth in enumerate(truths)
            ]
            yield Point(cohort, assay, n_pools, splits, shared), float(np.mean(wrong))


def forecasts(points: Sequence[Point], constants: Constants) -> np.ndarray:
    return np.array([point.forecast(constants) for point in points])


def fit(points: Sequence[Point], failures: Sequence[float]) -> Constants:
    """The better of two local fits: from constants of 1, and from the shipped ones."""

    def residuals(logs: np.ndarray) -> np.ndarray:
        predicted = forecasts(points, Constants(*np.exp(logs).tolist()))
        # On this scale a simulated share is as noisy near 0 as near one half.
        errors = np.arcsin(np.sqrt(predicted)) - np.arcsin(np.sqrt(failures))
        return np.concatenate((errors, PULL * logs))

    starts = np.log([np.ones(len(SHIPPED)), SHIPPED])
    best = min((least_squares(residuals, x, bounds=(-6, 3)) for x in starts), key=lambda f: f.cost)
    return Constants(*np.exp(best.x).tolist())


def errors(measured: Sequence[tuple[Point, float]], constants: Constants) -> str:
    """As table cells: the error's root mean square and mean, and what following it loses."""
    points, failures = zip(*measured, strict=True)
    error = forecasts(points, constants) - failures
    losses = []
    for _, rivals in itertools.groupby(measured, lambda m: (id(m[0].cohort), m[0].n_pools)):
        ranked = sorted(rivals, key=lambda rival: rival[0].forecast(constants))
        losses.append(ranked[0][1] - min(failure for _, failure in ranked))
    return f"{math.sqrt(np.mean(error**2)):.3f} | {error.mean():+.3f} | {np.mean(losses):.3f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=60, help="a third are held out")
    parser.add_argument("--plates", type=int, default=45, help="for each shape")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.cohorts < 3 * ROUND:
        parser.error(f"--cohorts must be at least {3 * ROUND}, to hold out one of each kind")
    training, held_out = [], []
    for number in range(args.cohorts):
        part = held_out if number // ROUND % 3 == 2 else training
        part += simulate_cohort(number, args.seed, args.plates)
    fitted = fit(*zip(*training, strict=True))

    print("| constant | shipped | refitted |\n|---|---|---|")
    for name, shipped, refitted in zip(Constants._fields, SHIPPED, fitted, strict=True):
        print(f"| `{name}` | {shipped} | {refitted:.3g} |")
    print("\n| cohorts | shapes | constants | RMS error | mean error | loss |\n" + "|---" * 6 + "|")
    for name, measured in {
        "fitted to": training,
        "held out": held_out,
        "held out, noiseless": [m for m in held_out if m[0].assay.noiseless],
        "held out, noisy": [m for m in held_out if not m[0].assay.noiseless],
    }.items():
        for label, constants in (("shipped", SHIPPED), ("refitted", fitted)):
            print(f"| {name} | {len(measured)} | {label} | {errors(measured, constants)} |")
    noise = math.sqrt(np.mean([share * (1 - share) for _, share in held_out]) / (args.plates - 1))
    print(f"\nSampling alone gives an RMS error of {noise:.3f}. {time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
