"""The rival: the most probable set by a plain integer program, solved by HiGHS."""

import math
import time
from dataclasses import dataclass

import highspy
import numpy as np

from benchmarks.decoder.plates import Plate


@dataclass(frozen=True)
class Solution:
    positives: tuple[int, ...] | None
    seconds: float  # Processor time in the solver alone: building the model is not counted.
    finished: bool


class _Program:
    """Maximises over 0/1 variables."""

    def __init__(self) -> None:
        self._highs = highspy.Highs()
        for option, value in (("output_flag", False), ("threads", 1), ("mip_rel_gap", 0.0)):
            self._highs.setOptionValue(option, value)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)

    def variable(self, weight: float) -> int:
        index: int = self._highs.getNumCol()
        self._highs.addCol(weight, 0, 1, 0, np.array([], np.int32), np.array([]))
        self._highs.changeColIntegrality(index, highspy.HighsVarType.kInteger)
        return index

    def require(self, terms: dict[int, int], low: float, high: float = math.inf) -> None:
        values = np.array(list(terms.values()), np.float64)
        self._highs.addRow(low, high, len(terms), np.array(list(terms), np.int32), values)

    def solve(self, variables: dict[int, int], limit_s: float) -> Solution:
        self._highs.setOptionValue("time_limit", limit_s)
        began = time.process_time()
        self._highs.run()
        seconds = time.process_time() - began
        solution = self._highs.getSolution()
        values = list(solution.col_value)
        chosen = tuple(sample for sample, index in variables.items() if values[index] > 0.5)
        finished = self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return Solution(chosen if solution.value_valid else None, seconds, finished)


def solve_chain(plate: Plate, limit_s: float = 60.0) -> Solution:
    """A noiseless plate under a two-state chain with K known, over the samples left by DND."""
    matrix, prior, program = plate.matrix, plate.prior, _Program()
    cleared = np.zeros(matrix.n_samples, np.bool_)
    cleared[matrix.pool_members[np.repeat(plate.readout == 0, matrix.pool_sizes)]] = True
    first, step = prior.log_weight[0, 0], prior.log_weight[1]
    entering, leaving = step[0, 1] - step[0, 0], step[1, 0] - step[0, 0]
    chosen: dict[int, int] = {}
    for sample in np.flatnonzero(~cleared).tolist():
        weight = entering if sample else first[1] - first[0]
        chosen[sample] = program.variable(weight + leaving * (sample < matrix.n_samples - 1))
        if sample - 1 in chosen:
            both = program.variable(step[1, 1] - step[0, 0] - entering - leaving)
            program.require({chosen[sample]: 1, both: -1}, 0)
            program.require({chosen[sample - 1]: 1, both: -1}, 0)
    for pool in np.flatnonzero(plate.readout).tolist():
        members = matrix.members(pool)
        program.require({chosen[sample]: 1 for sample in members[~cleared[members]].tolist()}, 1)
    program.require(dict.fromkeys(chosen.values(), 1), len(plate.truth), len(plate.truth))
    return program.solve(chosen, limit_s)


def solve_noisy(plate: Plate, limit_s: float = 3.0) -> Solution:
    """A noisy plate under an independent prior, or one of equal groups that are neighbours."""
    matrix, prior, program = plate.matrix, plate.prior, _Program()
    none, one, two = (prior.log_probability(np.arange(count)) for count in range(3))
    chosen = {sample: program.variable(two - one) for sample in range(matrix.n_samples)}
    if prior.group_of is not None:
        exposed = [program.variable(2 * one - two - none) for _ in range(prior.group_of.max() + 1)]
        for sample, group in enumerate(prior.group_of.tolist()):
            program.require({exposed[group]: 1, chosen[sample]: -1}, 0)
    if_held, if_clear = plate.assay.log_weights(plate.readout)
    for pool, reading in enumerate(plate.readout.tolist()):
        held = program.variable(if_held[pool] - if_clear[pool])
        members = [chosen[sample] for sample in matrix.members(pool).tolist()]
        if reading:
            program.require({**dict.fromkeys(members, 1), held: -1}, 0)
        else:
            for member in members:
                program.require({held: 1, member: -1}, 0)
    return program.solve(chosen, limit_s)


def log_joint(plate: Plate, positives: tuple[int, ...]) -> float:
    if_held, if_clear = plate.assay.log_weights(plate.readout)
    likelihood = np.where(plate.matrix.outcome(positives), if_held, if_clear).sum()
    return plate.prior.log_probability(positives) + float(likelihood)
