"""An engine that shares nothing with the binary one, through the calls and the checks."""

import math

import numpy as np
import pytest

import gt
from gt import Call
from gt.decoding import decoder
from gt.decoding.interface import Answer
from tests.gt.brute import KINDS, all_cohorts, random_case, warnings


class Enumerating:
    """Weighs every set. Each positive in a pool is missed with chance `miss`, on its own."""

    def __init__(self, miss=None, **overrides):
        self.miss, self.overrides = miss, overrides

    def _joint(self, observations, prior):
        cohorts, assay = all_cohorts(prior.n_samples), observations.assay
        counts = cohorts @ observations.matrix.to_dense().T
        seen = assay.sensitivity if self.miss is None else 1 - self.miss**counts
        lit = np.where(counts > 0, seen, 1 - assay.specificity)
        readings, tested = observations.readings, observations.confirmed
        joint = np.where(readings == 1, lit, np.where(readings == 0, 1 - lit, 1)).prod(axis=1)
        joint *= ((cohorts == tested) | (tested < 0)).all(axis=1)
        joint *= np.exp([prior.log_probability(np.flatnonzero(each)) for each in cohorts])
        return cohorts, counts > 0, joint

    def answer(self, observations, prior, budget):
        cohorts, held, joint = self._joint(observations, prior)
        posterior = joint / joint.sum()
        budget.posterior_steps += len(joint)
        candidates = tuple(
            gt.Candidate(tuple(np.flatnonzero(cohorts[at])), posterior[at], math.log(joint[at]))
            for at in np.argsort(-joint, kind="stable")[: budget.n_candidates]
            if joint[at]
        )
        found = {
            "true_probabilities": True,
            "probabilities": posterior @ cohorts,
            "pool_held": posterior @ held,
            "log_evidence": math.log(joint.sum()),
        }
        return Answer(candidates=candidates, method="exact", **found | self.overrides)

    def log_joint(self, observations, prior, positives):
        cohorts, _, joint = self._joint(observations, prior)
        [chance] = joint[(cohorts == np.isin(range(prior.n_samples), positives)).all(axis=1)]
        return math.log(chance)

    def log_evidence(self, observations, independent, seed):
        return math.log(self._joint(observations, independent)[2].sum())


@pytest.fixture
def use(monkeypatch):
    return lambda engine: monkeypatch.setattr(decoder, "choose_engine", lambda *_: engine)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("noisy", [False, True])
def test_two_engines_of_one_likelihood_get_the_same_calls(kind, noisy, use):
    cases = [random_case(kind, seed, noisy=noisy) for seed in range(4)]
    expected = [case.decode() for case in cases]
    use(Enumerating())
    for case, binary in zip(cases, expected, strict=True):
        result = case.decode()
        assert result.complexity.posterior_steps >= 2**case.matrix.n_samples
        assert result.calls.tolist() == binary.calls.tolist()
        assert result.probabilities == pytest.approx(binary.probabilities, abs=1e-6)
        assert warnings(result).keys() - {"tie"} == warnings(binary).keys() - {"tie"}


SINGLY = gt.Matrix.from_pools(6, [[sample] for sample in range(6)] * 2)
NOISY = gt.Assay(0.9, 0.999)


def test_the_prior_is_checked_under_the_engines_own_likelihood(use):
    couples = gt.groups([0, 0, 1, 1, 2, 2], group_rate=0.1, attack_rate=0.999999)
    readout = SINGLY.outcome([0])
    use(Enumerating(miss=0.8))
    assert not gt.decode(SINGLY, readout, couples, assay=NOISY).warnings

    use(Enumerating(miss=0.05))
    result = gt.decode(SINGLY, readout, couples, assay=NOISY)
    assert warnings(result)["prior_rejected"].samples == result.retest == (1,)
    assert result.complexity.posterior_steps == 2 * 2**6


def test_the_answer_says_whether_its_probabilities_may_be_called_on(use):
    plate = SINGLY, SINGLY.outcome([0]), gt.independent(6, 0.1)
    use(Enumerating())
    result = gt.decode(*plate, assay=NOISY, options=gt.DecoderOptions(algorithm="comp"))
    assert result.true_probabilities and result.calls[0] == Call.POSITIVE and not result.warnings

    own = gt.Notice("own", "An engine's own warning.")
    use(Enumerating(true_probabilities=False, weighs_wrong_pools=False, notices=(own,)))
    result = gt.decode(*plate, assay=NOISY)
    assert not result.true_probabilities and result.retest == (0,)
    assert list(warnings(result)) == ["calls_withheld", "own"]


def test_an_all_negative_plate_names_nobody_and_the_engine_weighs_that(use):
    use(Enumerating(miss=0.9))
    result = gt.decode(SINGLY, [0] * 12, gt.independent(6, [0.8] + [0.1] * 5), assay=NOISY)
    assert result.defectives == () and warnings(result)["unsupported_positives"].samples == (0,)
    assert result.candidates[0].log_joint == pytest.approx(math.log(0.2 * 0.9**5 * 0.999**12))


@pytest.mark.parametrize(
    ("options", "true"),
    [
        ({}, True),
        ({"posterior": "sampled"}, True),
        ({"posterior": "none"}, False),
        ({"exact_search": False}, False),
        *(({"algorithm": name}, False) for name in ("ml", "scomp", "dd", "comp")),
    ],
)
def test_only_a_posterior_over_all_sets_under_the_stated_prior_is_true(options, true):
    assert random_case("markov", 0, noisy=True).decode(**options).true_probabilities is true
