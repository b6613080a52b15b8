"""Comparing matrices on the same plates, under a budget of work, dropping losers early."""

import math
import time
from dataclasses import dataclass, field, replace

import numpy as np

from gt.decoding import Decoded
from gt.design.options import BuiltMatrix
from gt.design.simulation import Plates, Progress
from gt.matrix import Matrix

_LOOK_EVERY = 20  # plates
_FLAWLESS_AFTER = 1000  # plates: a leader that has lost none of them cannot be told from a better
_BEATEN_AT = 2.6  # standard errors behind the leader
_SETTLED_AT = 3.0  # standard errors from a target


def _decode_steps(matrix: Matrix, decoded: Decoded) -> float:
    """The work of one decode, from its own counts. A step is about a microsecond."""
    # Under noise no sample is cleared, so the search goes over the whole matrix several times.
    sweeps = 0 if decoded.assay.noiseless else 3 * matrix.n_entries
    searching = 12 * decoded.complexity.search_nodes + decoded.complexity.candidates_scored / 5
    return 400 + 0.12 * matrix.n_samples + sweeps + searching


@dataclass
class Budget:
    """Steps decide when work stops, so that a seed gives one answer. The clock is a backstop."""

    steps: float
    seconds: float
    progress: Progress | None = None
    spent: float = 0.0
    late: bool = False
    """Whether the clock, and not the steps, ever ended a stage."""
    _started: float = field(default_factory=time.monotonic)

    @property
    def seconds_left(self) -> float:
        return self.seconds - (time.monotonic() - self._started)

    @property
    def used(self) -> float:
        """The share of the steps that is spent."""
        return self.spent / self.steps

    def spend(self, steps: float) -> None:
        self.spent += steps
        if self.progress:
            self.progress(min(0.99, max(self.used, 1 - self.seconds_left / self.seconds)))

    def allows(self, share: float) -> bool:
        """Whether less than `share` of both the steps and the time is gone."""
        if self.used >= share:
            return False
        in_time = self.seconds_left > (1 - share) * self.seconds
        self.late |= not in_time
        return in_time


@dataclass(eq=False)
class Rival:
    built: BuiltMatrix
    wins: list[bool] = field(default_factory=list)
    """For each plate of the series so far, whether it was recovered exactly."""

    @property
    def rate(self) -> float:
        return sum(self.wins) / max(len(self.wins), 1)

    def margin(self, target: float) -> float:
        """How many standard errors the rate lies above `target`."""
        return (self.rate - target) * math.sqrt(len(self.wins) / (target * (1 - target)))


def decode_plate(rivals: list[Rival], plates: Plates, number: int, budget: Budget) -> None:
    """Decode one plate with each rival that has not met it yet."""
    waiting = [rival for rival in rivals if len(rival.wins) == number]
    if not waiting:
        return
    truth = plates.positives(number)
    for rival in waiting:
        limit = min(plates.options.time_limit_s, max(budget.seconds_left / len(rivals), 0.05))
        timed = replace(plates, options=replace(plates.options, time_limit_s=limit))
        decoded = timed.decode(rival.built.matrix, number, truth)
        rival.wins.append(decoded.defectives == tuple(truth.tolist()))
        budget.late |= any(notice.code == "time_limit" for notice in decoded.warnings)
        budget.spend(_decode_steps(rival.built.matrix, decoded))


def _contenders(rivals: list[Rival], n_plates: int, most: int) -> list[Rival]:
    """The best `most`, less any that the leader beats plate for plate. Ties keep their order."""
    wins = np.array([rival.wins[:n_plates] for rival in rivals], np.bool_)
    totals = wins.sum(axis=1)
    ranking = np.argsort(-totals, kind="stable")[:most]
    differing = (wins != wins[ranking[0]]).sum(axis=1)
    close = totals.max() - totals <= _BEATEN_AT * np.sqrt(differing)
    return [rivals[at] for at in ranking if close[at]]


def undefeated(leader: Rival, rivals: list[Rival]) -> list[Rival]:
    """The leader, then each rival that it does not clearly beat on the plates both have met."""

    def behind(rival: Rival) -> float:
        shared = min(len(leader.wins), len(rival.wins))
        lead = np.subtract(leader.wins[:shared], rival.wins[:shared], dtype=np.int64)
        return float(lead.sum() / math.sqrt(int(np.count_nonzero(lead)) or 1))

    others = sorted((rival for rival in rivals if rival is not leader), key=behind)
    return [leader, *(rival for rival in others if behind(rival) < _BEATEN_AT)]


def race(
    rivals: list[Rival],
    plates: Plates,
    budget: Budget,
    *,
    until: float,
    max_plates: int,
    target: float | None = None,
) -> list[Rival]:
    """The rivals still standing, best first, once the share `until` of the budget is gone.

    The field halves at even steps of the work. Without a `target`, the race ends when one is
    left; with it, when the leader is clearly above or below the target.
    """
    start, entered, number = budget.used, len(rivals), 0
    alive = list(rivals)
    while number < max_plates and (number == 0 or budget.allows(until)):
        if target is None and len(alive) == 1 and number > 0:
            break
        decode_plate(alive, plates, number, budget)
        number += 1
        if number % _LOOK_EVERY == 0:
            done = min(1.0, max((budget.used - start) / max(until - start, 1e-9), 0.0))
            most = math.ceil(entered ** (1 - max(done, number / max_plates)))
            alive = _contenders(alive, number, max(most, 1 if target else 2))
            if number >= _FLAWLESS_AFTER and target is None and alive[0].rate == 1:
                break
            if target and abs(alive[0].margin(target)) > _SETTLED_AT:
                break
    return _contenders(alive, number, len(alive))
