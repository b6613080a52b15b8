"""Batches: rounds of pools that take a cohort to a final result for every sample.

`plan` chooses round 1, `decode_rounds` decodes all rounds so far for one analyte, and
`next_round` pools whoever is still open. None keeps any state, and the same input and seed give
the same answer. Samples, pools and rounds are numbered from 0.

>>> import gt
>>> from gt.rounds import Analyte, Policy, Round, decode_rounds, next_round, plan
>>> analyte, policy = Analyte(gt.independent(200, 0.01)), Policy(max_rounds=3)
>>> matrix, truth, rounds = plan([analyte], policy).matrix, [17, 140], []
>>> while True:
...     rounds.append(Round(matrix, matrix.outcome(truth)))
...     now = decode_rounds(analyte, rounds, policy)
...     if not now.open:
...         break
...     matrix = gt.Matrix.from_pools(200, next_round([now], policy))
>>> [sample for sample, result in enumerate(now.result) if result != "negative"]
[17, 140]
>>> now.result[17], now.basis[17], sum(each.matrix.n_pools for each in rounds) < 35
('positive', 'individual', True)

A round that has been made but has no readings that count is `Round(matrix)`. With several
analytes, pass all to `plan`, and the standing of each to `next_round`. `warm_up` compiles the
kernels of all three, which `gt.warm_up` and `gt.design.warm_up` do not.

A prior can be learned from a series' finished cohorts. `Learned` is a few plain numbers:

>>> from gt.rounds import Cohort, learn
>>> learned = learn([Cohort(200, [17, 140]), Cohort(180, [])], guess=0.01)
>>> learned.analyte(96, gt.Assay(0.99, 0.995)).prior.n_samples
96
"""

from gt.decoding import Round
from gt.rounds.analyte import Analyte
from gt.rounds.forecast import Forecast, Range, Scheme
from gt.rounds.later import next_round
from gt.rounds.learning import MEMORY, Cohort, Learned, learn
from gt.rounds.planning import Plan, plan
from gt.rounds.policy import MAX_ROUNDS, Policy
from gt.rounds.results import Basis, Confirmed, Result, Standing, decode_rounds, standing
from gt.rounds.review import RoundNotice
from gt.rounds.warm import warm_up

__all__ = [
    "MAX_ROUNDS",
    "MEMORY",
    "Analyte",
    "Basis",
    "Cohort",
    "Confirmed",
    "Forecast",
    "Learned",
    "Plan",
    "Policy",
    "Range",
    "Result",
    "Round",
    "RoundNotice",
    "Scheme",
    "Standing",
    "decode_rounds",
    "learn",
    "next_round",
    "plan",
    "standing",
    "warm_up",
]
