"""A decode as CSV and as FHIR."""

import pytest
from fhir.resources.bundle import Bundle as R5Bundle
from fhir.resources.R4B.bundle import Bundle as R4Bundle

from app.labfiles.safe_csv import from_text
from tests.app.harness import refusal
from tests.app.markup import AWKWARD, rows_of, small_with

#: a and b are positive, c and d cannot be told apart, e and f are negative.
EVERY_CALL = {
    "samples": list("abcdef"),
    "prior": {"kind": "independent", "prevalence": 0.01},
    "matrix": {"pools": [["a"], ["b"], ["c", "d"], ["e", "f"]]},
}


@pytest.fixture(scope="module")
def decode(api):
    return api.decode(api.design(EVERY_CALL), y=[1, 1, 1, 0], confirmed={"b": True, "f": False})


def observations(api, decode, **params):
    response = api.get(f"/v1/decodes/{decode['id']}/fhir", params=params)
    assert response.headers["Content-Type"] == "application/fhir+json"
    for model in (R4Bundle, R5Bundle):
        assert model.model_validate_json(response.content).type == "collection"
    entries = response.json()["entry"]
    assert len({entry["fullUrl"] for entry in entries}) == len(entries)
    assert all(entry["fullUrl"] == f"urn:uuid:{entry['resource']['id']}" for entry in entries)
    return {e["resource"]["specimen"]["identifier"]["value"]: e["resource"] for e in entries}


def test_the_csv_has_every_sample_and_calls_a_pooled_positive_presumptive(api, decode):
    response = api.get(f"/v1/decodes/{decode['id']}/results.csv")
    assert response.headers["Content-Type"] == "text/csv; charset=utf-8"
    rows = rows_of(response.content)
    assert [tuple(row.values())[:5] for row in rows] == [
        ("a", "presumptive positive", "positive", "pooled", "1.000000"),
        ("b", "positive", "positive", "individual", ""),
        ("c", "retest", "retest", "pooled", f"{0.01 / (1 - 0.99**2):.6f}"),
        ("d", "retest", "retest", "pooled", f"{0.01 / (1 - 0.99**2):.6f}"),
        ("e", "negative", "negative", "pooled", "0.000000"),
        ("f", "negative", "negative", "individual", ""),
    ]
    assert [row["sample_id"] for row in rows if "may be missed" in row["notice"]] == list("acde")
    assert all("tie" in row["warnings"].split() for row in rows)


def test_fhir_codes_each_call_and_is_final_only_for_a_sample_tested_alone(api, decode):
    found = observations(api, decode)
    codings = {id: found[id]["valueCodeableConcept"]["coding"] for id in found}
    assert {coding["system"] for (coding,) in codings.values()} == {"http://snomed.info/sct"}
    assert [(id, found[id]["status"], codings[id][0]["code"]) for id in found] == [
        ("a", "preliminary", "720735008"),
        ("b", "final", "260373001"),
        ("c", "preliminary", "419984006"),
        ("d", "preliminary", "419984006"),
        ("e", "preliminary", "260415000"),
        ("f", "final", "260415000"),
    ]
    assert "may be missed" in found["e"]["note"][0]["text"]
    assert "note" not in found["f"]
    assert found["c"]["component"][0]["valueQuantity"]["value"] == 0.502513


def test_fhir_names_no_test_until_the_lab_does(api, decode):
    assert "coding" not in observations(api, decode)["a"]["code"]
    named = observations(api, decode, loinc_code="94500-6")["a"]["code"]
    assert named["coding"] == [{"system": "http://loinc.org", "code": "94500-6"}]
    refusal(api.get(f"/v1/decodes/{decode['id']}/fhir", params={"loinc_code": "covid"}))


def test_an_observation_keeps_its_id_and_shares_it_with_no_other_decode(api, decode):
    again = api.succeeded(api.post(f"/v1/readouts/{decode['readout_id']}/decodes?wait=60"))
    assert observations(api, decode) == observations(api, decode)
    assert observations(api, decode)["a"]["id"] != observations(api, again)["a"]["id"]


def test_an_observation_carries_the_warnings_but_no_other_persons_id(api):
    body = {"samples": ["Ann", "Bob"], "matrix": {"pools": [["Ann", "Bob"]]}}
    decode = api.decode(api.design(**body), y=[1])
    assert "Bob" in str(decode["result"]["warnings"])
    anns = str(observations(api, decode)["Ann"])
    assert "tie" in anns and "Bob" not in anns


def test_awkward_ids_stay_text_in_the_csv_its_headers_and_fhir(api):
    decode = api.decode(api.design(small_with(AWKWARD, name='"; x=\u202e')), y=[1, 1, 0, 0])
    response = api.get(f"/v1/decodes/{decode['id']}/results.csv")
    cells = [row["sample_id"] for row in rows_of(response.content)]
    assert cells == ["'=1+1", *AWKWARD[1:]]
    assert [from_text(cell) for cell in cells] == AWKWARD
    disposition = response.headers["Content-Disposition"]
    assert disposition == f'attachment; filename="{decode["id"]}-results.csv"'
    assert list(observations(api, decode)) == AWKWARD


@pytest.mark.parametrize(
    "decoder", [{"exact_search": False}, {"algorithm": "ml"}, {"algorithm": "dd"}], ids=str
)
def test_a_score_is_never_exported_as_a_probability(api, decoder):
    decode = api.decode(api.design(), y=[1, 1, 0, 0], decoder=decoder)
    rows = rows_of(api.get(f"/v1/decodes/{decode['id']}/results.csv").content)
    assert rows[0]["result"] == "presumptive positive"
    assert {row["probability"] for row in rows} == {""}
    assert "component" not in observations(api, decode)["a"]


def test_an_export_can_wait_for_its_decode(api):
    decode = api.post_readout(api.design(), y=[0, 0, 0, 0]).json()
    rows = rows_of(api.get(f"/v1/decodes/{decode['id']}/results.csv?wait=60").content)
    assert [row["result"] for row in rows] == ["negative"] * 6
