"""Which targets of one export are read, under which cutoffs, and what each position measured."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from app.labfiles.errors import FileError
from app.labfiles.exports import Channel, Export, Kind, Position, Reading
from app.labfiles.exports.repeats import OnDisagreement, by_position, disagreement
from app.labfiles.messages import Notice, listing, quote
from app.readouts.files.schemas import ReadoutFileQuery
from app.readouts.measurements import DEFAULT_CT_CUTOFF, Measurement, Rules, State, Target

_INTERNAL_CONTROL = re.compile(r"(?<![a-z])(?:ipc|ic|internal.control|ms2)(?![a-z])", re.IGNORECASE)


@dataclass
class MeasuredFile:
    """`channels` are the targets read, without the internal control."""

    channels: list[Channel]
    rules: Rules
    wells: dict[Position, list[Measurement]] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    #: Of the file's other targets, which are kept and have no say.
    others: dict[Position, list[Measurement]] = field(default_factory=dict)

    @cached_property
    def readings(self) -> dict[Position, Reading]:
        """A row for each position, which tells what else the file says of it."""
        groups = (by_position(channel.readings) for channel in self.channels)
        return {position: rows[0] for group in groups for position, rows in group.items()}

    def add(self, channel: Channel, target: Target, repeats: OnDisagreement) -> None:
        """Replicates that differ in sign are refused, unless `repeats` leaves their well unread."""
        _keep(channel, self.wells)
        conflicts = [
            group
            for group in by_position(channel.readings).values()
            if len({target.sign_of(_measurement(reading, channel)) for reading in group}) > 1
        ]
        notices = channel.warnings + ([disagreement(conflicts, repeats)] if conflicts else [])
        several = len(self.rules.targets) > 1 or self.rules.internal_control
        prefix = f"{target.name}: " if several else ""
        self.warnings += [Notice(each.code, prefix + each.message) for each in notices]

    def is_positive(self, position: Position) -> bool:
        seen = self.rules.observe(self.wells[position])
        return seen is not None and seen.sign == 1


def measure_file(export: Export, asked: ReadoutFileQuery) -> MeasuredFile:
    if asked.ct_cutoff is not None and asked.threshold is not None:
        raise FileError("Give ct_cutoff for Cts or threshold for signals, not both.", "threshold")
    hint: Kind | None = "ct" if asked.ct_cutoff else None if asked.threshold is None else "signal"
    control = None
    if asked.internal_control:
        control = export.channel(asked.internal_control, if_unclear=hint, option="internal_control")
    named = (export.channel(name, if_unclear=hint) for name in _targets(export, asked, control))
    channels = list({channel.target: channel for channel in named}.values())
    if control and control.target in [channel.target for channel in channels]:
        raise FileError("The internal control cannot also be the target.", "internal_control")
    if len({channel.kind for channel in channels}) > 1:
        raise FileError("Targets of different kinds cannot be combined.", "target")

    # By name, so that nothing stored depends on the order in which they were asked for.
    read = [(each, _target(each, asked)) for each in sorted(channels, key=lambda c: c.target or "")]
    internal = _target(control, asked, asked.internal_control_cutoff) if control else None
    file = MeasuredFile(channels, Rules(tuple(target for _, target in read), internal))
    for channel, target in read:
        file.add(channel, target, asked.repeats)
    if control and internal:
        file.add(control, internal, asked.repeats)
    used = {channel.target for channel in (*channels, control) if channel}
    unread = sorted(name for name in export.targets if name not in used)
    for channel in _readable(export, unread, channels[0], hint):
        _keep(channel, file.others)
    if control is None and (unused := list(filter(_INTERNAL_CONTROL.search, unread))):
        file.warnings.append(
            Notice(
                "internal_control_unused",
                f"{listing(map(quote, unused))} looks like an internal control and was not checked."
                " Name it in internal_control.",
            )
        )
    return file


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


def _readable(
    export: Export, names: list[str], read: Channel, hint: Kind | None
) -> Iterator[Channel]:
    """A target that nobody asked for is no cause to refuse a plate, nor to guess."""
    for name in names:
        with suppress(FileError):
            channel = export.channel(name, if_unclear=hint)
            if channel.plate == read.plate and not channel.kind_assumed:
                yield channel


def _keep(channel: Channel, wells: dict[Position, list[Measurement]]) -> None:
    replicates: Counter[Position] = Counter()
    for reading in channel.readings:
        replicates[reading.position] += 1
        measurement = _measurement(reading, channel, replicates[reading.position])
        wells.setdefault(reading.position, []).append(measurement)


def _measurement(reading: Reading, channel: Channel, replicate: int = 1) -> Measurement:
    if channel.kind != "call":
        return Measurement(reading.state, reading.value, channel.target, replicate, reading.omitted)
    state: State = "detected" if reading.state == "value" else reading.state
    return Measurement(state, None, channel.target, replicate, reading.omitted)


def _target(channel: Channel, asked: ReadoutFileQuery, own_cutoff: float | None = None) -> Target:
    cutoff = own_cutoff or _cutoff(channel, asked)
    return Target(channel.target, channel.kind, None if channel.kind == "call" else cutoff)


def _cutoff(channel: Channel, asked: ReadoutFileQuery) -> float:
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
