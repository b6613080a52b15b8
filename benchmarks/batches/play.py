"""A batch played to its end, and the classic schemes played on the same cohort."""

import time
from dataclasses import dataclass

import numpy as np

import gt
from gt.rounds import Analyte, Policy, Round, next_round, standing


@dataclass(frozen=True)
class Played:
    tests: int
    transfers: int
    found: int
    wrong: int  # final results that are wrong
    inconclusive: int
    final_after_first: int
    slowest_round_s: float


def play(
    analyte: Analyte, policy: Policy, matrix: gt.Matrix, truth: np.ndarray, rng: np.random.Generator
) -> Played:
    """`truth` marks the positive samples."""
    rounds, finals, slowest = [], [], 0.0
    while True:
        rounds.append(Round(matrix, analyte.assay.read(matrix.outcome(np.flatnonzero(truth)), rng)))
        started = time.process_time()
        now = standing(analyte, rounds, policy)
        pools = next_round([now], policy) if now.open else None
        slowest = max(slowest, time.process_time() - started)
        finals.append(sum(now.final))
        if pools is None:
            break
        matrix = gt.Matrix.from_pools(len(truth), pools)
    result = np.array(now.result)
    positive = np.isin(result, ("positive", "presumptive_positive"))
    return Played(
        tests=sum(each.matrix.n_pools for each in rounds),
        transfers=sum(each.matrix.n_entries for each in rounds),
        found=int((positive & truth).sum()),
        wrong=int((positive & ~truth).sum() + ((result == "negative") & truth).sum()),
        inconclusive=int((result == "inconclusive").sum()),
        final_after_first=finals[0],
        slowest_round_s=slowest,
    )


def classic_tests(matrix: gt.Matrix, truth: np.ndarray) -> int:
    """Noiseless: the pools, and then alone each sample that no negative pool clears."""
    negative = matrix.outcome(np.flatnonzero(truth)) == 0
    done = np.zeros(len(truth), bool)
    done[matrix.pool_members[(negative | (matrix.pool_sizes == 1))[matrix.entry_pools]]] = True
    return matrix.n_pools + int((~done).sum())
