"""FHIR transactions, and a real router that files them."""

import pytest
from fhir.resources.bundle import Bundle as R5Bundle
from fhir.resources.R4B.bundle import Bundle as R4Bundle

from tests.app.batches.bench import PERFECT, Bench
from tests.app.exports.conftest import ANALYTES, IDS
from tests.app.exports.router import routed
from tests.app.exports.test_exports import EVERY_CALL
from tests.app.harness import refusal

DETECTED, NOT_DETECTED, NOT_IN_POOL = "260373001", "260415000", "895231008"
PRESUMPTIVE, INCONCLUSIVE, UNSATISFACTORY = "720735008", "419984006", "125154007"


def observations(response):
    assert response.headers["Content-Type"] == "application/fhir+json", response.text
    for model in (R4Bundle, R5Bundle):
        assert model.model_validate_json(response.content).type == "transaction"
    resources = [entry["resource"] for entry in response.json().get("entry", ())]
    return [each for each in resources if each["resourceType"] == "Observation"]


def by_sample(response):
    return {each["specimen"]["identifier"]["value"]: each for each in observations(response)}


def said(observation):
    assert ("valueCodeableConcept" in observation) != ("dataAbsentReason" in observation)
    value = observation.get("valueCodeableConcept")
    return observation["status"], value and value["coding"][0]["code"]


def notes(observation):
    return " ".join(note["text"] for note in observation.get("note", ()))


@pytest.mark.parametrize(
    ("step", "id", "status", "code"),
    [
        ("made", "s1", "registered", None),
        ("read", "s1", "final", DETECTED),
        ("read", "s2", "registered", None),
        ("read", "s6", "final", NOT_IN_POOL),
        ("read", "s8", "preliminary", PRESUMPTIVE),
        ("read", "s11", "cancelled", UNSATISFACTORY),
        ("reopened", "s6", "corrected", None),
        ("complete", "s2", "final", DETECTED),
        ("complete", "s3", "final", INCONCLUSIVE),
        ("complete", "s4", "final", NOT_DETECTED),
        ("complete", "s6", "corrected", NOT_DETECTED),
        ("complete", "s7", "corrected", DETECTED),
        ("complete", "s8", "final", DETECTED),
        ("complete", "s9", "final", NOT_IN_POOL),
    ],
)
def test_each_result_has_its_status_and_code(story, step, id, status, code):
    found = by_sample(story[step].fhir)[id]
    assert said(found) == (status, code)
    assert found["identifier"] == by_sample(story["made"].fhir)[id]["identifier"]
    assert ("withdrawn" in notes(found)) == (step == "reopened")
    pooled = found.get("method") == {"text": "Tested in pools"}
    assert ("may be missed" in notes(found)) == pooled == ("component" in found)


def test_an_observation_carries_the_warnings_but_no_other_persons_id(story):
    warnings = {each["code"]: each for each in story["complete"].results.json()["warnings"]}
    assert "s10" in warnings["positive_in_negative_pool"]["message"]
    other = by_sample(story["complete"].fhir)["s4"]
    assert "positive_in_negative_pool" in notes(other) and "s10" not in str(other)


def test_each_analyte_has_a_code_of_its_own(api, multiplex):
    flu, rsv, *_ = found = observations(multiplex.fhir)
    assert flu["code"] == {
        "coding": [{"system": "http://loinc.org", "code": "92142-9"}],
        "text": "flu A",
    }
    assert rsv["code"] == {"text": list(ANALYTES)[1]}
    assert len({each["identifier"][0]["value"] for each in found}) == 2 * len(IDS)
    problem = refusal(api.get(f"{multiplex.path}/fhir", params={"loinc_code": "94500-6"}))
    assert "2 analytes" in problem["detail"]


def test_a_held_plate_files_no_result(api):
    bench = Bench(api, assay=PERFECT, plate={"controls": {"negative": ["H12"]}})
    bench.post_file(bench.export({"N1": []}, H12=22.0))
    assert bench.status == "held"
    found = observations(api.get(f"{bench.path}/fhir"))
    assert {said(each) for each in found} == {("registered", None)}
    assert all("round_held" in notes(each) for each in found)


def test_a_bundle_can_hold_some_samples_or_what_has_changed(api, story):
    path, last = f"{story['complete'].path}/fhir", story["complete"].fhir
    assert list(by_sample(api.get(path, params={"sample_id": ["s9", "s2"]}))) == ["s2", "s9"]
    nothing = api.get(path, params={"since": last.headers["Poolwise-Revision"]})
    assert observations(nothing) == [] and "entry" not in nothing.json()
    assert '"s99"' in refusal(api.get(path, params={"sample_id": "s99"}))["detail"]
    assert "revision" in refusal(api.get(path, params={"since": 99}))["detail"]


@pytest.fixture(scope="module")
def decodes(api):
    """The transactions of three decodes of one readout."""
    first = decode = api.decode(api.design(EVERY_CALL), y=[1, 1, 1, 0], confirmed={"b": True})
    bundles = [api.get(f"/v1/decodes/{decode['id']}/fhir?type=transaction")]
    for confirmed in ({"a": True, "b": False}, {"b": True}):
        path = f"/v1/readouts/{decode['readout_id']}/decodes?wait=60"
        decode = api.succeeded(api.post(path, json={"confirmed": confirmed}))
        bundles.append(api.get(f"/v1/decodes/{decode['id']}/fhir?type=transaction"))
    stale = api.get(f"/v1/decodes/{first['id']}/fhir?type=transaction")
    assert decode["id"] in refusal(stale, 409)["detail"]
    return bundles


def test_a_repeat_decodes_transaction_replaces_and_corrects_the_earlier(decodes):
    steps = list(map(by_sample, decodes))
    assert [said(step["b"]) for step in steps] == [
        ("final", DETECTED),
        ("corrected", NOT_DETECTED),
        ("corrected", DETECTED),
    ]
    assert [said(step["a"]) for step in steps] == [
        ("preliminary", PRESUMPTIVE),
        ("final", DETECTED),
        ("corrected", PRESUMPTIVE),
    ]
    assert said(steps[0]["e"]) == ("preliminary", NOT_IN_POOL)
    assert len({str(step["a"]["identifier"]) for step in steps}) == 1


def test_a_router_files_each_result_once_and_finds_it_by_its_specimen(story, multiplex, decodes):
    answers = routed(
        {
            "first": story["read"].fhir.json(),
            "again": story["read"].fhir.json(),
            "s7": "Observation?specimen.identifier=s7",
            "later": story["complete"].fhir.json(),
            "s7 later": "Observation?specimen.identifier=s7",
            "decode": decodes[0].json(),
            "repeat decode": decodes[1].json(),
            "b": "Observation?specimen.identifier=b",
            "multiplex": multiplex.fhir.json(),
            "multiplex again": multiplex.fhir.json(),
            "observations": "Observation?_count=1000",
            "specimens": "Specimen?_count=1000",
        }
    )
    statuses = {"first": "201", "again": "200", "later": "200", "repeat decode": "200"}
    for name, status in (statuses | {"multiplex": "201", "multiplex again": "200"}).items():
        assert {entry["response"]["status"] for entry in answers[name]} == {status}, name
    [before], [after], [b] = ([e["resource"] for e in answers[n]] for n in ("s7", "s7 later", "b"))
    assert (said(before), said(after)) == (("final", NOT_IN_POOL), ("corrected", DETECTED))
    assert before["id"] == after["id"] and said(b) == ("corrected", NOT_DETECTED)
    specimens = {f"Specimen/{e['resource']['id']}": e["resource"] for e in answers["specimens"]}
    assert len(specimens) == 14 + 6 + len(IDS)
    assert len(answers["observations"]) == 14 + 6 + 2 * len(IDS)
    for entry in answers["observations"]:
        specimen = entry["resource"]["specimen"]
        assert specimen["identifier"] in specimens[specimen["reference"]]["identifier"]
