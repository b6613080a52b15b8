"""What the prior is worth: a longer memory, and a wrong guess."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

import gt
from benchmarks.common import households, paper_regime, rate
from benchmarks.decoder.plates import (
    MAP_ONLY,
    NOISY_ASSAY,
    PAPER,
    Plate,
    drawn_plates,
    plates_given_k,
    regime_plates,
)
from benchmarks.decoder.report import print_table

N_SAMPLES, K = 1024, 8
# The order-3 chain of the paper's authors, for states 000 to 111.
INITIAL = np.array([0.85, 0.003, 0.02, 0.004, 0.07, 0.002, 0.05, 0.001])
NEXT_POSITIVE = np.array([0.004, 0.95, 0.001, 0.55, 0.002, 0.25, 0.001, 0.1])
CALLS = [
    "exact recovery",
    "wrong positive calls, unchecked",
    "checked",
    "of those, with no warning",
    "plates rejected, doubted",
    "retests a plate",
]


def run(scale: float) -> None:
    header = ["pools", "Algorithm 1, order 1", "Algorithm 1, order 3"]
    print_table([*header, "default, order 1", "default, order 3"], _memory(int(500 * scale)))
    print_table(["prior given to the decoder", *CALLS], _wrong_priors(int(200 * scale)))
    print_table(["prior; truth", *CALLS], _designed_for_the_guess(int(1000 * scale)))


def _memory(count: int) -> Iterator[list[object]]:
    table = np.stack([1 - NEXT_POSITIVE, NEXT_POSITIVE], axis=1)
    long = gt.markov(N_SAMPLES, order=3, initial=INITIAL, transitions=table)
    short = _first_order(table)
    for n_pools in (50, 60, 70, 80):
        plates = list(plates_given_k(long, K, n_pools, count))
        right = [
            sum(replace(p, prior=prior).decode(**options).defectives == p.truth for p in plates)
            for options in (PAPER, MAP_ONLY)
            for prior in (short, long)
        ]
        yield [n_pools, *(rate(each, count) for each in right)]


def _first_order(table: np.ndarray) -> gt.Trellis:
    """The two-state chain with the same steady law of neighbouring pairs."""
    step = np.zeros((8, 8))
    for state, bit in np.ndindex(8, 2):
        step[state, (2 * state + bit) % 8] = table[state, bit]
    pairs = np.linalg.matrix_power(step, 4096)[0].reshape(2, 2, 2).sum(axis=0)
    pairs /= pairs.sum(axis=1, keepdims=True)
    return gt.gilbert_elliott(N_SAMPLES, q=pairs[0, 1], s=pairs[1, 0])


def _wrong_priors(count: int) -> Iterator[list[object]]:
    prevalence = K / N_SAMPLES

    def chain(times: float, mean_run: float) -> gt.Trellis:
        return gt.gilbert_elliott(N_SAMPLES, prevalence=times * prevalence, mean_run=mean_run)

    guesses = {
        "the true one: runs of 4": paper_regime(N_SAMPLES, K),
        "a fifth of the prevalence": chain(0.2, 4),
        "five times the prevalence": chain(5, 4),
        "runs of 2": chain(1, 2),
        "runs of 16": chain(1, 16),
        "no clusters": gt.independent(N_SAMPLES, prevalence),
    }
    clustered = list(regime_plates(N_SAMPLES, K, 60, count))
    scattered = list(plates_given_k(guesses["no clusters"], K, 60, count))
    for name, prior in guesses.items():
        yield _calls(name, prior, clustered)
    yield _calls("scattered truth; no clusters", guesses["no clusters"], scattered)
    yield _calls("scattered truth; runs of 4", paper_regime(N_SAMPLES, K), scattered)


def _designed_for_the_guess(count: int) -> Iterator[list[object]]:
    """Cohorts of 384, on the matrix that the service would build from the guess."""
    runs, homes = gt.gilbert_elliott(384, prevalence=0.01, mean_run=4), households(384)
    scattered, rare = gt.independent(384, 0.01), gt.independent(384, 0.002)
    for name, guess, truth, n_pools, assay in (
        ("runs of 4; the same", runs, runs, 40, gt.Assay()),
        ("runs of 4; scattered", runs, scattered, 40, gt.Assay()),
        ("households; the same", homes, homes, 48, gt.Assay()),
        ("households; scattered", homes, scattered, 48, gt.Assay()),
        ("households; the same, noisy", homes, homes, 48, NOISY_ASSAY),
        ("households; scattered, noisy", homes, scattered, 48, NOISY_ASSAY),
        ("prevalence 0.002; five times that", rare, scattered, 25, gt.Assay()),
    ):
        matrix = gt.build_matrix(guess, guess.k_range(), n_pools=n_pools).matrix
        plates = drawn_plates(matrix, truth, assay, count, seed=7)
        yield _calls(f"{name}, {n_pools} pools", guess, list(plates))


def _calls(name: str, prior: gt.Trellis, plates: list[Plate]) -> list[object]:
    total: Counter[str] = Counter()
    for plate in plates:
        result = replace(plate, prior=prior).decode()
        named = {warning.code: warning.samples for warning in result.warnings}
        positives = set(np.flatnonzero(result.calls == gt.Call.POSITIVE).tolist())
        unchecked = positives
        if "prior_rejected" in named:
            calls = replace(plate, prior=prior).decode(check_prior=False).calls
            unchecked = set(np.flatnonzero(calls == gt.Call.POSITIVE).tolist())
        wrong = positives.difference(plate.truth)
        total.update(
            right=result.defectives == plate.truth,
            unchecked=len(unchecked),
            unchecked_wrong=len(unchecked.difference(plate.truth)),
            called=len(positives),
            wrong=len(wrong),
            silent=len(wrong.difference(named.get("prior_doubted", ()))),
            rejected="prior_rejected" in named,
            doubted="prior_doubted" in named,
            retests=len(result.retest),
        )
    return [
        name,
        rate(total["right"], len(plates)),
        f"{total['unchecked_wrong']} of {total['unchecked']}",
        f"{total['wrong']} of {total['called']}",
        total["silent"],
        f"{total['rejected']:d}, {total['doubted']:d}",
        f"{total['retests'] / len(plates):.1f}",
    ]
