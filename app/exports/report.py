"""Results in a lab's terms: what a decode or a batch comes to, and FHIR and HL7 carry."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple

from app.core.schemas import Estimate
from app.exports.settings import ReportSettings
from poolwise_client.wording import NEGATIVE, NOT_TESTED, Outcome

#: Ids derive from this, so that a result fetched twice is filed once. It must never change.
_NAMESPACE = uuid.UUID("5d0c1f0e-6a4b-4c53-9a57-2f8e3b7d91c4")

POOLED_NEGATIVE = NEGATIVE._replace(
    snomed_code="895231008", snomed_term="Not detected in pooled specimen"
)
UNNAMED_TEST = "Result of pooled testing"
METHODS = {"pooled": "Tested in pools", "individual": "Tested alone", None: None}

#: In FHIR's words.
Status = Literal["registered", "preliminary", "final", "corrected", "cancelled"]


class Assayed(NamedTuple):
    """What was tested for."""

    name: str | None
    loinc_code: str | None


class Line(NamedTuple):
    """One sample's result for one analyte."""

    assayed: Assayed
    status: Status
    #: None while it is pending.
    outcome: Outcome | None
    basis: str | None
    probability: float | None
    issued: datetime
    notes: Sequence[str]
    #: Where Cts were used: a likely positive's own, and the limit of a negative in pools.
    ct: Estimate | None = None
    detection_limit_ct: float | None = None
    measured_ct: float | None = None

    def with_cts(self, measured: float | None, ct: Estimate | None, limit: float | None) -> "Line":
        """A Ct that was measured takes the place of the estimate."""
        if measured is not None:
            notes = [f"Ct when tested alone: {measured:g}.", *self.notes]
            return self._replace(measured_ct=measured, notes=notes)
        negative = self.outcome is not None and self.outcome.key == "negative"
        if negative and self.basis == "pooled" and limit is not None:
            note = f"A positive with a Ct above {limit:.1f}, tested alone, may have been missed."
            return self._replace(detection_limit_ct=limit, notes=[*self.notes, note])
        if negative or ct is None:
            return self
        note = f"Estimated Ct if tested alone: {ct.value:.1f} ({ct.low:.1f} to {ct.high:.1f})."
        return self._replace(ct=ct, notes=[*self.notes, note])


class Specimen(NamedTuple):
    sample_id: str
    lines: Sequence[Line]
    #: The batch's, when one of the lines last changed.
    revision: int = 0


@dataclass(frozen=True)
class Report:
    kind: Literal["decode", "batch"]
    #: Tells it from the reports that it replaces.
    id: str
    #: Shared with those, so that their results have the same ids.
    scope: str
    issued: datetime
    #: Of the whole cohort, though `specimens` may be a part of it.
    sample_ids: Sequence[str]
    specimens: Sequence[Specimen]

    def key(self, *names: str | None) -> uuid.UUID:
        """The lasting id of a sample, or of its result for an analyte."""
        return stable_id(self.scope, *names)


def stable_id(*names: str | None) -> uuid.UUID:
    id = _NAMESPACE
    for name in names:
        id = uuid.uuid5(id, name or "")
    return id


def status_of(outcome: Outcome | None, *, final: bool, corrected: bool = False) -> Status:
    """A reopened result is `corrected` too, as a LIMS lets nothing less replace a final one."""
    if corrected:
        return "corrected"
    if outcome is None:
        return "registered"
    if outcome is NOT_TESTED:
        return "cancelled"
    return "final" if final else "preliminary"


def with_basis(outcome: Outcome | None, basis: str | None) -> Outcome | None:
    return POOLED_NEGATIVE if outcome is NEGATIVE and basis == "pooled" else outcome


def notes_on(basis: str | None, codes: Sequence[str], *, reopened: bool = False) -> list[str]:
    """A warning's message may name other people's samples, so a result gets its code alone."""
    notes = ["The earlier result is withdrawn, and this one is not yet final."] if reopened else []
    if basis == "pooled":
        notes.append(ReportSettings.get().pooling_notice)
    if codes:
        notes.append(f"Warnings of this run: {', '.join(codes)}.")
    return notes
