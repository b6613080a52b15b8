"""The search for the best matrix of a size, or the fewest pools that reach a target."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from gt.analysis.intervals import Estimate, mean_share
from gt.assays import Assay
from gt.decoding import DecoderOptions
from gt.design.build import RANDOM_METHODS, build_matrix
from gt.design.classic import usual_splits
from gt.design.options import LAYERED_METHODS, MAX_ENTRIES, MAX_POOLS, BuiltMatrix, MatrixOptions
from gt.design.race import Budget, Rival, decode_plate, race, undefeated
from gt.design.shapes import Shapes
from gt.design.simulation import Plates, Progress, check_plates, range_notices
from gt.errors import InputError
from gt.notices import Notice
from gt.priors import Trellis

_STEPS_PER_SECOND = 500_000  # about half of what one core does, so that the clock seldom binds
_CHOOSING = 0.7  # of the budget; the rest measures the winner
_RACE_PLATES, _FRESH_PLATES, _FEWEST_FRESH = 4000, 4000, 30
_CARRIED = 5  # rivals that go on from one stage of a race to the next
_FEWEST_TO_PASS = 100  # plates on which a smaller matrix may displace one that has passed
_RACE_EFFORT = 0.02  # the plates that take the decoder longest are lost by every rival anyway
_LOGIT_SLOPE = 5.0  # how the log odds of success typically rise with ln(pools)
_PASS_MARGIN = 0.7  # standard errors above the target, so that fresh plates tend to confirm it


@dataclass(frozen=True)
class Tried:
    """A matrix that was raced. Its figure is from the plates that chose it, so it may flatter."""

    n_pools: int
    options: MatrixOptions
    trials: int
    exact_recovery: Estimate


@dataclass(frozen=True)
class SearchResult:
    best: BuiltMatrix
    exact_recovery: Estimate
    """Of `best`, on `trials` plates that it had not met."""
    trials: int
    target_reached: bool | None
    tried: tuple[Tried, ...]
    warnings: tuple[Notice, ...]


def _logit(rate: float) -> float:
    return math.log(rate / (1 - rate))


def _fresh_pools(options: MatrixOptions) -> int:
    return (options.pools_per_sample or 0) - (options.shared_pools or 0)


def _adjacent(one: MatrixOptions, other: MatrixOptions) -> bool:
    splits_apart = abs((one.pools_per_sample or 0) - (other.pools_per_sample or 0))
    fresh_apart = abs(_fresh_pools(one) - _fresh_pools(other))
    return (splits_apart <= 2 and fresh_apart == 0) or max(splits_apart, fresh_apart) <= 1


class _Search:
    def __init__(self, shapes: Shapes, plates: Plates, budget: Budget, max_pools: int) -> None:
        self.shapes, self.budget, self.max_pools = shapes, budget, max_pools
        self.decoder = plates.options
        hurried = replace(self.decoder, effort=self.decoder.effort * _RACE_EFFORT)
        self.plates = replace(plates, options=hurried)
        self.rivals: dict[tuple[int, MatrixOptions], Rival | None] = {}

    def build(self, n_pools: int | None, options: MatrixOptions) -> BuiltMatrix:
        shapes = self.shapes
        built = build_matrix(
            shapes.prior,
            shapes.k_range,
            n_pools,
            options,
            assay=shapes.assay,
            max_pools=self.max_pools,
            max_entries=shapes.max_entries,
        )
        entries, method = built.matrix.n_entries, built.options.method
        placing = min(entries**3 / built.matrix.n_pools / built.matrix.n_samples / 1000, 1e6)
        polishing = min(100 * entries, 2e5) if method == "balanced" else 0
        self.budget.spend(
            2000 + entries / 2 + (method not in RANDOM_METHODS) * (placing + polishing)
        )
        return built

    def enter(self, n_pools: int, shapes: Iterable[MatrixOptions], until: float) -> list[Rival]:
        """Build those of the shapes that fit the limits, and that the budget has room for."""
        entered: list[Rival] = []
        cutoff = (self.budget.used + until) / 2
        for options in dict.fromkeys(shapes):
            if (n_pools, options) not in self.rivals:
                if entered and not self.budget.allows(cutoff):
                    break
                try:
                    self.rivals[n_pools, options] = Rival(self.build(n_pools, options))
                except InputError:
                    self.rivals[n_pools, options] = None
            if rival := self.rivals[n_pools, options]:
                entered.append(rival)
        return entered

    def shortlist(self, n_pools: int) -> list[MatrixOptions]:
        """Every shape that the request leaves open at this size, the most promising first."""
        asked = self.shapes.options
        if asked.method not in RANDOM_METHODS:
            try:
                return self.shapes.ranked(n_pools, limit=1000)
            except InputError:
                return []
        if asked.pools_per_sample:
            return [asked]
        usual = usual_splits(n_pools, self.shapes.k_range[1])
        most = min(n_pools, asked.max_pools_per_sample or n_pools)
        splits = [min(max(1, round(usual * scale)), most) for scale in (1, 1.3, 0.8, 1.7, 2.2, 3)]
        as_published = [asked] if asked.method == "bernoulli" else []
        return [*as_published, *(replace(asked, pools_per_sample=n) for n in splits)]

    def first_shapes(self, ranked: list[MatrixOptions]) -> list[MatrixOptions]:
        """The forecast's favourites, and unlike shapes in case it misjudges this prior."""
        asked, first = self.shapes.options, ranked[0]
        shapes = ranked[:4]
        for change in (-1, 1, -2):
            shapes += [s for s in ranked if _fresh_pools(s) == _fresh_pools(first) + change][:1]
        shapes += [shape for shape in ranked if shape.method != first.method][:1]
        fixed = asked.shared_pools or asked.max_pool_size or asked.alone_above is not None
        if asked.method == "auto" and first.alone_above != 0 and not fixed:
            shapes.append(replace(asked, method="near_constant"))
        return shapes

    def best_of_size(self, n_pools: int, until: float, max_plates: int, *, seeds: int) -> Rival:
        """Race the likeliest shapes, then the leader's neighbours, then other seeds of it."""
        ranked = self.shortlist(n_pools)
        alive: list[Rival] = []
        for share in (0.15, 0.4, 0.7, 1.0) if seeds else (0.45, 1.0):
            if alive and not self.budget.allows(until * share):
                continue
            # A shape that fell early, on few plates, gets another chance unless it clearly lost.
            raced = [r for (size, _), r in self.rivals.items() if r and r.wins and size == n_pools]
            field = undefeated(alive[0], raced)[:_CARRIED] if alive else []
            leaders = [rival.built.options for rival in field[:2]]
            if not leaders:
                shapes = self.first_shapes(ranked)
            elif seeds and share == 1:
                shapes = [replace(leaders[0], seed=leaders[0].seed ^ (1 + n)) for n in range(seeds)]
            else:
                unmet = [shape for shape in ranked if (n_pools, shape) not in self.rivals]
                shapes = [s for s in unmet if any(_adjacent(s, leader) for leader in leaders)][:8]
            field += [r for r in self.enter(n_pools, shapes, until * share) if not r.wins]
            plates = round(max_plates * share)
            alive = race(field, self.plates, self.budget, until=until * share, max_plates=plates)
        return alive[0]

    def next_size(self, rival: Rival, target: float) -> int:
        """Where the target should be met, judging by one matrix; never that matrix's own size."""
        n_pools, played = rival.built.matrix.n_pools, len(rival.wins)
        gap = _logit(target) - _logit((sum(rival.wins) + 0.5) / (played + 1))
        if rival.rate == 1:
            gap = min(gap, -1.0)  # no loss yet sets no ceiling on how good it is
        guess = math.ceil(n_pools * min(max(math.exp(gap / _LOGIT_SLOPE), 0.7), 1.4))
        passes = rival.margin(target) >= _PASS_MARGIN
        return min(guess, n_pools - 1) if passes else max(guess, n_pools + 1)

    def resized(self, like: Rival, n_pools: int, until: float) -> list[Rival]:
        """Matrices of another size: the shape that has done best, and the forecast's favourites."""
        ranked = self.shortlist(n_pools)
        kept = [like.built.options] if like.built.options.alone_above != 0 else []
        singly = [shape for shape in ranked[:1] if shape.alone_above == 0]
        return self.enter(n_pools, singly or [*kept, *ranked[:2]], until) if ranked else []

    def fewest_pools(self, first: int, ceiling: int, target: float) -> Rival:
        """Close in on the smallest size that passes, between one that fails and one that does."""
        budget = self.budget
        leader = self.best_of_size(first, 0.3 * _CHOOSING, _RACE_PLATES // 4, seeds=0)
        field, n_pools, failing = [leader], first, 0
        passing: Rival | None = None
        while True:
            if field:
                until = budget.used + (_CHOOSING - budget.used) / 3
                leader = race(
                    field, self.plates, budget, until=until, max_plates=_RACE_PLATES, target=target
                )[0]
            played = len(leader.wins)
            passes = leader.margin(target) >= _PASS_MARGIN or sum(leader.wins) >= _RACE_PLATES
            if passing and field and passes and played < _FEWEST_TO_PASS:
                return passing
            if field and passes:
                passing = leader
            else:
                failing = n_pools
            top = passing.built.matrix.n_pools - 1 if passing else ceiling
            if top - failing <= failing // 100 or not budget.allows(0.97 * _CHOOSING):
                return passing or leader
            guess = self.next_size(leader, target) if field else (failing + top + 1) // 2
            n_pools = min(max(guess, failing + 1), top)
            field = self.resized(leader, n_pools, _CHOOSING)

    def measure(self, built: BuiltMatrix, series: int, until: float) -> Rival:
        rival, fresh = Rival(built), replace(self.plates, series=series, options=self.decoder)
        for number in range(_FRESH_PLATES):
            late = number > 0 and self.budget.seconds_left <= 0
            self.budget.late |= late
            if late or (number >= _FEWEST_FRESH and self.budget.used >= until):
                break
            decode_plate([rival], fresh, number, self.budget)
        return rival

    def confirmed(self, winner: Rival, ceiling: int, target: float) -> Rival:
        """Measure the winner afresh, adding pools for as long as it falls short."""
        series = 1
        while True:
            fresh = self.measure(winner.built, series, (1 + self.budget.used) / 2)
            n_pools = winner.built.matrix.n_pools
            if fresh.rate >= target or n_pools >= ceiling or series == 5:
                return fresh
            every_plate = Rival(winner.built, winner.wins + fresh.wins)
            larger = min(max(self.next_size(every_plate, target), n_pools + 1), ceiling)
            field = self.resized(winner, larger, 0) if self.budget.seconds_left > 0 else []
            if not field:
                return fresh
            winner, series = field[0], series + 1

    def tried(self) -> tuple[Tried, ...]:
        return tuple(
            Tried(n_pools, rival.built.options, len(rival.wins), mean_share(rival.wins))
            for (n_pools, _), rival in self.rivals.items()
            if rival and rival.wins
        )


def _check_goal(n_pools: int | None, target_success: float | None, time_limit_s: float) -> None:
    if (n_pools is None) == (target_success is None):
        raise InputError(
            "give either n_pools, for the best matrix of that size, or target_success, for the"
            " fewest pools that reach it",
            "target_success",
        )
    if target_success is not None and not 0 < target_success < 1:
        raise InputError("target_success must be above 0 and below 1", "target_success")
    if not 0 < time_limit_s < math.inf:
        raise InputError("time_limit_s must be above 0", "time_limit_s")


def search_design(
    prior: Trellis,
    *,
    n_pools: int | None = None,
    target_success: float | None = None,
    k_range: tuple[int, int] | None = None,
    options: MatrixOptions | None = None,
    assay: Assay | None = None,
    decoder: DecoderOptions | None = None,
    time_limit_s: float = 120.0,
    max_pools: int = MAX_POOLS,
    max_entries: int = MAX_ENTRIES,
    progress: Progress | None = None,
) -> SearchResult:
    """Find the best matrix of `n_pools`, or the fewest pools that reach `target_success`.

    Success is exact recovery. What `options` sets is kept, and the rest is searched; its seed
    decides the whole search. `time_limit_s` sets a budget of steps, and is a backstop on the clock.

    >>> from gt.priors import independent
    >>> found = search_design(independent(96, 0.01), n_pools=24, time_limit_s=1)
    >>> found.best.matrix
    Matrix(24 pools × 96 samples)
    """
    _check_goal(n_pools, target_success, time_limit_s)
    options, assay = options or MatrixOptions(), assay or Assay()
    if options.method in LAYERED_METHODS:
        raise InputError(
            f"a search looks for exact recovery from one plate, which {options.method} does not"
            " aim at; plan a batch, or simulate the design",
            "method",
        )
    k_range = prior.k_range(*(k_range or (None, None)))
    # The most probable set does not depend on the posterior step, which is most of the work.
    decoder = replace(decoder or DecoderOptions(), posterior="none", max_candidates=1)
    # Positives too weak to show would be lost to every rival alike, and Cts take far longer.
    plates = Plates(prior, k_range, assay.by_sign, decoder, seed=options.seed)
    check_plates(prior, k_range, decoder)
    budget = Budget(time_limit_s * _STEPS_PER_SECOND, time_limit_s, progress)
    search = _Search(Shapes(prior, k_range, options, assay, max_entries), plates, budget, max_pools)
    if target_success is not None and options.method not in RANDOM_METHODS:
        n_pools = search.shapes.enough_pools(max_pools, 1 - target_success)
    # Built first and apart, so that limits which nothing can meet are refused with their reason.
    plain = search.build(n_pools, options)
    n_pools = plain.matrix.n_pools
    search.rivals[n_pools, search.shortlist(n_pools)[0]] = Rival(plain)
    if target_success is None:
        winner = search.best_of_size(n_pools, _CHOOSING, 3 * _RACE_PLATES, seeds=2)
        fresh = search.measure(winner.built, 1, 1.0)
    else:
        ceiling = max(n_pools, min(prior.n_samples, max_pools))
        winner = search.fewest_pools(n_pools, ceiling, target_success)
        fresh = search.confirmed(winner, ceiling, target_success)
    reached = None if target_success is None else fresh.rate >= target_success
    message = (
        "The matrices were raced by sign, on positives that show in their pools. sensitivity says"
        " what dilution hides; simulate the design for its figures with Cts."
    )
    on_cts = [Notice("raced_by_sign", message)] if assay.ct else []
    return SearchResult(
        best=fresh.built,
        exact_recovery=mean_share(fresh.wins),
        trials=len(fresh.wins),
        target_reached=reached,
        tried=search.tried(),
        warnings=(*range_notices(plates), *_search_notices(fresh, reached, budget), *on_cts),
    )


def _search_notices(fresh: Rival, reached: bool | None, budget: Budget) -> Iterable[Notice]:
    if reached is False:
        yield Notice(
            "target_not_reached",
            f"The search ended at {fresh.rate:.1%} with {fresh.built.matrix.n_pools} pools. Relax"
            " the limits on the matrix, lower target_success or raise time_limit_s.",
        )
    if len(fresh.wins) < 500:
        yield Notice(
            "few_trials",
            f"There was time to measure the winner on only {len(fresh.wins)} plates. Raise"
            " time_limit_s, or simulate the design.",
        )
    if budget.late:
        yield Notice(
            "time_limit",
            "The clock cut the search short, so a repeat with the same seed may differ. The"
            " design that is returned always gives the matrix that was measured.",
        )
