"""Keeps a request that is large in several ways at once to seconds of the API process.

Work is counted and never timed, so a body is either always answered or always refused. Its unit
is one multiplication of the law of K, and `benchmarks/plan_limits.py` tries the weights.
"""

from dataclasses import replace

import gt
from app.core.settings import Settings
from gt.priors.trellis import MAX_COUNT_LAW_WORK

PRIOR_WORK = MAX_COUNT_LAW_WORK
DESIGN_WORK = 31_500_000_000
_READ_ROW, _STORE_ROW = 14_000, 14_000  # of a Markov table
_SAMPLE, _ENTRY, _ID_BYTE = 60_000, 1_500, 24


def _rows(prior: gt.Trellis) -> int:
    return prior.probability.size // 2 if prior.kind == "markov" else 0


def budgeted(prior: gt.Trellis) -> gt.Trellis:
    return replace(prior, max_count_work=PRIOR_WORK - _READ_ROW * _rows(prior))


def max_entries(prior: gt.Trellis) -> int:
    """Fewer after a costly prior, but never so few that `auto` would choose otherwise."""
    limit, left = Settings.get().max_matrix_entries, 1 - prior.count_work / PRIOR_WORK
    left -= _READ_ROW * _rows(prior) / PRIOR_WORK
    return limit if left > 0.4 else min(limit, max(round(left * 25e6), 25 * prior.n_samples))


def check_storable(prior: gt.Trellis, n_entries: int = 0, id_bytes: int = 0) -> None:
    """`id_bytes` is the length of all that the answer's pools list."""
    of_prior = prior.count_work + (_READ_ROW + _STORE_ROW) * _rows(prior)
    of_pools = _SAMPLE * prior.n_samples + _ENTRY * n_entries + _ID_BYTE * id_bytes
    limits = Settings.get()
    raised = max(1, limits.max_samples / 1e5, limits.max_matrix_entries / 1e7)
    if of_prior + of_pools <= DESIGN_WORK * raised:
        return
    if of_prior > of_pools:
        raise gt.InputError(
            "this prior takes too much work for a design of this size; lower its order, give one"
            " table for all samples or split the cohort",
            "prior",
        )
    raise gt.InputError(
        f"the pools would list {n_entries:,} sample ids in {id_bytes / 1e6:,.0f} MB, too much for"
        " one design with this prior; shorten the ids, lower pools_per_sample or split the cohort",
        "matrix",
    )
