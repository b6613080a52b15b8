"""The engine for pools read as positive or negative, with errors independent between pools."""

from gt.decoding.interface import Answer, Budget
from gt.decoding.observations import Observations
from gt.priors import Trellis

from .all_sets import best_answer
from .likelihood import log_evidence, log_joint
from .two_stage import algorithm_1


class BinaryEngine:
    def answer(self, observations: Observations, prior: Trellis, budget: Budget) -> Answer:
        solve = best_answer if budget.options.exact_search else algorithm_1
        return solve(observations, prior, budget)

    log_joint = staticmethod(log_joint)
    log_evidence = staticmethod(log_evidence)
