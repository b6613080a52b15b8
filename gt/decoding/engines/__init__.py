"""The engines, and the choice among them."""

from gt.decoding.engines.baselines import BASELINES
from gt.decoding.engines.binary import BinaryEngine
from gt.decoding.engines.ct import CtEngine
from gt.decoding.interface import Budget, Engine
from gt.decoding.observations import Observations


def choose_engine(observations: Observations, budget: Budget) -> Engine:
    if observations.measured is not None:
        return CtEngine(budget)
    return BASELINES.get(budget.options.algorithm) or BinaryEngine()
