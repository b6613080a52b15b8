"""The choice among first rounds: all on a few simulated cohorts, and the best on many."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from gt.design.layers import build_layers
from gt.design.options import BuiltMatrix, MatrixOptions
from gt.errors import InputError
from gt.priors import Trellis
from gt.rounds.cohorts import Cohorts
from gt.rounds.forecast import Trial, try_matrix
from gt.rounds.policy import Policy
from gt.rounds.shapes import Shape, Shapes

_HEATS = ((1 / 48, 8), (1 / 8, 2))  # the share of the cohorts, and the shapes that go on
_FAMILIES = 3  # whose best goes on too
_RESERVE_ERRORS = (1, 2, 4)  # by which a reserve had to pass, at each call
_CLASSIC_ERRORS = 1.0  # standard errors by which a scheme must beat a simpler one


@dataclass(frozen=True, eq=False)
class Entry:
    shape: Shape
    built: BuiltMatrix
    trial: Trial

    def rank(self, policy: Policy, errors: float = 0.0) -> tuple[float, float]:
        """First by how far it may fall short of the sensitivity, then by cost."""
        trial = self.trial
        short = policy.min_sensitivity - trial.sensitivity - errors * trial.sensitivity_error
        return max(short, 0.0), float(trial.cost.mean())


@dataclass
class Race:
    prior: Trellis
    cohorts: Sequence[Cohorts]
    max_pools: int
    max_entries: int
    _built: dict[Shape, BuiltMatrix | None] = field(default_factory=dict)

    def finalists(self, shapes: Shapes, entered: list[Shape], policy: Policy) -> list[Entry]:
        """The best few of the shapes `entered`, tried on all cohorts."""
        reserves: dict[Shape, Entry] = {}
        for heat, (share, places) in enumerate(_HEATS):
            if len(entered) <= places:
                break
            entries = self.run(entered, policy, share)
            if heat:
                near = [s for best in _leaders(entries, policy, 2) for s in shapes.near(best.shape)]
                entries += self.run([s for s in near if s not in entered], policy, share)
            reserves |= {entry.shape: entry for entry in entries}
            entered = [entry.shape for entry in _leaders(entries, policy, places)]
        final = self.run(entered, policy)
        # Where the sensitivity binds, all the finalists may only have been lucky.
        for errors in _RESERVE_ERRORS:
            left = [entry for entry in reserves.values() if entry.shape not in entered]
            if not left or any(not entry.rank(policy)[0] for entry in final):
                break
            called = [entry.shape for entry in sorted(left, key=lambda e: e.rank(policy, -errors))]
            entered = [*entered, *called[:2]]
            final += self.run(called[:2], policy)
        return final

    def run(self, shapes: Iterable[Shape], policy: Policy, share: float = 1.0) -> list[Entry]:
        """Skips what breaks a limit, and what costs more in round 1 than the best does in all."""
        n_blocks = math.ceil(share * len(self.cohorts[0].positive))
        cohorts = [each.first(n_blocks) for each in self.cohorts]
        entries, least = [], math.inf
        for shape in sorted(dict.fromkeys(shapes), key=lambda shape: shape.least_pools):
            if share < 1 and shape.least_pools / self.prior.n_samples > least:
                break
            if built := self._build(shape):
                entry = Entry(shape, built, try_matrix(built.matrix, cohorts, policy))
                entries.append(entry)
                short, cost = entry.rank(policy, -2)
                least = least if short else min(least, cost)
        return entries

    def _build(self, shape: Shape) -> BuiltMatrix | None:
        if shape not in self._built:
            try:
                self._built[shape] = build_layers(
                    self.prior,
                    shape.n_pools,
                    shape.options,
                    self.cohorts[0].assay,
                    self.max_pools,
                    self.max_entries,
                )
            except InputError:
                self._built[shape] = None
        return self._built[shape]


def _leaders(entries: list[Entry], policy: Policy, places: int) -> list[Entry]:
    """The best if their sensitivity was unlucky, if it was lucky, and of the leading families.

    Shapes of one family are lucky together, and would crowd out the others.
    """
    hopeful = sorted(entries, key=lambda entry: entry.rank(policy, 2))
    safe = sorted(entries, key=lambda entry: entry.rank(policy, -1))
    families: dict[MatrixOptions, Entry] = {}
    for entry in hopeful:
        families.setdefault(replace(entry.shape.options, pool_size=None), entry)
    unlike = list(families.values())[:_FAMILIES]
    dorfman = [e for e in hopeful if e.shape.scheme == "dorfman" and policy.max_rounds == 2]
    half = places // 2
    return list(dict.fromkeys([*hopeful[:places], *safe[:half], *unlike, *dorfman[:half]]))


def winner(entries: Sequence[Entry], policy: Policy) -> Entry:
    """The cheapest that is sensitive enough, or Dorfman's where the two cannot be told apart."""
    ranked = sorted(entries, key=lambda entry: entry.rank(policy))
    best = ranked[0]
    for entry in ranked:
        if entry.shape.scheme in ("dorfman", "single") and not entry.rank(policy)[0]:
            more = entry.trial.cost - best.trial.cost
            if more.mean() <= _CLASSIC_ERRORS * more.std() / math.sqrt(len(more)):
                return entry
    return best
