"""A decode as a FHIR Bundle, in elements that R4 and R5 share."""

import uuid
from collections.abc import Iterator
from typing import Any

from pydantic_core import to_json

from app.decodes.findings import Finding, Findings
from app.exports.settings import ReportSettings
from poolwise_client.wording import NEGATIVE, NOT_TESTED

MEDIA_TYPE = "application/fhir+json"

#: Ids derive from this, so that a Bundle fetched twice is filed once. It must never change.
_NAMESPACE = uuid.UUID("5d0c1f0e-6a4b-4c53-9a57-2f8e3b7d91c4")
_LABORATORY = {
    "system": "http://terminology.hl7.org/CodeSystem/observation-category",
    "code": "laboratory",
    "display": "Laboratory",
}


def pieces(findings: Findings, loinc_code: str | None) -> Iterator[str]:
    """The Bundle's JSON, an Observation at a time."""
    settings, decode = ReportSettings.get(), findings.decode
    bundle_id = uuid.uuid5(_NAMESPACE, decode.id)
    bundle = {
        "resourceType": "Bundle",
        "id": bundle_id,
        "identifier": {"system": "urn:poolwise:decode", "value": decode.id},
        "type": "collection",
        "timestamp": decode.finished_at,
    }
    shared = _shared(findings, loinc_code or settings.loinc_code, settings.lab_name)
    # A warning's message may name other people's samples, so an Observation gets its code alone.
    codes = ", ".join(findings.codes)
    notes = [settings.pooling_notice, *([f"Warnings of this run: {codes}."] if codes else [])]
    whose = {"file_seen_before", "samples_moved"}.isdisjoint(findings.codes)
    negative_status = settings.fhir_negative_status if whose else "preliminary"
    yield to_json(bundle).decode()[:-1] + ',"entry":['
    for finding in findings:
        id = uuid.uuid5(bundle_id, finding.sample.id)
        observation = {
            "resourceType": "Observation",
            "id": id,
            "identifier": [
                {"system": "urn:poolwise:result", "value": f"{decode.id}/{finding.sample.id}"}
            ],
            "status": _status(finding, negative_status),
            **shared,
            **_result(finding, settings.fhir_specimen_system, notes),
        }
        entry = to_json({"fullUrl": id.urn, "resource": observation}).decode()
        yield f",{entry}" if finding.position else entry
    yield "]}"


def _shared(findings: Findings, loinc_code: str | None, lab_name: str | None) -> dict[str, Any]:
    code: dict[str, Any] = {"text": "Result of pooled testing"}
    if loinc_code:
        code = {"coding": [{"system": "http://loinc.org", "code": loinc_code}]}
    return {
        "category": [{"coding": [_LABORATORY]}],
        "code": code,
        "issued": findings.decode.finished_at,
        **({"performer": [{"type": "Organization", "display": lab_name}]} if lab_name else {}),
    }


def _status(finding: Finding, negative_status: str) -> str:
    if finding.basis == "individual":
        return "final"
    if finding.outcome is NOT_TESTED:
        return "cancelled"
    return negative_status if finding.outcome is NEGATIVE else "preliminary"


def _result(finding: Finding, specimen_system: str | None, notes: list[str]) -> dict[str, Any]:
    outcome, pooled = finding.outcome, finding.basis == "pooled"
    coding = {
        "system": "http://snomed.info/sct",
        "code": outcome.snomed_code,
        "display": outcome.snomed_term,
    }
    system = {"system": specimen_system} if specimen_system else {}
    elements: dict[str, Any] = {
        "specimen": {"type": "Specimen", "identifier": {**system, "value": finding.sample.id}},
        "valueCodeableConcept": {"coding": [coding], "text": outcome.snomed_term},
        "method": {"text": "Tested in pools" if pooled else "Tested alone"},
    }
    if outcome is NOT_TESTED:
        del elements["method"]
    elif pooled:
        elements["note"] = [{"text": note} for note in notes]
    if finding.probability is not None:
        value = round(finding.probability, 6)
        elements["component"] = [
            {
                "code": {"text": "Probability that the sample holds the target"},
                "valueQuantity": {
                    "value": value,
                    "system": "http://unitsofmeasure.org",
                    "code": "1",
                },
            }
        ]
    return elements
