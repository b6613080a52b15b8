"""Seegene Viewer, whose rows may have a sign under `Ct` and the Ct under the blank beside it."""

from collections.abc import Iterator
from dataclasses import replace

from app.labfiles.cells import Sheet
from app.labfiles.readings.headings import ct_target
from app.labfiles.readings.profile import Profile


def _reshape(sheet: Sheet) -> Iterator[Sheet]:
    rows = list(sheet.rows)
    for index, row in enumerate(rows[:20]):
        for column, heading in enumerate(row.cells[:-1]):
            signs = {below.at(column) for below in rows[index + 1 : index + 50]}
            if ct_target(heading) == "" and not row.at(column + 1) and signs & {"+", "-"}:
                cells = [*row.cells[:column], "Call", heading, *row.cells[column + 2 :]]
                rows[index] = row._replace(cells=cells)
    yield replace(sheet, rows=rows)


PROFILE = Profile("Seegene Viewer", r"\tauto\s+interpretation\b", kind="ct", reshape=_reshape)
