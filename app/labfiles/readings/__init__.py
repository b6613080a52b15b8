"""The readings in an instrument's export, or in a technician's sheet.

`reader` is the entry point. It asks `instruments/` for the file's `profile`, which sets aside what
is no result. `generic/` finds the tables, grids and lists in the rest, `selection` decides which of
them are the results, and `interpretation` gives each cell its meaning.
"""

from app.labfiles.readings.interpretation import Channel, Reading
from app.labfiles.readings.model import ExportOptions, Kind, Position, State
from app.labfiles.readings.reader import Export, read_export

__all__ = [
    "Channel", "Export", "ExportOptions", "Kind", "Position", "Reading", "State", "read_export"
]  # fmt: skip
