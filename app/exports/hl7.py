"""A report as HL7 v2.5.1 `ORU^R01` messages. Each holds one sample, as it is about one person."""

import re
import uuid
from collections.abc import Iterator
from datetime import datetime

from app.exports.report import METHODS, UNNAMED_TEST, Line, Report, Specimen, Status, stable_id
from app.exports.settings import ReportSettings

MEDIA_TYPE = "x-application/hl7-v2+er7"

_STATUS: dict[Status, str] = {
    "registered": "P",
    "preliminary": "P",
    "final": "F",
    "corrected": "C",
    "cancelled": "X",
}
_SEPARATORS = {"|": "F", "^": "S", "~": "R", "\\": "E", "&": "T"}
# Also what may end a line, the spaces that a reader trims, and the "" that means null.
_SPECIAL = re.compile(r'[|^~\\&\x00-\x1f\x7f-\x9f\u2028\u2029]|^\s|\s\Z|^"(?="\Z)')


def escaped(text: str | None) -> str:
    r"""
    >>> print(escaped("a|b^c"), escaped('""'), escaped("é\r"))
    a\F\b\S\c \X22\" é\X0D\
    """

    def sequence(found: re.Match[str]) -> str:
        return "\\" + _SEPARATORS.get(found[0], f"X{found[0].encode().hex().upper()}") + "\\"

    return _SPECIAL.sub(sequence, text or "")


def messages(report: Report) -> Iterator[str]:
    for specimen in report.specimens:
        orders = (_order(report, specimen, at) for at in range(len(specimen.lines)))
        yield _header(report, specimen) + "".join(orders)


def _header(report: Report, specimen: Specimen) -> str:
    settings = ReportSettings.get()
    control_id = stable_id(report.scope, specimen.sample_id, "message", str(specimen.revision))
    fields = {
        2: "^~\\&",
        3: "poolwise",
        4: escaped(settings.hl7_sending_facility),
        5: escaped(settings.hl7_receiving_application),
        6: escaped(settings.hl7_receiving_facility),
        7: _time(max(line.issued for line in specimen.lines)),
        9: "ORU^R01^ORU_R01",
        10: _short(control_id),
        11: "P",
        12: "2.5.1",
        18: "UNICODE UTF-8",
    }
    # MSH-1 is the separator itself.
    return _segment("MSH", {number - 1: value for number, value in fields.items()})


def _order(report: Report, specimen: Specimen, at: int) -> str:
    """One for each analyte, since each has a status of its own."""
    line, sample_id = specimen.lines[at], escaped(specimen.sample_id)
    test, status, method = _test(line), _STATUS[line.status], METHODS[line.basis]
    request = {
        1: str(at + 1),
        2: sample_id,
        3: _short(report.key(specimen.sample_id, line.assayed.name)),
        4: test,
        22: _time(line.issued),
        25: status,
    }
    result = {
        1: "1",
        2: "CWE",
        3: test,
        5: _value(line),
        11: status,
        17: f"^{method}" if method else "",
        23: escaped(ReportSettings.get().lab_name),
    }
    notes = [text for note in line.notes for text in map(str.strip, note.splitlines()) if text]
    return "".join(
        [
            _segment("OBR", request),
            _segment("OBX", result),
            *(_segment("NTE", {1: str(n), 3: escaped(text)}) for n, text in enumerate(notes, 1)),
            _segment("SPM", {1: "1", 2: sample_id, 4: "USPEC^Source, Unspecified^HL70487"}),
        ]
    )


def _test(line: Line) -> str:
    name, loinc_code = line.assayed
    if loinc_code:
        return f"{loinc_code}^{escaped(name)}^LN"
    return f"{escaped(name or 'default')}^{escaped(name or UNNAMED_TEST)}^L"


def _value(line: Line) -> str:
    if line.outcome is None:
        return "pending^Pending^L"
    return f"{line.outcome.snomed_code}^{line.outcome.snomed_term}^SCT"


def _segment(name: str, fields: dict[int, str]) -> str:
    values = (fields.get(number, "") for number in range(1, max(fields) + 1))
    return "|".join([name, *values]).rstrip("|") + "\r"


def _time(moment: datetime) -> str:
    return f"{moment:%Y%m%d%H%M%S%z}"


def _short(id: uuid.UUID) -> str:
    """A control id may have 20 characters."""
    return id.hex[:20]
