"""From one export to a call for each of its wells: cutoffs, repeats, and several targets."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from app.files.options import ReadoutFileQuery
from app.labfiles.errors import FileError, Remark, listing, quote
from app.labfiles.exports import Channel, Export, Kind, Position, Reading
from app.labfiles.exports.repeats import by_position, disagreement
from app.readouts.interpret import DEFAULT_CT_CUTOFF, read_ct, read_signal

_INTERNAL_CONTROL = re.compile(r"(?<![a-z])(?:ipc|ic|internal.control|ms2)(?![a-z])", re.IGNORECASE)


class Called(NamedTuple):
    """1, 0, or None for no reading, with the reading behind it."""

    call: int | None
    reading: Reading


@dataclass
class CalledFile:
    """`targets` has the calls of each target read; `internal_control` those of that target."""

    channels: list[Channel]
    targets: list[dict[Position, Called]]
    internal_control: dict[Position, Called] | None
    warnings: list[Remark] = field(default_factory=list)

    @property
    def kind(self) -> Kind:
        return self.channels[0].kind

    @property
    def positions(self) -> list[Position]:
        return list(dict.fromkeys(position for calls in self.targets for position in calls))

    def combined(self, position: Position) -> Called | None:
        """Positive if any target is; negative only if all are. None where one is not listed."""
        calls = [target[position] for target in self.targets if position in target]
        positive = next((called for called in calls if called.call), None)
        if positive or len(calls) < len(self.targets):
            return positive
        return next((called for called in calls if called.call is None), calls[0])

    def internal_control_failed(self, position: Position) -> bool:
        if self.internal_control is None:
            return False
        return position not in self.internal_control or not self.internal_control[position].call


def call_file(export: Export, asked: ReadoutFileQuery) -> CalledFile:
    if asked.ct_cutoff is not None and asked.threshold is not None:
        raise FileError("Give ct_cutoff for Cts or threshold for signals, not both.", "threshold")
    hint: Kind | None = "ct" if asked.ct_cutoff else None if asked.threshold is None else "signal"
    control = None
    if asked.internal_control:
        control = export.channel(asked.internal_control, if_unclear=hint, option="internal_control")
    channels = [export.channel(name, if_unclear=hint) for name in _targets(export, asked, control)]
    if control and control.target in [channel.target for channel in channels]:
        raise FileError("The internal control cannot also be the target.", "internal_control")
    if len({channel.kind for channel in channels}) > 1:
        raise FileError("Targets of different kinds cannot be combined.", "target")

    warnings: list[Remark] = []
    several = len(channels) > 1 or control is not None
    calls = [_call_channel(channel, asked, None, several, warnings) for channel in channels]
    checks = (
        None
        if control is None
        else _call_channel(control, asked, asked.internal_control_cutoff, True, warnings)
    )
    unread = set(export.targets) - {channel.target for channel in channels}
    if control is None and (unused := sorted(filter(_INTERNAL_CONTROL.search, unread))):
        warnings.append(
            Remark(
                "internal_control_unused",
                f"{listing(map(quote, unused))} looks like an internal control and was not checked."
                " Name it in internal_control.",
            )
        )
    return CalledFile(channels, calls, checks, warnings)


def _targets(export: Export, asked: ReadoutFileQuery, control: Channel | None) -> list[str | None]:
    if not asked.target:
        rest = [name for name in export.targets if control and name != control.target]
        return [rest[0] if len(rest) == 1 else None]
    names: list[str | None] = []
    for name in asked.target:
        parts = [part.strip() for part in name.split(",")]
        listed = name not in export.targets and set(parts) <= set(export.targets)
        names += parts if listed else [name]
    return list(dict.fromkeys(names))


def _call_channel(
    channel: Channel,
    asked: ReadoutFileQuery,
    own_limit: float | None,
    named: bool,
    warnings: list[Remark],
) -> dict[Position, Called]:
    limit = own_limit or _limit(channel, asked)
    calls, conflicts = {}, []
    for position, group in by_position(channel.readings).items():
        outcomes = {_call(reading, channel.kind, limit) for reading in group}
        if len(outcomes) > 1:
            conflicts.append(group)
            calls[position] = Called(None, group[0]._replace(value=None))
        else:
            calls[position] = Called(outcomes.pop(), group[0])
    remarks = channel.warnings + ([disagreement(conflicts, asked.repeats)] if conflicts else [])
    prefix = f"{channel.target}: " if named else ""
    warnings += [Remark(code, prefix + message) for code, message in remarks]
    return calls


def _limit(channel: Channel, asked: ReadoutFileQuery) -> float:
    if channel.kind_assumed:
        raise FileError(
            "Nothing in the file says whether its numbers are Cts or signals. Set ct_cutoff if they"
            " are Cts, or threshold if they are signals.",
            "threshold",
        )
    if channel.kind == "signal":
        if asked.threshold is None:
            raise FileError(
                "The file holds signals. Set threshold, at or above which a pool is positive.",
                "threshold",
            )
        return asked.threshold
    if asked.threshold is not None:
        held = "Cts, which take ct_cutoff" if channel.kind == "ct" else "calls, which take none"
        raise FileError(
            f"threshold is for signals, and the file holds {held}. If they are signals after all,"
            " set kind=signal.",
            "threshold",
        )
    return asked.ct_cutoff or DEFAULT_CT_CUTOFF


def _call(reading: Reading, kind: Kind, limit: float) -> int | None:
    if reading.state != "value":
        return {"not_detected": 0, "over_range": 1, "invalid": None}[reading.state]
    if kind == "call":
        return 1
    return read_ct(reading.value, limit) if kind == "ct" else read_signal(reading.value, limit)
