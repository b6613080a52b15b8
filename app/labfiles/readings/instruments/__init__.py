"""A file for each instrument family. Its `PROFILE` is found here, and needs no other mention."""

import importlib
import pkgutil
import re
from collections.abc import Sequence

from app.labfiles.cells import Sheet
from app.labfiles.readings.profile import GENERIC, Profile

PROFILES: list[Profile] = [
    importlib.import_module(f"{__name__}.{module.name}").PROFILE
    for module in pkgutil.iter_modules(__path__)
]


def outline(sheets: Sequence[Sheet]) -> str:
    """The sheets' names and their first and last lines, in which signatures are searched for."""
    lines = [sheet.name or "" for sheet in sheets]
    for sheet in sheets[:30]:
        rows = sheet.rows[:150] + sheet.rows[150:][-40:]
        lines += ("\t".join(row.filled[:40])[:500] for row in rows)
    return "\n".join(lines)


def recognise(text: str) -> Profile:
    """The profile whose signature comes first in `text`, or else the generic one."""
    found = ((re.search(each.signature, text, re.I | re.M), each) for each in PROFILES)
    starts = [(match.start(), profile) for match, profile in found if match]
    return min(starts, key=lambda pair: pair[0], default=(0, GENERIC))[1]
