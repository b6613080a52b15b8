"""Which targets of one export are read, under which cutoffs, and what each position measured."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

from app.designs.plate import Place
from app.labfiles.errors import FileError
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.readings import Channel, Export, Kind, Position, Reading
from app.labfiles.readings.interpretation import one_per_code
from app.labfiles.readings.model import Entry
from app.labfiles.readings.repeats import OnDisagreement, by_position, disagreement
from app.labfiles.words import fold, mentions
from app.readouts.files.schemas import ReadoutFileQuery
from app.readouts.measurements import DEFAULT_CT_CUTOFF, Measurement, Rules, State, Target


@dataclass
class MeasuredFile:
    """`channels` are the targets read, without the internal control."""

    export: Export
    channels: list[Channel]
    rules: Rules
    wells: dict[Position, list[Measurement]] = field(default_factory=dict)
    #: Those that are about no one target.
    warnings: list[Notice] = field(default_factory=list)
    #: Of the file's other targets, which are kept and have no say.
    others: dict[Position, list[Measurement]] = field(default_factory=dict)
    positive_elsewhere: list[Place] = field(default_factory=list)
    _added: list[tuple[Channel, Target, list[Notice]]] = field(default_factory=list)

    @cached_property
    def entries(self) -> dict[Position, Entry]:
        """A row for each position. A well that is a control for any target is one for all."""
        groups = (by_position(channel.readings) for channel in self.channels)
        run = self.export.same_run(self.channels[0].raw)
        marked = {e.position: e.control for raw in run for e in raw.entries if e.control}
        controls = self.export.controls | marked
        first = {at: rows[0].entry for group in groups for at, rows in group.items()}
        return {
            at: e._replace(control=e.control or controls.get(at, "")) for at, e in first.items()
        }

    def add(self, channel: Channel, target: Target, repeats: OnDisagreement | None) -> None:
        """Replicates that differ in sign leave their well unread, unless `repeats` refuses them."""
        _keep(channel, self.wells)
        conflicts = [
            group
            for group in by_position(channel.readings).values()
            if len({target.sign_of(_measurement(reading, channel)) for reading in group}) > 1
        ]
        self._added.append(
            (channel, target, [disagreement(conflicts, repeats)] if conflicts else [])
        )

    def warnings_at(self, positions: Container[Position]) -> list[Notice]:
        """One warning for each code, about the wells that the design uses.

        What holds for only some of the targets starts with their names.
        """
        concerned: dict[Notice, list[str]] = defaultdict(list)
        for channel, target, conflicts in self._added:
            late = _past_cutoff(channel, target, positions)
            for notice in dict.fromkeys([*channel.warnings_at(positions), *conflicts, *late]):
                concerned[notice].append(target.name or "")
        named = (
            Notice(each.code, f"{listing(names)}: {each.message}")
            if len(names) < len(self._added) and any(names)
            else each
            for each, names in concerned.items()
        )
        return one_per_code([*named, *self.warnings])

    def is_positive(self, position: Position) -> bool:
        seen = self.rules.observe(self.wells[position])
        return seen is not None and seen.sign == 1


def _past_cutoff(channel: Channel, target: Target, positions: Container[Position]) -> list[Notice]:
    late = [
        reading.position
        for reading in channel.readings
        if reading.position in positions and target.sign_of(_measurement(reading, channel)) == 0
        if any(flag.says == "positive" for flag in reading.entry.flags)
    ]
    message = f"The file calls these positive, but the cutoff does not: {listing(late)}."
    return [Notice("positive_past_cutoff", message)] if late else []


def measure_file(export: Export, asked: ReadoutFileQuery, beside: Sequence[str]) -> MeasuredFile:
    """`beside` are the targets that other analytes are read by."""
    if asked.ct_cutoff is not None and asked.threshold is not None:
        raise FileError("Give ct_cutoff for Cts or threshold for signals, not both.", "threshold")
    hint: Kind | None = "ct" if asked.ct_cutoff else None if asked.threshold is None else "signal"
    control = None
    if asked.internal_control and not _declined(export, asked.internal_control):
        control = export.channel(asked.internal_control, if_unclear=hint, option="internal_control")
    names = _targets(export, asked, control)
    read_too = [*filter(None, names), *beside]
    named = (export.channel(name, if_unclear=hint, beside=read_too) for name in names)
    channels = list({channel.target: channel for channel in named}.values())
    if control and control.target in [channel.target for channel in channels]:
        raise FileError("The internal control cannot also be the target.", "internal_control")
    if len({channel.kind for channel in channels}) > 1:
        raise FileError("Targets of different kinds cannot be combined.", "target")
    if not asked.internal_control:
        control = _evident_control(export, channels, asked, hint)

    # By name, so that nothing stored depends on the order in which they were asked for.
    read = [(each, _target(each, asked)) for each in sorted(channels, key=lambda c: c.target or "")]
    internal = _target(control, asked, asked.internal_control_cutoff) if control else None
    file = MeasuredFile(export, channels, Rules(tuple(target for _, target in read), internal))
    for channel, target in read:
        file.add(channel, target, asked.repeats)
    if control and internal:
        file.add(control, internal, asked.repeats if asked.internal_control else "invalid")
    used = {channel.target for channel in (*channels, control) if channel}
    unread = sorted(name for name in export.targets if name not in used)
    for channel in _readable(export, unread, channels[0], hint):
        _keep(channel, file.others)
    if not asked.internal_control:
        file.warnings += _about_internal_controls(file, unread)
    return file


def _declined(export: Export, name: str) -> bool:
    return fold(name) == "none" and "none" not in map(fold, export.targets)


def _evident_control(
    export: Export, channels: list[Channel], asked: ReadoutFileQuery, hint: Kind | None
) -> Channel | None:
    """A further target in the same wells that is plainly an internal control.

    Of several, it is the one that shows least, which clears the fewest pools.
    """
    names = set.intersection(*(_internal_controls(export, channel) for channel in channels))
    wells = {reading.position for channel in channels for reading in channel.readings}
    shown: list[tuple[int, Channel]] = []
    for name in sorted(names):
        try:
            control = export.channel(name, if_unclear=hint)
            target = _target(control, asked, asked.internal_control_cutoff)
        except FileError as error:
            raise FileError(
                f"{quote(name)} is taken as the internal control, unless internal_control=none."
                f" {error.message}",
                "internal_control",
            ) from None
        if beside := [r for r in control.readings if r.position in wells]:
            passed = {r.position for r in beside if target.sign_of(_measurement(r, control))}
            shown.append((len(passed), control))
    return min(shown, key=lambda pair: pair[0])[1] if shown else None


def _internal_controls(export: Export, channel: Channel) -> set[str]:
    run = () if channel.raw.is_internal_control else export.same_run(channel.raw)
    return {raw.name for raw in run if raw.name and raw.is_internal_control}


def _about_internal_controls(file: MeasuredFile, unread: list[str]) -> Iterator[Notice]:
    """Say which one was chosen where that leaves a well unread, and which were passed over."""
    if control := file.rules.internal_control:
        wells = (file.wells[p] for p, entry in file.entries.items() if not entry.control)
        negative = (well for well in wells if (seen := file.rules.observe(well)) and seen.sign == 0)
        if any(not (own := control.observe(well)) or not own.sign for well in negative):
            yield Notice(
                "internal_control_assumed",
                f"{quote(control.name or '')} was taken as the internal control. If it is not one,"
                " set internal_control=none.",
            )
    used = {name.partition(" (")[0] for name in [control.name] if name} if control else set()
    unused = [
        name
        for name in unread
        if mentions("internal_control", name) and name.partition(" (")[0] not in used
    ]
    if unused:
        yield Notice(
            "internal_control_unused",
            f"{listing(map(quote, unused))} looks like an internal control and was not checked."
            " Name it in internal_control.",
        )


def _targets(export: Export, asked: ReadoutFileQuery, control: Channel | None) -> list[str | None]:
    if not asked.target:
        rest = [name for name in export.targets if control and name != control.target]
        return [rest[0] if len(rest) == 1 else None]
    names: list[str | None] = []
    for name in asked.target:
        parts = [part.strip() for part in name.split(",")]
        listed = not export.matching(name) and all(map(export.matching, parts))
        names += parts if listed else [name]
    return list(dict.fromkeys(names))


def _readable(
    export: Export, names: list[str], read: Channel, hint: Kind | None
) -> Iterator[Channel]:
    """A target that nobody asked for is no cause to refuse a plate, nor to guess."""
    for name in names:
        with suppress(FileError):
            channel = export.channel(name, if_unclear=hint)
            if channel.raw.plate == read.raw.plate and not channel.kind_assumed:
                yield channel


def _keep(channel: Channel, wells: dict[Position, list[Measurement]]) -> None:
    replicates: Counter[Position] = Counter()
    for reading in channel.readings:
        replicates[reading.position] += 1
        measurement = _measurement(reading, channel, replicates[reading.position])
        wells.setdefault(reading.position, []).append(measurement)


def _measurement(reading: Reading, channel: Channel, replicate: int = 1) -> Measurement:
    is_call = channel.kind == "call"
    state: State = "detected" if is_call and reading.state == "value" else reading.state
    value = None if is_call else reading.value
    return Measurement(state, value, channel.target, replicate, reading.entry.omitted)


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
