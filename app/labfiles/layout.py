"""Where each sample stands before pooling. Worklists and the bench sheet share this."""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from app.labfiles.errors import FileError
from app.labfiles.messages import quote
from app.labfiles.wells import Well, parse_well, well_at


class LabwarePlace(NamedTuple):
    plate: str
    well: Well


def source_places(
    samples: Sequence[tuple[str, str | None, str | None]], rack_wells: int = 96
) -> list[LabwarePlace]:
    """The place of each (id, plate, well). Samples with no well fill free places along the rows.

    >>> [f"{p.plate} {p.well}" for p in source_places([("a", None, None), ("b", "R", "c3")])]
    ['Rack1 A1', 'R C3']
    """
    named = {plate for _, plate, _ in samples if plate}
    spare = (name for number in count(1) if (name := f"Rack{number}") not in named)
    unnamed = next(spare) if any(well and not plate for _, plate, well in samples) else ""
    places: dict[int, LabwarePlace] = {}
    holders: dict[LabwarePlace, str] = {}
    for index, (sample, plate, text) in enumerate(samples):
        if not text:
            continue
        well = parse_well(text)
        if well is None:
            raise FileError(f"Sample {quote(sample)} stands in {quote(text)}, which is no well.")
        places[index] = place = LabwarePlace(plate or unnamed, well)
        if holders.setdefault(place, sample) != sample:
            raise FileError(
                f"Samples {quote(holders[place])} and {quote(sample)} both stand in {well} of"
                f" {quote(place.plate)}."
            )
    racks = (
        LabwarePlace(name, well_at(i, rack_wells)) for name in spare for i in range(rack_wells)
    )
    for index, (sample, plate, text) in enumerate(samples):
        if not text:
            own = (LabwarePlace(plate or "", well_at(i, rack_wells)) for i in range(rack_wells))
            free = next((p for p in (own if plate else racks) if p not in holders), None)
            if free is None:
                raise FileError(
                    f"Plate {quote(plate or '')} has no free well for sample {quote(sample)}.",
                    "source_wells",
                )
            places[index], holders[free] = free, sample
    return [places[index] for index in range(len(samples))]
