"""The Ct engine against numerical integration."""

import math

import pytest

from gt.decoding.engines.ct import schedule
from tests.gt.brute import KINDS
from tests.gt.brute_ct import gaps, random_ct_case


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("extremes", "enforce"), [(False, False), (True, False), (True, True)])
def test_the_posterior_is_the_integrals_within_the_stated_error(kind, extremes, enforce):
    for seed in (0, 9):
        case = random_ct_case(kind, seed, extremes)
        joint, result = case.integrate(enforce), case.decode(enforce_k_range=enforce)
        assert max(gaps(result, joint)) <= result.posterior_error < 0.2
        assert result.candidates[0].log_joint == pytest.approx(math.log(joint.max()), abs=0.1)


@pytest.mark.parametrize("kind", KINDS[1:])
def test_moving_whole_clusters_leaves_the_posterior_as_it_is(kind, monkeypatch):
    monkeypatch.setattr(schedule, "LONE_BARRIER", -math.inf)
    case = random_ct_case(kind, 1)
    assert max(gaps(case.decode(effort=20), case.integrate())) < 0.015
