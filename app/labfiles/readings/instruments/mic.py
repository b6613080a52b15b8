"""Bio Molecular Systems Mic: a sheet a target, or the same sheets one after another as text."""

from collections.abc import Iterator
from dataclasses import replace

from app.labfiles.cells import Row, Sheet
from app.labfiles.readings.profile import Profile, match

#: These repeat the Cqs.
_OTHER_ANALYSES = r"(?:absolute|relative|standard|melt|hrm|allelic)\b.*"


def _reshape(sheet: Sheet) -> Iterator[Sheet]:
    starts, names = [0], [sheet.name]
    for index, row in enumerate(sheet.rows):
        if title := match("start worksheet - (?:analysis - )?(.+)", row.at(0)):
            starts.append(index + 1)
            names.append(title[1])
    for name, start, stop in zip(names, starts, [*starts[1:], None], strict=True):
        rows = [r for r in sheet.rows[start:stop] if not match(r"\w+ worksheet\b.*", r.at(0))]
        if not match(_OTHER_ANALYSES, name):
            yield replace(sheet, name=name, rows=_results(rows))


def _results(rows: list[Row]) -> list[Row]:
    """The table under the settings. `Excluded` is what stands beside any well with no Cq."""
    for index, header in enumerate(rows[:200]):
        headings = [cell.lower() for cell in header.cells]
        if "well" in headings and "cq" in headings:
            comments = [row for row in rows[:index] if match("comments?|notes?", row.at(0))]
            return comments + [_translated(row, headings.index("cq")) for row in rows[index:]]
    return rows


def _translated(row: Row, cq: int) -> Row:
    if row.at(cq) not in ("", "-1"):
        return row
    return row._replace(cells=["No Amp" if c.lower() == "excluded" else c for c in row.cells])


PROFILE = Profile(
    "Bio Molecular Systems Mic",
    signature=r"^cycling .+ result$|^data - cycling |^start worksheet - |\tcq\tefficiency\teffic",
    kind="ct",
    no_results=r"cycling .+ data?|(?!cycling ).*\b(?:data|information|profile|assays?|log"
    r"|temperatures?|identifier)\b.*",
    # A sheet's name is cut to 31 characters.
    title=r"cycling (?P<target>.+?)(?: r(?:e(?:s\w*)?)?)?",
    no_result_columns="efficiency.*|r²|.*concentration.*|colou?r",
    blank_is_no_ct=True,
    is_rotor=True,
    reshape=_reshape,
)
