"""A batch's rounds as one growing matrix, with single tests as pools of one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gt.arrays import Flags, Floats, Longs
from gt.assays import Assay, Cts
from gt.decoding import Round
from gt.decoding.observations import Observations, observe
from gt.errors import InputError
from gt.matrix import Matrix


@dataclass(frozen=True, eq=False)
class Evidence:
    """The pools that were read, through all rounds, and then the tests made outside them."""

    plate: Round  # All of them as one.
    observations: Observations
    stated: Assay
    round_of: Longs  # (T,) -1 outside the rounds
    place: Longs  # (T,) within its round
    pool_cts: Floats  # (T,) as posted, even where the assay does not weigh them

    @classmethod
    def of(
        cls, rounds: Sequence[Round], absent: Flags, confirmed: Mapping[int, bool], assay: Assay
    ) -> "Evidence":
        """A confirmed result takes the place of that sample's single tests in the rounds."""
        overruled = np.isin(np.arange(len(absent)), list(confirmed))
        parts = {
            number: replace(each, matrix=each.matrix.without(np.flatnonzero(absent)))
            for number, each in enumerate(rounds)
            if each.readings is not None
        }
        parts[-1] = Round.alone(len(absent), confirmed)
        whole = Matrix.stack([each.matrix for each in parts.values()])
        round_of = np.repeat(list(parts), [each.matrix.n_pools for each in parts.values()])
        place = np.concatenate([np.arange(each.matrix.n_pools) for each in parts.values()])
        kept = (round_of < 0) | (whole.pool_sizes != 1) | (whole.count_members(overruled) == 0)
        starts = np.cumsum([0, *whole.pool_sizes[kept]], dtype=np.int32)
        matrix = Matrix(len(absent), starts, whole.pool_members[kept[whole.entry_pools]])
        signs = np.concatenate([each.signs for each in parts.values()])[kept]
        late = np.concatenate([each.late_pools(assay) for each in parts.values()])[kept]
        cts = _stacked_cts(parts, round_of[kept], place[kept]) if assay.ct else None
        plate = Round(matrix, signs, cts, late=np.flatnonzero(late).tolist())
        posted = np.concatenate([each.mean_cts for each in parts.values()])[kept]
        observations = observe(matrix, signs, assay, None)
        return cls(plate, observations, assay, round_of[kept], place[kept], posted)

    @property
    def matrix(self) -> Matrix:
        return self.plate.matrix

    @cached_property
    def assay(self) -> Assay:
        """As decoded: the stated one, unless that cannot give these readings."""
        return self.observations.assay

    @cached_property
    def positive(self) -> Flags:
        return np.equal(self.plate.signs, 1)

    @cached_property
    def negative(self) -> Flags:
        return np.equal(self.plate.signs, 0)

    @cached_property
    def single(self) -> Flags:
        return np.equal(self.matrix.pool_sizes, 1)

    @property
    def single_tests(self) -> tuple[Longs, Longs]:
        """(N,) each: how often a sample was positive alone, and how often negative."""
        count = self.matrix.count_pools
        return count(self.single & self.positive), count(self.single & self.negative)

    @property
    def holds_strong_positive(self) -> Flags:
        """(T,) whether a member's Ct alone is early enough for the pool to have shown it."""
        matrix, model, cts = self.matrix, self.stated.ct_model, self.plate.mean_cts
        tests = self.single & self.positive & np.isfinite(cts)
        own_ct = np.full(matrix.n_samples, np.inf)
        own_ct[matrix.pool_members[matrix.pool_start[:-1][tests]]] = cts[tests]
        pools = matrix.entry_pools
        strong = own_ct[matrix.pool_members] <= model.detection_limit(matrix.pool_sizes)[pools]
        return np.bincount(pools[strong], minlength=matrix.n_pools) > 0

    def by_round(self, marked: Flags) -> Iterator[tuple[int, Flags]]:
        """The `marked` pools (T,) of each round that has some."""
        for number in np.unique(self.round_of[marked & (self.round_of >= 0)]).tolist():
            yield number, marked & (self.round_of == number)


def _stacked_cts(rounds: Mapping[int, Round], round_of: Longs, place: Longs) -> Cts | None:
    """Where a pool has None, its sign stands in."""
    given = {at: each.cts for at, each in rounds.items() if each.cts is not None}
    if given.keys().isdisjoint(round_of.tolist()):
        return None
    pools = zip(round_of.tolist(), place.tolist(), strict=True)
    return [given[number][pool] if number in given else None for number, pool in pools]


def check_rounds(rounds: Sequence[Round], n_samples: int, max_rounds: int) -> None:
    if not 1 <= len(rounds) <= max_rounds:
        raise InputError(
            f"there are {len(rounds)} rounds; this policy has from 1 to {max_rounds}", "rounds"
        )
    for each in rounds:
        if each.matrix.n_samples != n_samples:
            raise InputError(
                f"the prior is for {n_samples} samples; a round's matrix has"
                f" {each.matrix.n_samples}",
                "rounds",
            )
        if each.cts is not None and len(each.cts) != each.matrix.n_pools:
            raise InputError(
                f"cts has {len(each.cts)} values; the round has {each.matrix.n_pools} pools", "cts"
            )
