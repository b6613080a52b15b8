"""Where a design's tubes stand, for its worklists, its bench sheet and any later round."""

from collections.abc import Sequence

import numpy as np

from app.designs.schemas import Sample
from app.designs.store import StoredDesign, get_design
from app.labfiles.layout import Tube, source_places
from app.labfiles.pipetting import WorklistOptions
from app.labfiles.wells import all_wells
from app.labfiles.worklists import PoolWell, Worklist


def racked(design: StoredDesign) -> list[Sample]:
    """The cohort whose racks hold the design's tubes: for a later round, that of round 1.

    All of it is laid out each time, as a default place depends on the size of rack that is asked.
    """
    first = design.document.racked_in
    return (get_design(first) if first else design).document.samples


def _tubes(samples: Sequence[Sample]) -> list[Tube]:
    return [(sample.id, sample.plate, sample.well) for sample in samples]


def placed_samples(design: StoredDesign, rack_wells: int = 96) -> list[Sample]:
    """The design's samples, each with the rack and well that it is drawn from: stated or default.

    One whose place is not known keeps what it stated. Raises `FileError` where a rack overflows.
    """
    cohort = racked(design)
    places = source_places(_tubes(cohort), rack_wells)
    place_of = {sample.id: place for sample, place in zip(cohort, places, strict=True)}
    return [
        Sample(id=sample.id, group=sample.group, plate=place.plate, well=str(place.well))
        if (place := place_of[sample.id])
        else sample
        for sample in design.document.samples
    ]


def worklist_of(design: StoredDesign, options: WorklistOptions) -> Worklist:
    cohort, size = racked(design), design.document.plate.wells
    index = {sample.id: at for at, sample in enumerate(cohort)}
    in_cohort = np.array([index[id] for id in design.sample_ids])
    wells = {str(well): well for well in all_wells(size)}
    pools = [
        PoolWell(plate, wells[well], in_cohort[design.matrix.members(at)].tolist())
        for at, (plate, well) in enumerate(design.document.places)
    ]
    return Worklist(_tubes(cohort), pools, size, options)
