"""A batch's warnings, in its own ids, rounds and wells."""

from collections.abc import Iterator, Mapping, Sequence

from app.batches.holding import RoundReadings
from app.batches.journal import State
from app.core.naming import Names
from app.labfiles.messages import Notice
from gt.rounds import RoundNotice, Standing


def warnings_of(
    state: State,
    read: Sequence[RoundReadings],
    standings: Mapping[str, Standing],
    remarks: Sequence[tuple[str | None, RoundNotice]],
) -> Iterator[Notice]:
    """Each says its round, and its analyte unless all share it."""
    said: dict[tuple[int | None, Notice], list[str | None]] = {}
    for each, readings in zip(state.rounds, read, strict=True):
        for name, warning in readings.warnings:
            said.setdefault((each.number, warning), []).append(name)
    found = [(name, notice) for name, each in standings.items() for notice in each.notices]
    for name, notice in (*remarks, *found):
        wells = () if notice.round is None else state.rounds[notice.round].design.names.addresses
        [warning] = Names(state.cohort.sample_ids, wells).warnings([notice])
        number = None if notice.round is None else notice.round + 1
        said.setdefault((number, warning), []).append(name)
    for (number, warning), names in said.items():
        where = [f"Round {number}"] if number else []
        where += [name for name in names if name and len(names) < len(standings)]
        yield Notice(warning.code, ": ".join(filter(None, (", ".join(where), warning.message))))


def read_without_a_tube(
    state: State, read: Sequence[RoundReadings]
) -> Iterator[tuple[str | None, RoundNotice]]:
    """A round run again with the tube in it still has that tube marked as absent."""
    for at, (each, readings) in enumerate(zip(state.rounds, read, strict=True)):
        pools = tuple(
            pool
            for pool, size in enumerate(readings.matrix.pool_sizes.tolist())
            if not size and len(each.design.matrix.members(pool))
            if any(readout.y[pool] == 1 for readout in readings.readouts.values())
        )
        if pools and each.absent:
            message = (
                "Some wells read positive, though their samples are marked absent. If those were"
                " tested after all, name them in an amendment's present."
            )
            yield None, RoundNotice("absent_yet_positive", message, (), pools, at)
