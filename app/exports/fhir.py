"""A report as a FHIR Bundle, in elements that R4 and R5 share."""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, Literal
from urllib.parse import quote

from pydantic_core import to_json

from app.exports.report import METHODS, UNNAMED_TEST, Assayed, Line, Report, stable_id
from app.exports.settings import ReportSettings

MEDIA_TYPE = "application/fhir+json"

BundleType = Literal["collection", "transaction"]
Json = dict[str, Any]

_LABORATORY = {
    "system": "http://terminology.hl7.org/CodeSystem/observation-category",
    "code": "laboratory",
    "display": "Laboratory",
}
_PENDING = {
    "system": "http://terminology.hl7.org/CodeSystem/data-absent-reason",
    "code": "temp-unknown",
    "display": "Temporarily Unknown",
}
_PLAIN_ID = re.compile(r"[\w.:/-]+", re.ASCII)


def pieces(report: Report, type: BundleType) -> Iterator[str]:
    """The Bundle's JSON, an entry at a time."""
    bundle = {
        "resourceType": "Bundle",
        "id": stable_id(report.id),
        "identifier": {"system": f"urn:poolwise:{report.kind}", "value": report.id},
        "type": type,
        "timestamp": report.issued,
    }
    yield to_json(bundle).decode()[:-1]
    entries = _transaction(report) if type == "transaction" else _collection(report)
    for at, entry in enumerate(entries):
        yield ("," if at else ',"entry":[') + to_json(entry).decode()
    # FHIR allows no empty list.
    yield "]}" if report.specimens else "}"


def _collection(report: Report) -> Iterator[Json]:
    for sample_id, [line], _ in report.specimens:
        id = report.key(sample_id)
        identifier = {"system": "urn:poolwise:result", "value": f"{report.id}/{sample_id}"}
        specimen = {"type": "Specimen", "identifier": _label(sample_id)}
        yield {"fullUrl": id.urn, "resource": _observation(line, identifier, specimen) | {"id": id}}


def _transaction(report: Report) -> Iterator[Json]:
    """Conditional requests, since many servers let no client choose a resource's id."""
    spellings = Counter(id.casefold() for id in report.sample_ids)
    for sample_id, lines, _ in report.specimens:
        key, label = report.key(sample_id), _label(sample_id)
        own = {"system": "urn:poolwise:specimen", "value": str(key)}
        # Servers differ on case and on a search's separators, and might find another's specimen.
        plain = _PLAIN_ID.fullmatch(sample_id) and spellings[sample_id.casefold()] == 1
        known_by = label if "system" in label and plain else own
        yield {
            "fullUrl": key.urn,
            "resource": {"resourceType": "Specimen", "identifier": [label, own]},
            "request": {"method": "POST", "url": "Specimen", "ifNoneExist": _search(known_by)},
        }
        specimen = {"reference": key.urn, "type": "Specimen", "identifier": label}
        for line in lines:
            id = report.key(sample_id, line.assayed.name)
            identifier = {"system": "urn:poolwise:result", "value": str(id)}
            yield {
                "fullUrl": id.urn,
                "resource": _observation(line, identifier, specimen),
                "request": {"method": "PUT", "url": f"Observation?{_search(identifier)}"},
            }


def _label(sample_id: str) -> Json:
    system = ReportSettings.get().fhir_specimen_system
    return {**({"system": system} if system else {}), "value": sample_id}


def _search(identifier: Json) -> str:
    return "identifier=" + "|".join(quote(identifier[part], ":/") for part in ("system", "value"))


def _observation(line: Line, identifier: Json, specimen: Json) -> Json:
    lab_name, method = ReportSettings.get().lab_name, METHODS[line.basis]
    elements = {
        "resourceType": "Observation",
        "identifier": [identifier],
        "status": line.status,
        "category": [{"coding": [_LABORATORY]}],
        "code": _code(line.assayed),
        "issued": line.issued,
        "performer": lab_name and [{"type": "Organization", "display": lab_name}],
        "specimen": specimen,
        **_value(line),
        "method": method and {"text": method},
        "note": [{"text": note} for note in line.notes],
        "component": list(_components(line)),
    }
    return {name: value for name, value in elements.items() if value}


def _code(assayed: Assayed) -> Json:
    if not assayed.loinc_code:
        return {"text": assayed.name or UNNAMED_TEST}
    coding = {"coding": [{"system": "http://loinc.org", "code": assayed.loinc_code}]}
    return coding | ({"text": assayed.name} if assayed.name else {})


def _value(line: Line) -> Json:
    if line.outcome is None:
        return {"dataAbsentReason": {"coding": [_PENDING], "text": "Pending"}}
    code, term = line.outcome.snomed_code, line.outcome.snomed_term
    coding = {"system": "http://snomed.info/sct", "code": code, "display": term}
    return {"valueCodeableConcept": {"coding": [coding], "text": term}}


def _components(line: Line) -> Iterator[Json]:
    if line.measured_ct is not None:
        yield _component("Ct of the sample tested alone", line.measured_ct, 3)
    if line.probability is not None:
        yield _component("Probability that the sample holds the target", line.probability, 6)
    if line.ct is not None:
        yield _component("Estimated Ct of the sample tested alone", line.ct.value, 2)
    if line.detection_limit_ct is not None:
        yield _component(
            "Ct above which a positive may have been missed", line.detection_limit_ct, 2
        )


def _component(text: str, value: float, places: int) -> Json:
    quantity = {"value": round(value, places), "system": "http://unitsofmeasure.org", "code": "1"}
    return {"code": {"text": text}, "valueQuantity": quantity}
