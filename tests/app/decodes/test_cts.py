"""The sizes of Cts, from a design's assay to its results."""

import math

import pytest

from tests.app.decodes.test_slips import views
from tests.app.harness import refusal

WITH_CTS = {
    "n_samples": 96,
    "prior": {"kind": "independent", "prevalence": 0.02},
    "n_pools": 24,
    "matrix": {"method": "balanced", "pools_per_sample": 4, "seed": 1},
    "assay": {"ct": {}},
}
OWN_CTS = {"17": 20.0, "60": 27.0}


@pytest.fixture(scope="module")
def design(api):
    return api.design(WITH_CTS)


def cts(design, own=OWN_CTS):
    loads = (sum(2 ** -own.get(id, math.inf) for id in p["samples"]) / 16 for p in design["pools"])
    return [round(-math.log2(load), 2) if load else None for load in loads]


def test_an_empty_ct_model_gives_the_defaults_and_a_decoders_keys_amend_the_designs(api, design):
    assert (design["assay"]["sensitivity"], design["assay"]["specificity"]) == (0.99, 0.995)
    assert design["assay"]["ct"]["positives"] == {"mean": 27, "sd": 6.5}
    own = api.design(WITH_CTS, assay={"sensitivity": 0.98, "ct": {"limit_of_detection": 35}})
    assay = api.decode(own, ct=cts(own), decoder={"assay": {"ct": {"sd": 0.9}}})["result"]["assay"]
    assert (assay["sensitivity"], assay["ct"]["limit_of_detection"], assay["ct"]["sd"]) == (
        0.98,
        35,
        0.9,
    )
    plain = api.design(WITH_CTS, assay={})
    assert plain["assay"] == {"sensitivity": 1, "specificity": 1}
    assay = api.decode(plain, ct=cts(own), decoder={"assay": {"ct": {}}})["result"]["assay"]
    assert assay == design["assay"]


def test_a_decode_gives_each_positives_own_ct_and_says_what_it_could_miss(api, design):
    result = api.decode(design, ct=cts(design))["result"]
    lines = {line["id"]: line for line in result["samples"] if "ct" in line}
    assert {id: line["call"] for id, line in lines.items()} == dict.fromkeys(OWN_CTS, "positive")
    for id, ct in OWN_CTS.items():
        assert ct - 2 < lines[id]["ct"]["low"] < ct < lines[id]["ct"]["high"] < ct + 2
    assert result["detection_limit_ct"] == pytest.approx(36.5 - 4)
    assert 0 < result["expected_missed"] < 1


def test_the_same_readout_is_decoded_by_sign_on_request_or_for_lack_of_cts(api, design):
    by_sign = api.decode(design, ct=cts(design), decoder={"use_ct": False})["result"]
    signs = api.decode(design, y=[int(ct is not None) for ct in cts(design)])["result"]
    assert by_sign["samples"] == signs["samples"] and by_sign["detection_limit_ct"] is None
    assert [[w["code"] for w in each["warnings"]] for each in (by_sign, signs)] == [[], ["no_cts"]]


def test_replicates_that_differ_in_sign_are_evidence_of_a_weak_positive(api, design):
    split = [ct and [37.6, None] for ct in cts(design, {"17": 33})]
    result = api.decode(design, ct=split)["result"]
    assert result["samples"][16]["probability"] > 0.9 and result["samples"][16]["ct"]["value"] > 32


def test_a_plan_states_its_sensitivity_and_keeps_its_pools_small_enough(api):
    body = {
        "n_samples": 384,
        "prior": {"kind": "independent", "prevalence": 0.003},
        "assay": {"ct": {}},
    }
    loose, strict = (
        api.post("/v1/plans", json=body | {"min_sensitivity": least}).json() for least in (0, 0.95)
    )
    assert loose["analysis"]["sensitivity"] < 0.95 <= strict["analysis"]["sensitivity"]
    assert loose["n_pools"] < strict["n_pools"]
    fixed = api.post("/v1/plans", json=body | {"n_pools": 12}).json()
    assert "low_sensitivity" in [warning["code"] for warning in fixed["warnings"]]


def test_a_simulation_loses_the_positives_that_the_analysis_expects(api):
    design = api.design(WITH_CTS, n_samples=48, n_pools=2, matrix={"method": "dorfman"})
    job = api.succeeded(
        api.post("/v1/simulations", json={"design_id": design["id"], "trials": 150})
    )
    found = job["result"]["sensitivity"]
    assert found["low"] < design["analysis"]["sensitivity"] < found["high"] < 1


def test_a_fitted_assay_goes_straight_into_a_design(api):
    pairs = [
        {"pool_size": 8, "individual_ct": 20 + n / 3, "pool_ct": 22 + n / 3} for n in range(25)
    ]
    fit = api.post(
        "/v1/assays/fit", json={"pairs": pairs, "individual_cts": [*range(15, 36), None] * 2}
    ).json()
    assert fit["assay"]["ct"]["shift"] == pytest.approx(-1)
    assert [warning["code"] for warning in fit["warnings"]] == ["few_data"]
    shares = [each["sensitivity"] for each in fit["by_pool_size"]]
    assert shares == sorted(shares, reverse=True) and shares[0] == 1 > shares[-1]
    assert api.design(WITH_CTS, assay=fit["assay"])["assay"] == fit["assay"]
    assert "at least one Ct" in refusal(api.post("/v1/assays/fit", json={}))["detail"]


def test_positives_are_given_one_way(api):
    assay = {"ct": {"positives": {"mean": 25, "values": [20]}}}
    assert "not both" in refusal(api.post("/v1/plans", json=WITH_CTS | {"assay": assay}))["detail"]


def test_the_csv_and_fhir_give_the_estimated_ct_and_what_could_be_missed(api, design):
    decode = api.decode(design, ct=cts(design))
    row, observation, line = views(api, decode, "60")
    assert float(row["ct"]) == pytest.approx(line["ct"]["value"], abs=0.05)
    assert observation["component"][1]["valueQuantity"]["value"] == round(line["ct"]["value"], 2)
    row, observation, _ = views(api, decode, "1")
    assert (row["result"], row["ct"], row["detection_limit_ct"]) == ("negative", "", "32.5")
    assert "Ct above 32.5" in observation["note"][-1]["text"]
