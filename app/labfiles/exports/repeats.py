"""Wells that an export lists more than once."""

from collections.abc import Iterable
from typing import Literal

from app.labfiles.errors import FileError
from app.labfiles.exports.series import Position, Reading
from app.labfiles.messages import Notice, listing

OnDisagreement = Literal["refuse", "invalid"]


def by_position(readings: Iterable[Reading]) -> dict[Position, list[Reading]]:
    """The distinct readings of each position. A repeat that the operator omitted has no say."""
    groups: dict[Position, dict[object, Reading]] = {}
    for reading in readings:
        group = groups.setdefault(reading.position, {})
        group.setdefault((reading.value, reading.state, reading.omitted), reading)
    return {
        position: [r for r in group.values() if not r.omitted] or list(group.values())
        for position, group in groups.items()
    }


def disagreement(groups: list[list[Reading]], policy: OnDisagreement) -> Notice:
    """Refuse repeats that disagree, or give the warning under which they are invalid."""
    wells = listing(
        (f"{group[0].position} ({listing((r.where for r in group), 4)})" for group in groups), 12
    )
    if policy == "refuse":
        raise FileError(
            f"Repeated wells disagree: {wells}. Correct the file, or set repeats=invalid to leave"
            " them unread.",
            "repeats",
        )
    return Notice("repeats_disagree", f"Repeated wells disagree, so they are invalid: {wells}.")


def settle(
    readings: Iterable[Reading], policy: OnDisagreement
) -> tuple[list[Reading], list[Notice]]:
    """One reading a position, but for repeats that differ only in their numbers."""
    settled, conflicts, repeated = [], [], []
    for position, group in by_position(readings).items():
        if len({reading.state for reading in group}) > 1:
            conflicts.append(group)
            group = [group[0]._replace(value=None, state="invalid")]
        elif len(group) > 1:
            repeated.append(position)
        settled += group
    remarks = [disagreement(conflicts, policy)] if conflicts else []
    if repeated:
        remarks.append(
            Notice("repeated_wells", f"Listed with more than one value: {listing(repeated)}.")
        )
    return settled, remarks
