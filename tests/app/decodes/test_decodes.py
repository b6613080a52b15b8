import json

import pytest

from app import __version__
from app.decodes.findings import Findings
from app.decodes.schemas import Decode
from tests.app.harness import refusal


def calls(result):
    return {sample["id"]: sample["call"] for sample in result["samples"]}


def codes(result):
    return [warning["code"] for warning in result["warnings"]]


def test_a_posted_plate_is_answered_at_once_and_decoded_in_the_background(api):
    design = api.design()
    response = api.post_readout(design, y=[1, 1, 0, 0])
    assert (response.json()["status"], response.json()["result"]) == ("queued", None)
    decode = api.succeeded(response)
    assert (decode["progress"], decode["error"], decode["version"]) == (1, None, __version__)
    assert decode["design_id"] == design["id"]
    assert decode["decoder"]["gamma"] == design["analysis"]["gamma"]
    result = decode["result"]
    assert result["defectives"] == result["candidates"][0]["defectives"] == ["a"]
    assert result["optimal"] and result["consistent"]
    assert calls(result) == {"a": "positive"} | dict.fromkeys("bcdef", "negative")
    assert result["stage1"] == {"cleared": 5, "definite": ["a"], "undecided": 0}
    assert api.everything("/v1/decodes", design_id=design["id"], status="succeeded") == [decode]
    assert api.everything("/v1/decodes", design_id=design["id"], status="failed") == []
    refusal(api.post(f"/v1/decodes/{decode['id']}/cancel"), 409)


def test_an_all_negative_plate_names_no_one(api):
    result = api.decode(api.design(k_min=1, k_max=2), positive_pools=[])["result"]
    assert result["defectives"] == []
    assert codes(result) == ["k_out_of_range"]


def test_a_lone_positive_pool_is_suspect_by_number_and_well(api):
    result = api.decode(api.design(), positive_pools=["A3"])["result"]
    assert not result["consistent"]
    assert "inconsistent_readout" in codes(result)
    assert result["assay"] == {"sensitivity": 0.99, "specificity": 0.99}
    [suspect] = result["suspect_pools"]
    assert (suspect["number"], suspect["well"], suspect["observed"]) == (3, "A3", 1)


def test_calls_that_rest_on_clusters_the_plate_does_not_show_are_retested(api):
    design = api.design(
        samples=[{"id": id, "group": f"couple {at // 2}"} for at, id in enumerate("abcdef")],
        prior={"kind": "groups", "group_rate": 0.02, "attack_rate": 0.9999},
        matrix={"pools": [["a"], ["b", "f"], ["c", "d", "e"]]},
    )
    unchecked = api.decode(design, y=[1, 0, 1], decoder={"check_prior": False})["result"]
    assert [line["id"] for line in unchecked["samples"] if line["call"] == "positive"] == [*"acd"]
    result = api.decode(design, y=[1, 0, 1])["result"]
    assert result["retest"] == [*"cde"]
    [warning] = [each for each in result["warnings"] if each["code"] == "prior_rejected"]
    assert warning["message"].endswith(": samples c, d")


def test_a_rate_left_out_of_a_decodes_assay_is_the_designs(api):
    design = api.design(assay={"sensitivity": 0.9, "specificity": 0.98})
    decode = api.decode(design, y=[1, 1, 0, 0], decoder={"assay": {"sensitivity": 0.95}})
    expected = {"sensitivity": 0.95, "specificity": 0.98}
    assert decode["decoder"]["assay"] == decode["result"]["assay"] == expected


@pytest.mark.parametrize("algorithm", ["scomp", "dd", "comp"])
def test_a_baseline_gives_no_probabilities(api, algorithm):
    result = api.decode(api.design(), y=[1, 1, 0, 0], decoder={"algorithm": algorithm})["result"]
    assert (result["defectives"], result["posterior_method"]) == (["a"], None)
    assert result["samples"][0] == {
        "id": "a",
        "probability": None,
        "call": "positive",
        "basis": "pooled",
    }


def test_a_confirmed_sample_settles_a_tie_in_a_new_decode(api):
    design = api.design(samples=list("abc"), matrix={"pools": [["a", "b"], ["c"]]})
    first = api.decode(design, y=[1, 0])
    assert first["result"]["retest"] == ["a", "b"]
    again = f"/v1/readouts/{first['readout_id']}/decodes?wait=60"
    second = api.succeeded(api.post(again, json={"confirmed": {"a": False}}))
    assert [(sample["call"], sample["basis"]) for sample in second["result"]["samples"]] == [
        ("negative", "individual"),
        ("positive", "pooled"),
        ("negative", "pooled"),
    ]
    assert api.get(f"/v1/decodes/{first['id']}").json() == first
    assert api.succeeded(api.post(again))["result"]["retest"] == ["a", "b"]


def test_a_sample_id_finds_its_designs_and_its_results(api):
    wanted = "lookup/7 & ü"
    matrix = {"pools": [[wanted], ["other"]]}
    designs = [api.design(samples=["other", wanted], matrix=matrix) for _ in range(2)]
    decodes = [api.decode(design, y=[y, 0]) for design, y in zip(designs, (1, 0), strict=True)]

    def found(path, key):
        return [item[key] for item in api.everything(path, sample_id=wanted, limit=1)][::-1]

    assert found("/v1/designs", "id") == [design["id"] for design in designs]
    assert found("/v1/decodes", "id") == [decode["id"] for decode in decodes]
    assert found("/v1/results", "call") == ["positive", "negative"]
    assert api.everything("/v1/results", sample_id="lookup") == []


def test_the_known_answers_come_out_over_http(api, shared_data):
    cases = json.loads((shared_data / "known_answers.json").read_text())
    assert cases
    for case in cases:
        result = api.decode(api.design(case["design"]), **case["readout"])["result"]
        probabilities = [sample["probability"] for sample in result["samples"]]
        assert probabilities == pytest.approx(case["probabilities"], abs=1e-6)
        for found, known in zip(result["candidates"], case["candidates"], strict=False):
            assert found["posterior"] == pytest.approx(known["posterior"], abs=1e-6)
            assert found["log_joint"] == pytest.approx(known["log_joint"], abs=1e-6)
        listed = [candidate["defectives"] for candidate in result["candidates"]]
        assert all(known["defectives"] in listed for known in case["candidates"])


@pytest.fixture
def real_plate(api, shared_data):
    def decode(name, **decoder):
        plate = json.loads((shared_data / "wetlab" / f"{name}.json").read_text())
        return api.decode(api.design(plate["design"]), **plate["readout"], decoder=decoder)[
            "result"
        ]

    return decode


@pytest.mark.parametrize("exact_search", [True, False])
def test_the_chain_prior_picks_the_neighbours_on_a_real_t_cell_plate(real_plate, exact_search):
    result = real_plate("copepodtcr_12x253_tcr6_3", exact_search=exact_search)
    assert result["defectives"] == ["33", "34"]


@pytest.mark.parametrize("exact_search", [True, False])
def test_a_real_tie_is_shown_and_both_are_retested(real_plate, exact_search):
    result = real_plate("cleary_6x48_one_positive", exact_search=exact_search)
    first, second = result["candidates"][:2]
    assert sorted(first["defectives"] + second["defectives"]) == ["32", "48"]
    assert first["posterior"] == pytest.approx(second["posterior"])
    assert {"32", "48"} <= set(result["retest"])
    assert "positive" not in calls(result).values()


def test_a_real_plate_with_a_false_positive_pool_names_both_carriers_and_the_pool(real_plate):
    result = real_plate("pbest_48x384_two_carriers")
    assert [id for id, call in calls(result).items() if call == "positive"] == ["72", "142"]
    assert [(pool["number"], pool["well"]) for pool in result["suspect_pools"]] == [(31, "C7")]


def test_a_real_plate_with_a_false_negative_pool_retests_the_hidden_sample(real_plate):
    assay = {"sensitivity": 0.95, "specificity": 0.99}
    result = real_plate("copepodtcr_12x253_ylq_tcr1", assay=assay)
    assert "53" in result["defectives"]
    assert "54" in result["retest"]


@pytest.mark.parametrize(
    ("decoder", "true"),
    [
        ({}, True),
        ({"exact_search": False}, False),
        ({"algorithm": "ml"}, False),
        ({"algorithm": "dd"}, False),
    ],
)
def test_a_result_says_whether_its_probabilities_are_true_ones(api, decoder, true):
    answer = api.decode(api.design(), y=[1, 1, 0, 0], decoder=decoder)
    assert answer["result"]["true_probabilities"] is true
    del answer["result"]["true_probabilities"]
    as_released = Decode.model_validate_json(json.dumps(answer))
    assert Findings(as_released, as_released.result, None).seeks_probabilities is true
