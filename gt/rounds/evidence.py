"""A batch's rounds as one growing matrix, with single tests as pools of one."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from gt.arrays import Flags, Indices, Longs, Readings
from gt.assays import Assay, Cts, Readout, as_measurements, as_readings
from gt.decoding.observations import FALLBACK_ACCURACY
from gt.errors import InputError
from gt.matrix import Matrix, row_starts


@dataclass(frozen=True, eq=False)
class Round:
    """One round's pools, and what they read for one analyte.

    Attributes:
        matrix: Over all the batch's samples, as really pipetted.
        readings: 1, 0, or None for a pool that gave none. None altogether while the round awaits
            its plate, or its plate is held.
        cts: As `gt.decode` takes them, for an assay with a Ct model.
    """

    matrix: Matrix
    readings: Readout | None = None
    cts: Cts | None = None


@dataclass(frozen=True, eq=False)
class Evidence:
    """The pools that were read, through all rounds, and then the tests made outside them."""

    matrix: Matrix
    readings: Readings  # (T,)
    round_of: Longs  # (T,) -1 outside the rounds
    place: Longs  # (T,) within its round
    stated: Assay
    cts: Cts | None  # (T,) where some round has them, and the assay a model of them

    @classmethod
    def of(
        cls, rounds: Sequence[Round], absent: Flags, confirmed: Mapping[int, bool], assay: Assay
    ) -> "Evidence":
        """A confirmed result takes the place of that sample's single tests in the rounds."""
        outside = np.array(sorted(confirmed), np.int32)
        overruled = np.zeros(len(absent), np.bool_)
        overruled[outside] = True
        parts = [
            _part(number, each, absent, overruled)
            for number, each in enumerate(rounds)
            if each.readings is not None
        ]
        results = np.array([confirmed[sample] for sample in outside.tolist()], np.int8)
        ones = np.ones(len(outside), np.int64)
        parts.append((ones, outside, results, -ones, np.cumsum(ones) - 1))
        sizes, members, readings, round_of, place = map(np.concatenate, zip(*parts, strict=True))
        starts = np.concatenate(([0], np.cumsum(sizes))).astype(np.int32)
        cts = _stacked_cts(rounds, round_of, place) if assay.ct else None
        return cls(Matrix(len(absent), starts, members), readings, round_of, place, assay, cts)

    def count_pools(self, marked: Flags) -> Longs:
        """(N,) how many of the `marked` pools (T,) each sample is in."""
        members = self.matrix.pool_members[np.repeat(marked, self.matrix.pool_sizes)]
        return np.bincount(members, minlength=self.matrix.n_samples)

    def count_members(self, marked: Flags) -> Longs:
        """(T,) how many of the `marked` samples (N,) each pool holds."""
        pools = self.matrix.entry_pools[marked[self.matrix.pool_members]]
        return np.bincount(pools, minlength=self.matrix.n_pools)

    @cached_property
    def positive(self) -> Flags:
        return np.equal(self.readings, 1)

    @cached_property
    def negative(self) -> Flags:
        return np.equal(self.readings, 0)

    @cached_property
    def single(self) -> Flags:
        return np.equal(self.matrix.pool_sizes, 1)

    @property
    def single_tests(self) -> tuple[Longs, Longs]:
        """(N,) each: how often a sample was positive alone, and how often negative."""
        single = self.single
        return self.count_pools(single & self.positive), self.count_pools(single & self.negative)

    @cached_property
    def in_negative_pool(self) -> Flags:
        return self.count_pools(self.negative) > 0

    @cached_property
    def impossible(self) -> Flags:
        """(T,) the positive pools that the stated assay cannot give."""
        stated = self.stated
        suspects = ~(self.in_negative_pool & (stated.sensitivity == 1))
        infallible = stated.specificity == 1 and stated.ct is None
        return self.positive & np.equal(self.count_members(suspects), 0) & infallible

    @cached_property
    def assay(self) -> Assay:
        """As decoded: the stated one, unless that cannot give these readings."""
        if not self.impossible.any():
            return self.stated
        return replace(
            self.stated,
            sensitivity=min(self.stated.sensitivity, FALLBACK_ACCURACY),
            specificity=min(self.stated.specificity, FALLBACK_ACCURACY),
        )

    @property
    def definite(self) -> Flags:
        """(N,) the only member of some positive pool who is in no negative one."""
        suspects = ~self.in_negative_pool
        lone = self.positive & (self.count_members(suspects) == 1)
        return suspects & (self.count_pools(lone) > 0)

    @property
    def holds_strong_positive(self) -> Flags:
        """(T,) whether a member's Ct alone is early enough for the pool to have shown it."""
        matrix, model = self.matrix, self.stated.ct_model
        assert self.cts is not None
        measured = as_measurements(self.cts, self.readings)
        tests = self.single & self.positive & (measured.sized > 0)
        own_ct = np.full(matrix.n_samples, np.inf)
        own_ct[matrix.pool_members[matrix.pool_start[:-1][tests]]] = measured.mean[tests]
        pools = matrix.entry_pools
        strong = own_ct[matrix.pool_members] <= model.detection_limit(matrix.pool_sizes)[pools]
        return np.bincount(pools[strong], minlength=matrix.n_pools) > 0

    def by_round(self, marked: Flags) -> Iterator[tuple[int, Flags]]:
        """The `marked` pools (T,) of each round that has some."""
        for number in np.unique(self.round_of[marked & (self.round_of >= 0)]).tolist():
            yield number, marked & (self.round_of == number)


def _part(
    number: int, each: Round, absent: Flags, overruled: Flags
) -> tuple[Longs, Indices, Readings, Longs, Longs]:
    matrix = each.matrix
    assert each.readings is not None
    readings = as_readings(each.readings, matrix.n_pools)
    present = ~absent[matrix.pool_members]
    pools, members = matrix.entry_pools[present], matrix.pool_members[present]
    sizes = np.diff(row_starts(pools, matrix.n_pools)).astype(np.int64)
    replaced = (sizes == 1) & (np.bincount(pools, overruled[members], matrix.n_pools) > 0)
    kept = ~replaced
    place = np.flatnonzero(kept)
    return sizes[kept], members[kept[pools]], readings[kept], np.full(len(place), number), place


def _stacked_cts(rounds: Sequence[Round], round_of: Longs, place: Longs) -> Cts | None:
    """Where a pool has None, its sign stands in."""
    given = {at: each.cts for at, each in enumerate(rounds) if each.cts is not None}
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
