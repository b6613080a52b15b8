"""A real lab's cohorts in their order, each planned from the earlier ones."""

from collections.abc import Iterator

import numpy as np

import gt
from benchmarks.batches.play import by_sign, classic, play, retested
from benchmarks.common import SHARED_DATA
from benchmarks.decoder.report import print_table
from gt.rounds import Cohort, Learned, Policy, learn, plan

GUESS = 0.01
FILE = SHARED_DATA / "cohorts" / "hadassah_400.txt"


def real_cohorts() -> list[tuple[np.ndarray, Learned]]:
    """Each cohort's positives, as a mask, and what the earlier ones teach."""
    masks = [np.array(list(line)) == "1" for line in FILE.read_text().split()]
    history = [Cohort(len(mask), np.flatnonzero(mask)) for mask in masks]
    return [(mask, learn(history[:at], GUESS)) for at, mask in enumerate(masks)]


def _batch(truth: np.ndarray, learned: Learned, policy: Policy) -> list[float]:
    analyte, size = learned.analyte(len(truth)), len(truth)
    planned = plan([analyte], policy)
    read = by_sign(analyte.assay, np.flatnonzero(truth), np.random.default_rng(0))
    played, forecast = play(analyte, policy, planned.matrix, read), planned.chosen.tests_per_sample
    wrong = (played.result != np.where(truth, "positive", "negative")).sum()
    held = forecast.low <= played.tests / size <= forecast.high
    shares = np.array([played.tests, played.transfers, played.final_after_first]) / size
    return [*shares, wrong, forecast.value, held]


def _classic(truth: np.ndarray, learned: Learned, method: str, size: int | None) -> list[float]:
    analyte = learned.analyte(len(truth))
    if size:
        matrix = classic(analyte.prior, method, size)
    else:
        matrix = plan([analyte], Policy(transfer_cost=0), fixed=gt.MatrixOptions(method)).matrix
    again = retested(matrix, matrix.outcome(np.flatnonzero(truth))).sum()
    totals = np.array([matrix.n_pools + again, matrix.n_entries + again, len(truth) - again])
    return list(totals / len(truth))


def _row(name: str, cohorts: list[list[float]]) -> list[str]:
    tests, transfers, final, *rest = np.array(cohorts).T
    halves = (f"{half.mean():.3f}" for half in np.array_split(tests, 2))
    row = [name, f"{tests.mean():.4f}", *halves, f"{transfers.mean():.2f}", f"{final.mean():.0%}"]
    if not rest:
        return [*row, "", "", ""]
    wrong, forecast, held = rest
    return [*row, f"{wrong.sum():.0f}", f"{forecast.mean():.3f}", f"{held.mean():.0%}"]


def _rows() -> Iterator[list[str]]:
    cohorts = real_cohorts()
    for name, method, size in (
        ("Dorfman pools of 8, as that lab did", "dorfman", 8),
        ("Dorfman, sized by the learned prior", "dorfman", None),
        ("arrays, sized by the learned prior", "array", None),
    ):
        yield _row(name, [_classic(*cohort, method, size) for cohort in cohorts])
    for rounds in (2, 3):
        policy = Policy(max_rounds=rounds, transfer_cost=0)
        yield _row(f"a batch of {rounds} rounds", [_batch(*cohort, policy) for cohort in cohorts])


def run(_: float) -> None:
    if not FILE.exists():
        print("Skipped: the public lab data are not here.")
        return
    header = ["scheme", "tests a sample", "first half", "second half", "transfers a sample"]
    header += ["final after round 1", "wrong results", "forecast", "its range held"]
    print_table(header, _rows())
