"""Wells that an export lists more than once."""

from collections.abc import Iterable
from typing import Literal

from app.labfiles.errors import FileError
from app.labfiles.messages import Notice, listing
from app.labfiles.readings.interpretation import Reading
from app.labfiles.readings.model import Position

OnDisagreement = Literal["refuse", "invalid"]


def by_position(readings: Iterable[Reading]) -> dict[Position, list[Reading]]:
    """The distinct readings of each position. A repeat that the operator omitted has no say."""
    groups: dict[Position, dict[object, Reading]] = {}
    for reading in readings:
        group = groups.setdefault(reading.position, {})
        group.setdefault((reading.value, reading.state, reading.entry.omitted), reading)
    return {
        position: [r for r in group.values() if not r.entry.omitted] or list(group.values())
        for position, group in groups.items()
    }


def disagreement(groups: list[list[Reading]], policy: OnDisagreement | None) -> Notice:
    """The warning under which repeats that disagree are invalid.

    By default those that the file does not plan are refused, as they may be of another run.
    """
    unplanned = [group for group in groups if not all(r.entry.planned for r in group)]
    if refused := {"refuse": groups, "invalid": [], None: unplanned}[policy]:
        raise FileError(
            f"Repeated wells disagree: {_wells(refused, 12)}. Correct the file, or set"
            " repeats=invalid to leave them unread.",
            "repeats",
        )
    return Notice(
        "repeats_disagree", f"Replicates disagree, so these are invalid: {_wells(groups, 96)}."
    )


def _wells(groups: list[list[Reading]], most: int) -> str:
    return listing(
        (f"{g[0].position} ({listing((r.entry.where for r in g), 4)})" for g in groups), most
    )


def settle(
    readings: Iterable[Reading], policy: OnDisagreement | None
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
    warnings = [disagreement(conflicts, policy)] if conflicts else []
    if repeated:
        warnings.append(
            Notice("repeated_wells", f"Listed with more than one value: {listing(repeated)}.")
        )
    return settled, warnings
