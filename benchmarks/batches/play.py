"""A batch played to its end."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

import gt
from gt.rounds import Analyte, Policy, Round, decode_rounds, next_round

Reader = Callable[[gt.Matrix], Round]


@dataclass(frozen=True)
class Played:
    tests: int
    transfers: int
    final_after_first: int
    result: np.ndarray
    tested_alone: np.ndarray
    slowest_round_s: float  # to decode the rounds so far, and make the next


def by_sign(assay: gt.Assay, positives: np.ndarray, rng: np.random.Generator) -> Reader:
    return lambda matrix: Round(matrix, assay.read(matrix.outcome(positives), rng))


def play(
    analyte: Analyte, policy: Policy, matrix: gt.Matrix, read: Reader, *, to_the_end: bool = True
) -> Played:
    """Unless `to_the_end`, the last round is counted but not decoded, and `result` is stale."""
    rounds, finals, slowest = [], [], 0.0
    while True:
        rounds.append(read(matrix))
        if len(rounds) == policy.max_rounds and not to_the_end:
            break
        started = time.process_time()
        now = decode_rounds(analyte, rounds, policy)
        pools = next_round([now], policy) if now.open else None
        slowest = max(slowest, time.process_time() - started)
        finals.append(sum(now.final))
        if pools is None:
            break
        matrix = gt.Matrix.from_pools(matrix.n_samples, pools)
    singles = [
        r.matrix.pool_members[r.matrix.pool_start[:-1][r.matrix.pool_sizes == 1]] for r in rounds
    ]
    return Played(
        tests=sum(each.matrix.n_pools for each in rounds),
        transfers=sum(each.matrix.n_entries for each in rounds),
        final_after_first=finals[0],
        result=np.array(now.result),
        tested_alone=np.isin(np.arange(matrix.n_samples), np.concatenate(singles)),
        slowest_round_s=slowest,
    )


def retested(matrix: gt.Matrix, lit: np.ndarray) -> np.ndarray:
    """(N,) whom a classic scheme tests alone: the pooled samples that no negative pool clears."""
    again = np.ones(matrix.n_samples, bool)
    again[matrix.pool_members[((lit == 0) | (matrix.pool_sizes == 1))[matrix.entry_pools]]] = False
    return again


def classic(prior: gt.Trellis, method: str, pool_size: int | None = None) -> gt.Matrix:
    """Of the best size up to 32, unless one is given."""
    options = gt.MatrixOptions(method, pool_size=pool_size, max_pool_size=32)
    return gt.build_matrix(prior, (0, prior.n_samples), None, options).matrix
