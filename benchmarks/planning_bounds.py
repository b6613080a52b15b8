"""The bounds beside simulation, and fitted priors beside the parameters that made their data.

python -m benchmarks.planning_bounds [--plates 4000]
"""

import argparse
import math

import numpy as np

import gt
from benchmarks.common import Z_95, households, paper_regime
from gt.analysis import BernoulliStage1, map_bound
from gt.analysis.intervals import Estimate, mean_share
from gt.priors.fit import fit_prior

# (samples, pools, positives, the most uncleared samples that do not count as an overflow)
BERNOULLI = [(500, 60, 3, 9), (500, 40, 3, 40), (1024, 160, 8, 24), (4, 2, 3, 3)]


def mean(values: np.ndarray) -> Estimate:
    half = Z_95 * values.std(ddof=1) / math.sqrt(len(values))
    return Estimate(values.mean(), values.mean() - half, values.mean() + half)


def stage_1(n_samples: int, n_pools: int, k: int, n_plates: int) -> tuple[np.ndarray, np.ndarray]:
    """Uncleared and proven samples, with a new matrix for each plate as the theorems assume."""
    prior, options = gt.independent(n_samples, k / n_samples), gt.DecoderOptions(algorithm="dd")
    uncleared, proven = np.zeros(n_plates), np.zeros(n_plates)
    for plate in range(n_plates):
        matrix = gt.bernoulli(n_samples, n_pools, k=k, seed=plate)
        stage1 = gt.decode(matrix, matrix.outcome(range(k)), prior, options=options).stage1
        uncleared[plate], proven[plate] = (~stage1.cleared).sum(), stage1.definite.sum()
    return uncleared, proven


def theorems(n_plates: int) -> None:
    print("| N, T, K | theorem | bound | exact | simulated |\n|---|---|---|---|---|")
    for n_samples, n_pools, k, room in BERNOULLI:
        model = BernoulliStage1(n_samples, n_pools, k)
        uncleared, proven = stage_1(n_samples, n_pools, k, n_plates)
        rows = {
            "1: uncleared, at most": (
                model.possibly_defective_bound(),
                model.possibly_defective_mean(),
                mean(uncleared),
            ),
            f"2: P(over {room} uncleared), at most": (
                model.overflow_probability_bound(room),
                model.overflow_probability(room),
                mean_share(uncleared > room),
            ),
            "3: proven, at least": (
                model.definite_defective_bound(),
                model.definite_defective_mean(),
                mean(proven),
            ),
        }
        for name, (bound, exact, seen) in rows.items():
            print(
                f"| {n_samples}, {n_pools}, {k} | {name} | {bound:.3f} | {exact:.3f} |"
                f" {seen.value:.3f} ({seen.low:.3f}–{seen.high:.3f}) |"
            )


def map_bounds() -> None:
    print("\n| prior | K | exact MAP bound | sampled, ± one standard error |\n|---|---|---|---|")
    cases = {
        "1,024 independent (uniform formula)": (gt.independent(1024, 0.008), 8),
        "16 in runs (enumerated)": (gt.gilbert_elliott(16, q=0.05, s=0.3), 4),
        "16 in households (enumerated)": (households(16), 4),
        "1,024 in runs": (paper_regime(1024, 8), 8),
    }
    for name, (prior, k) in cases.items():
        best, sampled = map_bound(prior, k), map_bound(prior, k, exact=False)
        exact = f"{best.pools:.2f}" if best.method == "exact" else "too large"
        print(f"| {name} | {k} | {exact} | {sampled.pools:.2f} ± {sampled.error:.2f} |")


def fits(n_samples: int = 384, n_cohorts: int = 200, repeats: int = 30) -> None:
    labels, rng = [sample // 4 for sample in range(n_samples)], np.random.default_rng(1)
    table = [[0.99, 0.01], [0.3, 0.7], [0.9, 0.1], [0.6, 0.4]]
    truths = {
        "independent": {"prevalence": 0.01},
        "gilbert_elliott": {"q": 0.0025, "s": 0.25},
        "markov": {"order": 2, "initial": [0.97, 0.01, 0.01, 0.01], "transitions": table},
        "groups": {"group_rate": 0.02, "attack_rate": 0.5},
    }

    def rates(parameters: dict) -> dict[str, float]:
        rows = enumerate(parameters.get("transitions", ()))
        return {f"P(1 after {state:02b})": row[1] for state, row in rows} or parameters

    print("\n| kind | parameter | true | mean fit | spread of fits |\n|---|---|---|---|---|")
    for kind, truth in truths.items():
        prior, found = getattr(gt, kind)(labels if kind == "groups" else n_samples, **truth), []
        for _ in range(repeats):
            cohorts = [
                np.bincount(prior.sample(rng), minlength=n_samples) for _ in range(n_cohorts)
            ]
            fitted = fit_prior(kind, cohorts, order=truth.get("order"), groups=[labels] * n_cohorts)
            found.append(rates(fitted.parameters))
        for name, value in rates(truth).items():
            values = np.array([one[name] for one in found])
            print(f"| {kind} | {name} | {value} | {values.mean():.4f} | {values.std(ddof=1):.4f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plates", type=int, default=4000)
    theorems(parser.parse_args().plates)
    map_bounds()
    fits()
