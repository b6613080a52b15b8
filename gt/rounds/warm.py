"""Compilation ahead of the first request."""

from gt.decoding import Round
from gt.matrix import Matrix
from gt.priors import gilbert_elliott
from gt.rounds.analyte import Analyte
from gt.rounds.later import next_round
from gt.rounds.planning import plan
from gt.rounds.policy import Policy
from gt.rounds.results import decode_rounds


def warm_up() -> None:
    """Compile, or load from the cache, each kernel of a plan, a decode and a later round."""
    analyte = Analyte(gilbert_elliott(400, prevalence=0.02, mean_run=2))
    matrix, policy = Matrix.from_pools(400, [range(8), range(8, 400)]), Policy(max_rounds=3)
    plan([analyte], policy, matrix=matrix)
    next_round([decode_rounds(analyte, [Round(matrix, [1, 0])], policy)], policy)
