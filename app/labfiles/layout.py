"""Where each sample stands before pooling. Worklists and the bench sheet share this."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from app.labfiles.errors import FileError
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.wells import Well, parse_well, well_at

#: A sample's id, and its rack and well as they were stated.
Tube = tuple[str, str | None, str | None]


class LabwarePlace(NamedTuple):
    plate: str
    well: Well


def unplaced(samples: Sequence[Tube]) -> list[int]:
    """The samples that lack a rack or a well, where others have one."""
    racked, welled = (any(sample[part] for sample in samples) for part in (1, 2))
    return [
        index
        for index, (_, plate, well) in enumerate(samples)
        if (racked and not plate) or (welled and not well)
    ]


def missing_positions(samples: Sequence[Tube]) -> list[Notice]:
    ids = listing((quote(samples[index][0]) for index in unplaced(samples)), 12)
    message = (
        f"These samples lack a rack or a well, though others have one: {ids}. None is made up for"
        " them, so a robot's worklist is refused. Give every sample its position, or none."
    )
    return [Notice("positions_missing", message)] if ids else []


def source_places(samples: Sequence[Tube], rack_wells: int = 96) -> list[LabwarePlace | None]:
    """The place of each sample; None for the `unplaced`, since a guess could be another's tube.

    Where no sample has a well, they fill their racks along the rows.

    >>> [f"{p.plate} {p.well}" for p in source_places([("a", None, None), ("b", None, None)])]
    ['Rack1 A1', 'Rack1 A2']
    >>> source_places([("a", None, None), ("b", "R", "c3")])
    [None, LabwarePlace(plate='R', well=Well(row=2, column=2))]
    """
    unknown = set(unplaced(samples))
    filled: Counter[str | None] = Counter()
    holders: dict[LabwarePlace, str] = {}
    places: list[LabwarePlace | None] = [None] * len(samples)
    for index, (sample, plate, text) in enumerate(samples):
        if index in unknown:
            continue
        rack, at = divmod(filled[plate], rack_wells)
        filled[plate] += not text
        if plate and rack:
            raise FileError(
                f"Plate {quote(plate)} has no free well for sample {quote(sample)}.", "source_wells"
            )
        well = parse_well(text) if text else well_at(at, rack_wells)
        if well is None:
            raise FileError(
                f"Sample {quote(sample)} stands in {quote(text or '')}, which is no well."
            )
        places[index] = place = LabwarePlace(plate or f"Rack{rack + 1}", well)
        if holders.setdefault(place, sample) != sample:
            raise FileError(
                f"Samples {quote(holders[place])} and {quote(sample)} both stand in {well} of"
                f" {quote(place.plate)}."
            )
    return places
