"""What all rounds together say of each sample, and of the day."""

from dataclasses import dataclass

import numpy as np

from gt.arrays import Bytes, Flags, Floats, safe_log
from gt.matrix import Matrix
from gt.priors.prevalence import PrevalencePrior
from gt.rounds.analyte import pool_sensitivity
from gt.rounds.evidence import Evidence
from gt.rounds.sampler import Model, Moves, Tally, run_chain

_CHAINS, _BURN = 8, 48
_FEWEST_SWEEPS, _SWEEPS_TO_CALL, _SWEEPS_TO_POOL = 16, 256, 1024  # of a chain
_WORK = 3_000_000  # samples and entries that a chain may sweep
_CERTAIN = 200.0  # a log ratio that no prior outweighs


@dataclass(frozen=True, eq=False)
class Posterior:
    probability: Floats  # (N,)
    error: Floats  # (N,) its standard error
    held: Floats  # (T,) that a pool holds a positive
    days: Floats  # (days,)
    draws: Bytes  # (N, draws ÷ 8) sets of positives, a bit for each


def posterior(
    days: PrevalencePrior, evidence: Evidence, seed: int, *, for_pooling: bool
) -> Posterior:
    """By the signs of the readings. Choosing pools takes more draws than making calls does."""
    prior, matrix, assay = days.prior, evidence.matrix, evidence.assay
    n_samples, order = prior.n_samples, prior.order
    step_of = np.argsort(order).astype(np.int32)
    by_step = Matrix(n_samples, matrix.pool_start, step_of[matrix.pool_members])
    chance = np.moveaxis(days.chance, 0, -1)
    model = Model(
        prior.table_of,
        prior.next_state,
        np.ascontiguousarray(np.stack([np.log1p(-chance), np.log(chance)], axis=2)),
        np.log(days.possible),
        by_step.sample_start,
        by_step.sample_pools,
        _log_ratio(evidence),
    )
    cleared = evidence.observations.stage1.cleared[order]
    free = ~(cleared & (assay.sensitivity == 1 and assay.ct is None))
    suspect = free & (~cleared | (evidence.matrix.count_pools(evidence.positive)[order] > 0))
    moves = _moves(by_step, evidence.positive, suspect, free & ~suspect)
    start = np.flatnonzero(~cleared & (evidence.matrix.count_pools(evidence.positive)[order] > 0))

    most = _SWEEPS_TO_POOL if for_pooling else _SWEEPS_TO_CALL
    sweeps = int(np.clip(_WORK // (n_samples + matrix.n_entries), _FEWEST_SWEEPS, most)) // 8 * 8
    rng = np.random.default_rng(seed)
    held, on_days = np.zeros(matrix.n_pools), np.zeros(len(days.factor))
    means, draws = [], []
    for _ in range(_CHAINS):
        kept = np.zeros((sweeps, n_samples), np.uint8)
        tally = Tally(np.zeros(n_samples), np.zeros(n_samples), held, on_days, kept)
        shuffled = moves._replace(suspects=rng.permutation(moves.suspects))
        run_chain(model, shuffled, start.astype(np.int32), min(sweeps, _BURN), tally, rng)
        means.append(tally.positive / np.maximum(tally.visits, 1))
        draws.append(np.packbits(kept, axis=0))
    return Posterior(
        probability=np.mean(means, axis=0)[step_of],
        error=np.std(means, axis=0, ddof=1)[step_of] / np.sqrt(_CHAINS),
        held=held / on_days.sum(),
        days=on_days / on_days.sum(),
        draws=np.concatenate(draws).T[step_of],
    )


def _log_ratio(evidence: Evidence) -> Floats:
    lights = pool_sensitivity(evidence.assay, evidence.matrix.pool_sizes)
    stays_dark = evidence.assay.specificity
    if_held = np.select([evidence.positive, evidence.negative], [lights, 1 - lights], 1.0)
    if_clear = np.select([evidence.positive, evidence.negative], [1 - stays_dark, stays_dark], 1.0)
    return (safe_log(if_held) - safe_log(if_clear)).clip(-_CERTAIN, _CERTAIN)


def _moves(by_step: Matrix, positive: Flags, suspect: Flags, quiet: Flags) -> Moves:
    pools = by_step.entry_pools
    kept = positive[pools] & suspect[by_step.pool_members]
    sizes = np.bincount(pools[kept], minlength=by_step.n_pools)
    kept &= sizes[pools] > 1
    sizes[sizes == 1] = 0
    arrays = (
        np.flatnonzero(suspect),
        np.flatnonzero(quiet),
        by_step.pool_members[kept],
        (np.cumsum(sizes) - sizes)[pools[kept]],
        sizes[pools[kept]],
    )
    return Moves(*(array.astype(np.int32) for array in arrays))
