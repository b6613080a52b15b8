"""What the lab's settings do to a batch's exports, in this process."""

import json
from types import SimpleNamespace

import pytest

from app.batches.schemas import BatchResults, CurrentResult
from app.exports import fhir, hl7
from app.exports.batch import BatchFindings
from app.exports.settings import ReportSettings
from tests.app.exports.conftest import IDS
from tests.app.exports.router import routed
from tests.app.exports.test_batch_hl7 import fields, unescaped, validated

SYSTEM = "https://lab.example/ids?kind=tube"


@pytest.fixture(autouse=True)
def _settings(monkeypatch):
    settings = ReportSettings(
        lab_name="Nord & Süd",
        loinc_code="94500-6",
        pooling_notice="Pooled.\r\n\r\nWeak | missed.",
        fhir_specimen_system=SYSTEM,
        hl7_sending_facility="A^B",
        hl7_receiving_application="LIMS",
        hl7_receiving_facility="Ward",
    )
    monkeypatch.setattr(ReportSettings, "get", lambda: settings)


def report(ids, *analytes):
    negative = {"result": "negative", "final": True, "basis": "pooled", "probability": 0}
    negative |= {"revision": 1, "changed_at": "2026-03-01T08:00:00Z", "corrected": False}
    items = [negative | {"sample_id": id, "analyte": name} for id in ids for name in analytes]
    batch = SimpleNamespace(
        id="bat_1",
        document=SimpleNamespace(
            analytes=dict.fromkeys(analytes, SimpleNamespace(loinc_code=None))
        ),
        state=SimpleNamespace(cohort=SimpleNamespace(sample_ids=ids)),
    )
    items = [CurrentResult(**item) for item in items]
    results = BatchResults.model_construct(revision=1, warnings=[], detection={}, items=items)
    return BatchFindings(batch, results).report(None, None, [])


@pytest.mark.parametrize(
    ("analytes", "codes"),
    [(["default"], ["94500-6"]), (["flu"], [None]), (["default", "flu"], [None, None])],
)
def test_the_services_loinc_code_goes_only_to_a_batch_that_names_no_analyte(analytes, codes):
    [specimen] = report(["a"], *analytes).specimens
    assert [line.assayed.loinc_code for line in specimen.lines] == codes


def test_hl7_names_the_lab_and_its_receiver():
    [text] = hl7.messages(report(["a"], "default"))
    validated(text)
    [header], [result] = fields(text, "MSH"), fields(text, "OBX")
    assert [unescaped(header[n]) for n in (4, 5, 6)] == ["A^B", "LIMS", "Ward"]
    assert header[7] == "20260301080000+0000" and unescaped(result[23]) == "Nord & Süd"
    assert [unescaped(note[3]) for note in fields(text, "NTE")] == ["Pooled.", "Weak | missed."]


def test_a_result_joins_the_labs_own_specimen_and_never_anothers():
    def known(id):
        identifier = [{"system": SYSTEM, "value": id}]
        resource = {"resourceType": "Specimen", "identifier": identifier, "status": "available"}
        return {"resource": resource, "request": {"method": "POST", "url": "Specimen"}}

    bundle = json.loads("".join(fhir.pieces(report(IDS, "default"), "transaction")))
    own = {"resourceType": "Bundle", "type": "transaction", "entry": [known("007"), known("s2")]}
    answers = routed(
        {"own": own, "first": bundle, "again": bundle, "all": "Observation", "tubes": "Specimen"}
    )
    tubes = {f"Specimen/{e['resource']['id']}": e["resource"] for e in answers["tubes"]}
    assert (len(tubes), len(answers["all"])) == (len(IDS) + 1, len(IDS))
    for entry in answers["all"]:
        specimen = entry["resource"]["specimen"]
        tube = tubes[specimen["reference"]]
        assert specimen["identifier"] in tube["identifier"]
        assert ("status" in tube) == (specimen["identifier"]["value"] == "007")
