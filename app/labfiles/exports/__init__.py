"""Exports of qPCR instruments and plate readers, found by what they hold and not by vendor.

Finders (`tables`, `plates`, `softmax`, `lists`, `rdml`) give each target's cells as they are
spelt, with the `notes` that the rest of their row (`margins`) or of the file (`asides`,
`leftovers`) makes on them. `accounting` chooses the results among them, `values` says what they
mean, and `reader` is the front.
"""

from app.labfiles.exports.reader import Channel, Export, read_export
from app.labfiles.exports.series import ExportOptions, Kind, Position, Reading, State

__all__ = [
    "Channel",
    "Export",
    "ExportOptions",
    "Kind",
    "Position",
    "Reading",
    "State",
    "read_export",
]
