from typing import Literal

from pydantic import Field

from app.core.schemas import LOINC_PATTERN
from app.core.settings import EnvSettings


class ReportSettings(EnvSettings):
    lab_name: str | None = Field(None, pattern=r"\S")
    pooling_notice: str = Field(
        "Tested in pools. Pooling dilutes each sample, so a weakly reactive sample that a test of"
        " its own would detect may be missed.",
        pattern=r"\S",
    )
    # No default: it would put a disease on the results of every lab that tests for another.
    loinc_code: str | None = Field(None, pattern=LOINC_PATTERN)
    fhir_specimen_system: str | None = Field(None, pattern=r"^[A-Za-z][A-Za-z0-9+.-]*:\S+$")
    fhir_negative_status: Literal["preliminary", "final"] = "preliminary"
    hl7_sending_facility: str | None = Field(None, max_length=20)
    hl7_receiving_application: str | None = Field(None, max_length=20)
    hl7_receiving_facility: str | None = Field(None, max_length=20)
