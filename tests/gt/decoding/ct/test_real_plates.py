"""Plates from real labs, with the Ct model at its defaults."""

import pytest

import gt
from benchmarks.ct.wet_lab import wet_lab_plates


@pytest.fixture(scope="module")
def results(shared_data):
    return {plate.name: (plate, plate.decode()) for plate in wet_lab_plates()}


def called(result, call):
    return {sample + 1 for sample, made in enumerate(result.calls) if made == call}


def test_no_call_is_wrong(results):
    assert len(results) == 13
    for plate, result in results.values():
        assert result.assay.ct and result.probabilities is not None
        assert called(result, gt.Call.POSITIVE) <= plate.truth
        assert not called(result, gt.Call.NEGATIVE) & plate.truth


def test_pbest_gives_its_carriers_and_flags_its_stray(results):
    _, result = results["pbest"]
    assert called(result, gt.Call.POSITIVE) == {72, 142} and not result.retest
    assert [suspect.pool + 1 for suspect in result.suspect_pools] == [31]


def test_the_patient_plate_calls_its_strong_positives(results):
    _, result = results["waldstein_covid_1"]
    assert called(result, gt.Call.POSITIVE) == {15, 40}
    assert result.own_cts[14].low < 17.14 < result.own_cts[14].high
    assert result.own_cts[39].low < 23.59 < result.own_cts[39].high
