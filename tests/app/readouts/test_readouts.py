import pytest

from tests.app.harness import refusal


@pytest.fixture(scope="module")
def design(api):
    return api.design(plate={"pool_wells": ["A1", "A2", "B1", "2:A1"]})


def stored(api, design, **body):
    response = api.post_readout(design, **body)
    assert response.status_code == 202, response.text
    return api.get(f"/v1/readouts/{response.json()['readout_id']}").json()


@pytest.mark.parametrize(
    ("body", "y"),
    [
        ({"y": [1, 1, 0, 0]}, [1, 1, 0, 0]),
        ({"y": [True, "Positive", "neg", False]}, [1, 1, 0, 0]),
        ({"y": [1, None, "invalid", 0.0]}, [1, None, None, 0]),
        ({"y": {"2:a01": 0, "a01": 1, "2": 1, "1:B1": 0}}, [1, 1, 0, 0]),
        ({"y": {"A1": 1, "B1": 0}, "allow_missing": True}, [1, None, 0, None]),
        ({"ct": [39.99, 12, 40, None]}, [1, 1, 0, 0]),
        ({"ct": [0, -1, "Undetermined", "invalid"]}, [0, 0, 0, None]),
        ({"ct": [32.9, 30, 33, 34.2], "ct_cutoff": 33}, [1, 1, 0, 0]),
        ({"ct": {"A1": 30}, "allow_missing": True}, [1, None, None, None]),
        ({"signal": [0.5, 2, 0.49, None], "threshold": 0.5}, [1, 1, 0, None]),
        ({"signal": [0, 0, -0.1, "invalid"], "threshold": 0}, [1, 1, 0, None]),
        ({"positive_pools": [1, "2:A1"]}, [1, 0, 0, 1]),
        ({"positive_pools": []}, [0, 0, 0, 0]),
    ],
)
def test_each_form_gives_each_pool_its_call(api, design, body, y):
    assert stored(api, design, **body)["y"] == y


def test_a_readout_keeps_its_values_and_cutoff(api, design):
    readout = stored(api, design, ct=[31.5, 28, None, 41])
    assert readout["ct_cutoff"] == 40
    assert readout["pools"][3] == {
        "number": 4,
        "plate": 2,
        "well": "A1",
        "observed": 0,
        "value": 41,
    }
    assert readout in api.everything(f"/v1/designs/{design['id']}/readouts")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({}, "exactly one"),
        ({"y": [0] * 4, "positive_pools": []}, "y and positive_pools"),
        ({"y": [1, 0, 0]}, "y has 3 values; this design has 4 pools"),
        ({"y": [1, 0, 0], "allow_missing": True}, "y has 3 values"),
        ({"y": [1, 2, 0, 0]}, "y has 2 for pool 2 (A2)"),
        ({"y": [1, "maybe", 0, 0]}, "'maybe'"),
        ({"y": {"A1": 1, "A2": 1, "B1": 0}}, "lacks pool 4 (2:A1)"),
        ({"y": {"A1": 1, "1": 0}}, "pool 1 (A1) twice"),
        ({"y": {"H12": 1}, "allow_missing": True}, "well H12"),
        ({"y": [0] * 4, "ct_cutoff": 35}, "ct_cutoff goes with ct"),
        ({"ct": [3012, 0, 0, 0]}, "decimal mark"),
        ({"ct": [-5, 0, 0, 0]}, "-5"),
        ({"ct": [True, 0, 0, 0]}, "ct/0"),
        ({"signal": [1, 1, 0, 0]}, "threshold"),
        ({"positive_pools": [0]}, "numbered 1 to 4"),
        ({"positive_pools": [5]}, "numbered 1 to 4"),
        ({"positive_pools": [True]}, "positive_pools/0"),
        ({"positive_pools": ["Z9"]}, "'Z9'"),
        ({"y": [0] * 4, "confirmed": {"nobody": True}}, "nobody"),
        ({"y": [0] * 4, "decoder": {"listsize": 5}}, "decoder/listsize"),
        ({"y": [0] * 4, "decoder": {"list_size": 10_001}}, "at most 10,000"),
        ({"y": [0] * 4, "decoder": {"time_limit_s": 601}}, "at most 600"),
        ({"y": [0] * 4, "decoder": {"positive_at": 0.1, "negative_at": 0.2}}, "below positive_at"),
    ],
)
def test_a_bad_readout_is_refused_by_its_cause_and_not_stored(api, design, body, cause):
    newest = f"/v1/designs/{design['id']}/readouts?limit=1"
    before = api.get(newest).json()
    assert cause in refusal(api.post_readout(design, **body))["detail"]
    assert api.get(newest).json() == before


def test_a_readout_that_the_prior_rules_out_is_refused(api):
    design = api.design(prior={"kind": "independent", "prevalence": [0] + [0.1] * 5})
    assert "prior" in refusal(api.post_readout(design, y=[1, 1, 0, 0]))["detail"]
    assert api.everything(f"/v1/designs/{design['id']}/readouts") == []


def measured(readout):
    return [(each["pool"], each["state"], each["value"]) for each in readout["measurements"]]


def test_no_amplification_is_kept_as_a_state_and_never_as_a_number(api, design):
    readout = stored(api, design, ct=[0, -1, 41, "invalid"])
    assert [pool["value"] for pool in readout["pools"]] == [None, None, 41, None]
    assert measured(readout) == [
        (1, "not_detected", None),
        (2, "not_detected", None),
        (3, "value", 41),
        (4, "invalid", None),
    ]


def test_a_signal_of_zero_is_a_value_and_a_pool_left_out_has_no_measurement(api, design):
    readout = stored(api, design, signal={"A1": 0, "B1": -1}, threshold=0.5, allow_missing=True)
    assert measured(readout) == [(1, "value", 0), (3, "value", -1)]


def test_a_call_has_no_number_and_a_withheld_pool_keeps_what_it_measured(api):
    design = api.design(plate={"controls": {"positive": ["H12"]}})
    readout = stored(api, design, y=[1, 1, 0, 0], controls={"H12": 0})
    assert readout["y"] == [1, 1, None, None]
    assert measured(readout)[1:] == [
        (2, "detected", None),
        (3, "not_detected", None),
        (4, "not_detected", None),
        (None, "not_detected", None),
    ]
