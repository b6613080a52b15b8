"""Cepheid GeneXpert: its own export, with a block a cartridge, and sheets that quote its words."""

from collections.abc import Iterator
from dataclasses import replace

from app.labfiles.cells import Row, Sheet
from app.labfiles.readings.profile import Profile

_FIELDS = ("sample id", "test result", "status", "assay")


def _reshape(sheet: Sheet) -> Iterator[Sheet]:
    """Make a row of each `RESULT TABLE`. A cartridge has no well, so its sample names its pool."""
    rows: list[Row] = []
    for row in sheet.rows:
        key = row.at(0).lower()
        if key == "result table":
            rows.append(Row(row.line, [""] * len(_FIELDS)))
        elif rows and key in _FIELDS and not rows[-1].cells[_FIELDS.index(key)]:
            rows[-1].cells[_FIELDS.index(key)] = "; ".join(row.filled[1:])
    header = Row(0, ["Pool", "Result", "Status", "Assay"])
    yield replace(sheet, rows=[header, *rows], ends_mid_line=False) if rows else sheet


PROFILE = Profile(
    "Cepheid GeneXpert",
    signature=r"^genexpert\b|\tendpt\tanalyte result|\bmtb (?:not |trace )?detected",
    no_result_columns="endpt",
    # What follows the first clause is about resistance, and not about MTB.
    words={
        "mtb (?:trace )?detected[^?]* (?:not detected|indeterminate)[^?]*": "MTB DETECTED",
        "(?:mtb )?trace": "MTB Trace DETECTED",
    },
    reshape=_reshape,
)
