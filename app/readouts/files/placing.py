"""Which pool or control of the design each position in a file is."""

from collections import defaultdict

from app.designs.plate import Place
from app.designs.store import StoredDesign
from app.labfiles.errors import FileError
from app.labfiles.messages import Notice, counted, listing, quote
from app.labfiles.readings import Position
from app.labfiles.readings.model import Entry
from app.labfiles.readings.positions import names_negative_control, pool_number, without_replicate
from app.labfiles.wells import parse_address
from app.readouts.controls import controls_of
from app.readouts.files.schemas import ReadoutFileQuery
from app.readouts.files.targets import MeasuredFile


def place_file(
    design: StoredDesign, file: MeasuredFile, asked: ReadoutFileQuery, plate: int | None
) -> dict[Place, Position]:
    """The file's position for each place that it covers. `plate` is None where not said."""
    tubes = _control_tubes(design, asked)
    if file.channels[0].raw.layout == "list":
        return _by_line(design, file, plate, tubes)
    plate = _plate(design, file, asked, plate)
    entries = file.entries
    placed: dict[Place, Position] = {}
    strays, controls = [], controls_of(design)
    for position, entry in entries.items():
        place = _place(design, position, plate, tubes)
        if place not in design.pool_index and place not in controls:
            strays.append(position)
        elif placed.setdefault(place, position) != position:
            raise FileError(f"The file gives one pool twice, as {placed[place]} and as {position}.")
        if asked.well_column is None:
            _check_pool_beside(design, place, entry)
    flagged = [
        p for place, p in placed.items() if entries[p].control and place in design.pool_index
    ]
    if asked.well_column is None:
        _check_names(design, file, placed, plate, tubes)
    _check_strays(design, file, strays, flagged)
    if file.export.profile.is_rotor:
        _check_rotor(design, file, placed)
    file.positive_elsewhere = [
        _place(design, position, plate, tubes)
        for position in strays
        if position.well and file.is_positive(position) and not entries[position].control
    ]
    return placed


def _plate(
    design: StoredDesign, file: MeasuredFile, asked: ReadoutFileQuery, said: int | None
) -> int:
    plates = {plate for plate, _ in design.document.places}
    own = file.channels[0].raw.plate
    if own not in plates and file.channels[0].raw.plate_is_ours and not asked.plate:
        raise FileError(
            f"The file says that it is Pools{own}, a plate that this design lacks. If it is this"
            " design's after all, set plate.",
            "plate",
        )
    if len(plates) == 1:
        return min(plates)
    own = own if own in plates else None
    if said and own and said != own and not asked.plate:
        raise FileError(
            f"The file says that it is plate {own}, but was sent as plate {said}. Send the files in"
            " plate order, or set plate for each.",
            "plate",
        )
    unplaced = all(position.well and not position.plate for position in file.entries)
    if not (said or own) and unplaced and asked.allow_missing:
        raise FileError(f"This design has {len(plates)} plates. Set plate to this file's.", "plate")
    return said or own or 1


def _place(design: StoredDesign, position: Position, plate: int, tubes: dict[int, Place]) -> Place:
    if position.well is None:
        number, places = position.number or 0, design.document.places
        return tubes.get(number) or (places[number - 1] if number <= len(places) else (0, ""))
    wells = design.document.plate.wells
    if not position.well.fits(wells):
        raise FileError(
            f"The file has well {position.well}, but this design is on a {wells}-well plate."
        )
    return position.plate or plate, str(position.well)


def _control_tubes(design: StoredDesign, asked: ReadoutFileQuery) -> dict[int, Place]:
    tubes = {}
    for text in asked.control:
        well, _, tube = text.rpartition(":")
        address = parse_address(well)
        place = address and (address[0] or 1, str(address[1]))
        if not place or place not in controls_of(design):
            raise FileError(f"{well} is not one of this design's control wells.", "control")
        if int(tube) <= design.matrix.n_pools or int(tube) in tubes:
            raise FileError(
                f"Tube {int(tube)} is a pool or another control: the pools are tubes 1 to"
                f" {design.matrix.n_pools}.",
                "control",
            )
        tubes[int(tube)] = place
    return tubes


def _by_line(
    design: StoredDesign, file: MeasuredFile, plate: int | None, tubes: dict[int, Place]
) -> dict[Place, Position]:
    """A bare list must fit exactly: with one value missing, every later one would be misplaced."""
    places = [place for place in design.document.places if plate in (None, place[0])]
    places += [tubes[tube] for tube in sorted(tubes) if plate in (None, tubes[tube][0])]
    if len(file.entries) != len(places):
        owner = "this design" if plate is None else f"plate {plate}"
        raise FileError(
            f"The file lists {counted(len(file.entries), 'value')}, not counting blank lines;"
            f" {owner} has {counted(len(places), 'pool')}{' and controls' if tubes else ''}."
            " Give each its value, or add"
            " a column of wells."
        )
    return dict(zip(places, file.entries, strict=True))


def _check_pool_beside(design: StoredDesign, place: Place, entry: Entry) -> None:
    index = design.pool_index.get(place)
    if entry.pool is not None and (index is None or index + 1 != entry.pool):
        held = "no pool" if index is None else f"pool {index + 1}"
        raise FileError(
            f"At {entry.where} the file has pool {entry.pool} in well {entry.position}, where"
            f" the design has {held}. Set well_column to the heading of the column to go by.",
            "well_column",
        )


def _check_names(
    design: StoredDesign,
    file: MeasuredFile,
    placed: dict[Place, Position],
    plate: int,
    tubes: dict[int, Place],
) -> None:
    """Names such as `P7` may be anyone's, so they count only if the design has such pools."""
    named = [r for r in file.entries.values() if r.sample and r.position.well and not r.control]
    numbers = [pool_number(without_replicate(r.sample)) for r in named]
    short = [(r, n) for r, n in zip(named, numbers, strict=True) if n and r.sample[0] in "Pp"]
    if 2 * len(short) > len(named) and max(n for _, n in short) <= design.matrix.n_pools:
        for entry, number in short:
            place = _place(design, entry.position, plate, tubes)
            _check_pool_beside(design, place, entry._replace(pool=number))
    pools = {position for place, position in placed.items() if place in design.pool_index}
    wells: dict[str, list[Position]] = defaultdict(list)
    for entry in named:
        wells[without_replicate(entry.sample)].append(entry.position)
    shared = [(name, same) for name, same in wells.items() if len(pools.intersection(same)) > 1]
    if len(wells) >= len(pools) > 0 and 2 * sum(len(same) for _, same in shared) > len(pools):
        name, same = shared[0]
        raise FileError(
            f"The file has {quote(name)} in wells {listing(same, 4)}, where the design has"
            " different pools. Set well_column to the heading of the column to go by.",
            "well_column",
        )


def _check_rotor(design: StoredDesign, file: MeasuredFile, placed: dict[Place, Position]) -> None:
    """A rotor's tubes are counted along the plate's rows, which must be the pools' own order."""
    pools = [placed[place] for place in design.document.places if place in placed]
    if pools != sorted(pools, key=lambda at: at.order) and not all(
        file.entries[at].pool for at in pools
    ):
        message = (
            "The rotor's tubes were counted along the plate's rows, but this design's pools are in"
            " another order. Name the samples Pool 1, Pool 2 and so on, and set well_column."
        )
        file.warnings.append(Notice("plate_size_assumed", message))


def _check_strays(
    design: StoredDesign, file: MeasuredFile, strays: list[Position], flagged: list[Position]
) -> None:
    """Positions that are no pool may be the plate's other work, or a sign of the wrong design."""
    n_pools = design.matrix.n_pools
    numbered = [position for position in strays if position.well is None]
    if numbered and file.channels[0].raw.numbers_pools:
        raise FileError(
            f"The file has pool {listing(numbered)}; this design has {counted(n_pools, 'pool')}."
        )
    if numbered and flagged:
        raise FileError(
            f"Tubes 1 to {n_pools} are taken as the pools, but the file calls tube"
            f" {listing(flagged)} a control. Name the samples Pool 1, Pool 2 and so on."
        )
    if flagged:
        message = (
            f"The file calls these controls, but the design has pools there: {listing(flagged)}."
        )
        file.warnings.append(Notice("control_in_pool_well", message))
    if used := [position for position in strays if _is_worth_naming(file, position)]:
        file.warnings.append(
            Notice(
                "wells_not_in_design",
                f"Left out, as the design has no pool or control there: {listing(used)}.",
            )
        )


def _is_worth_naming(file: MeasuredFile, stray: Position) -> bool:
    """A standard or a positive control is meant to show, and a negative control is not."""
    if control := file.entries[stray].control:
        return names_negative_control(control) and file.is_positive(stray)
    return stray.well is None or file.is_positive(stray)
