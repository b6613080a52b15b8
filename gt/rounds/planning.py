"""`plan`: the first round that reaches final results at the least expected cost."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from gt.design import build_matrix
from gt.design.build import RANDOM_METHODS
from gt.design.options import LAYERED_METHODS, MAX_ENTRIES, MAX_POOLS, BuiltMatrix, MatrixOptions
from gt.errors import InputError
from gt.matrix import Matrix
from gt.notices import Notice
from gt.rounds.analyte import Analyte
from gt.rounds.cohorts import LANES, Cohorts
from gt.rounds.forecast import Forecast, Scheme, try_matrix
from gt.rounds.policy import Policy
from gt.rounds.race import Entry, Race, winner
from gt.rounds.shapes import Shapes

_SIMULATED = 800_000  # samples, in all cohorts of all analytes
_FEWEST_BLOCKS, _MOST_BLOCKS = 2, 512


@dataclass(frozen=True, eq=False)
class Plan:
    """Round 1, and what it leads to.

    Attributes:
        settings: As resolved; None for a matrix that was given.
        chosen: The forecast of `matrix` under the policy.
        options: If asked for: the best scheme in one, two and three rounds, and the best Dorfman
            scheme, array and single tests, within the policy's limits. It includes `chosen`.
    """

    matrix: Matrix
    settings: MatrixOptions | None
    chosen: Forecast
    options: tuple[Forecast, ...]
    notices: tuple[Notice, ...]


def plan(
    analytes: Sequence[Analyte],
    policy: Policy,
    *,
    n_pools: int | None = None,
    fixed: MatrixOptions | None = None,
    matrix: Matrix | None = None,
    compare: bool = False,
    max_pools: int = MAX_POOLS,
    max_entries: int = MAX_ENTRIES,
) -> Plan:
    """Choose round 1 for analytes that share their pools.

    Args:
        n_pools, fixed: What the lab has decided, which is kept. The rest is chosen. Limits on
            pools and splits come from `fixed` where it has them, and otherwise from the policy.
        matrix: Round 1 itself, taken as it is whatever the limits.
        compare: Fill in `options`, which takes about three times as long.
    """
    race = _race(analytes, policy, max_pools, max_entries)
    if matrix is not None and matrix.n_samples != race.prior.n_samples:
        raise InputError(
            f"the prior is for {race.prior.n_samples} samples; the matrix has {matrix.n_samples}",
            "prior",
        )
    asked, settings, rivals = _limited(fixed or MatrixOptions(), policy), None, []
    if matrix is None and asked.method in ("auto", *LAYERED_METHODS):
        rivals = _rivals(race, asked, n_pools, policy)
    if rivals:
        best = winner(rivals, policy)
        matrix, settings, trial = best.built.matrix, best.built.options, best.trial
    else:
        if matrix is None:
            built = _of_method(race, asked, n_pools, policy)
            matrix, settings = built.matrix, built.options
        trial = try_matrix(matrix, race.cohorts, policy)
    chosen = trial.forecast(_scheme(matrix, settings, asked, policy), policy.max_rounds, matrix)
    options = _options(race, chosen, policy) if compare else ()
    return Plan(matrix, settings, chosen, options, tuple(_notices(chosen, rivals, policy)))


def _race(analytes: Sequence[Analyte], policy: Policy, max_pools: int, max_entries: int) -> Race:
    sizes = {analyte.prior.n_samples for analyte in analytes}
    if len(sizes) != 1:
        raise InputError("a batch needs one or more analytes, all for one cohort", "analytes")
    n_blocks = _SIMULATED // (sizes.pop() * LANES * len(analytes))
    n_blocks = int(np.clip(n_blocks, _FEWEST_BLOCKS, _MOST_BLOCKS))
    cohorts = [Cohorts.draw(each, n_blocks, at, policy.seed) for at, each in enumerate(analytes)]
    # One prior lines the samples up: one with groups if there is any, and then the commonest.
    priors = [analyte.prior for analyte in analytes]
    prior = max(priors, key=lambda prior: (prior.group_of is not None, prior.expected_positives))
    return Race(prior, cohorts, max_pools, max_entries)


def _limited(fixed: MatrixOptions, policy: Policy) -> MatrixOptions:
    return replace(
        fixed,
        max_pool_size=fixed.max_pool_size or policy.max_pool_size,
        max_pools_per_sample=fixed.max_pools_per_sample or policy.max_pools_per_sample,
    )


def _rivals(race: Race, asked: MatrixOptions, n_pools: int | None, policy: Policy) -> list[Entry]:
    shapes = Shapes(race.prior, asked, n_pools, policy.max_rounds)
    return race.finalists(shapes, shapes.pooled(), policy) + race.run(shapes.single(), policy)


def _of_method(
    race: Race, asked: MatrixOptions, n_pools: int | None, policy: Policy
) -> BuiltMatrix:
    """A matrix of a one-round method, with the pools and splits that suit a layered one.

    Where no layers fit what is fixed, `build_matrix` finds another matrix or says why not.
    """
    like = replace(asked, method="layered")
    if asked.method == "overlapping" and not asked.pools_per_sample:
        splits = max((asked.shared_pools or 0) + 1, min(2, asked.max_pools_per_sample or 2))
        like = replace(like, pools_per_sample=splits)
    if asked.method in RANDOM_METHODS and asked.max_pool_size and n_pools is None:
        like = replace(like, max_pool_size=max(1, asked.max_pool_size // 2))  # Sizes will vary.
    is_open = asked.method not in LAYERED_METHODS and not (n_pools and asked.pools_per_sample)
    if is_open and (rivals := _rivals(race, like, n_pools, policy)):
        best = winner(rivals, policy).built
        n_pools = best.matrix.n_pools
        asked = replace(asked, pools_per_sample=best.options.pools_per_sample)
    limits = {"max_pools": race.max_pools, "max_entries": race.max_entries}
    assay = race.cohorts[0].assay
    return build_matrix(race.prior, race.prior.k_range(), n_pools, asked, assay=assay, **limits)


def _scheme(
    matrix: Matrix, settings: MatrixOptions | None, asked: MatrixOptions, policy: Policy
) -> Scheme:
    """A classic scheme is its matrix and then single tests, unless it was asked for by name."""
    if matrix.pool_sizes.max() <= 1:
        return "single"
    if asked.method in ("dorfman", "array"):
        return asked.method
    if policy.max_rounds == 2 and settings and settings.method == "array":
        return "array"
    return "dorfman" if policy.max_rounds == 2 and matrix.splits.max() == 1 else "poolwise"


def _options(race: Race, chosen: Forecast, policy: Policy) -> tuple[Forecast, ...]:
    wanted: list[tuple[Scheme, int]] = [("poolwise", 1), ("poolwise", 2), ("poolwise", 3)]
    wanted += [("dorfman", 2), ("array", 2), ("single", 1)]
    options = [chosen]
    for scheme, rounds in wanted:
        if scheme == chosen.scheme and (rounds == chosen.max_rounds or scheme == "single"):
            continue
        other = replace(policy, max_rounds=rounds)
        shapes = Shapes(race.prior, _limited(MatrixOptions(), policy), None, rounds)
        entered = [
            shape for shape in (*shapes.pooled(), *shapes.single()) if shape.scheme == scheme
        ]
        if entries := race.finalists(shapes, entered, other):
            best = winner(entries, other)
            options.append(best.trial.forecast(scheme, rounds, best.built.matrix))
    schemes = [scheme for scheme, _ in wanted]
    return tuple(sorted(options, key=lambda each: (schemes.index(each.scheme), each.max_rounds)))


def _notices(chosen: Forecast, rivals: list[Entry], policy: Policy) -> Iterator[Notice]:
    pooled = [entry.trial for entry in rivals if entry.built.matrix.pool_sizes.max() > 1]
    if chosen.sensitivity < policy.min_sensitivity:
        yield Notice(
            "low_sensitivity",
            f"This first round finds about {chosen.sensitivity:.1%} of the positives that testing"
            f" singly would, and min_sensitivity is {policy.min_sensitivity:g}. Leave more of the"
            " matrix to be chosen, or allow more rounds.",
        )
    if chosen.scheme != "single" or not pooled:
        return
    single = 1 + policy.transfer_cost
    cheaper = [trial.sensitivity for trial in pooled if trial.cost.mean() < single]
    if cheaper and max(cheaper) < policy.min_sensitivity:
        why = (
            f"no pooling that saves tests reaches min_sensitivity ({policy.min_sensitivity:g}); the"
            f" best that was tried finds {max(cheaper):.1%} of the positives that single tests do"
        )
    else:
        why = (
            f"no pooling that reaches min_sensitivity ({policy.min_sensitivity:g}) costs less at"
            " this prevalence and cohort size"
        )
    yield Notice("tested_singly", f"Every sample is tested alone, since {why}.")
