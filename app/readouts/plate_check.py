"""Whether a stored readout is of its design's plate, and how else that plate may have lain."""

from collections.abc import Iterator

import numpy as np

import gt
from app.designs.store import StoredDesign
from app.labfiles.messages import listing
from app.labfiles.wells import SHAPES, parse_well, spell_address
from app.readouts.models import ReadoutDocument
from gt.arrays import Readings
from gt.assays import as_readings
from gt.decoding.plate_check import Misplaced, Weighing, rejected

LATE_CT = 35.0
LATE_BEFORE_LIMIT, LATE_BEFORE_CUTOFF = 1.5, 2.0
AS_GOOD_WITHIN = 2.0
"""A log Bayes factor."""
_SHIFTS = {
    "a row down": (1, 0),
    "a row up": (-1, 0),
    "a column to the right": (0, 1),
    "a column to the left": (0, -1),
}


def late_pools(readout: ReadoutDocument, assay: gt.Assay) -> list[int] | None:
    """Those so near the limit of detection, or the cutoff, that their like may read negative."""
    if readout.ct_cutoff is None or readout.values is None:
        return None
    by_assay = assay.ct.limit_of_detection - LATE_BEFORE_LIMIT if assay.ct else LATE_CT
    late = min(by_assay, readout.ct_cutoff - LATE_BEFORE_CUTOFF)
    return [pool for pool, ct in enumerate(readout.values) if ct is not None and ct >= late]


def rejection(
    design: StoredDesign,
    readout: ReadoutDocument,
    matrix: gt.Matrix,
    prior: gt.Trellis,
    assay: gt.Assay,
) -> gt.Notice | None:
    """The warning `plate_rejected`, if it is due. `matrix` is as pipetted."""
    signs = signs_as_measured(design, readout)
    notice = gt.check_plate(
        matrix,
        signs,
        prior,
        assay=assay,
        late=late_pools(readout, assay),
        misplaced=misplaced(design, readout),
    )
    if notice is not None or not readout.positive_elsewhere:
        return notice
    wells = listing(spell_address(*place) for place in readout.positive_elsewhere)
    unnamed = "where this design has no pool, and no control that the design or the file names"
    if not (signs == 1).any():
        return rejected(f"Every positive well ({wells}) lies {unnamed}")

    def fit(readings: Readings) -> float:
        return Weighing(matrix, readings, prior.marginals, assay, None).weigh()[0]

    # Where every pattern is plausible, the plate's outline still shows how it lay.
    positives, own = (signs == 1).sum() + len(readout.positive_elsewhere), fit(signs)
    for how, moved in misplaced(design, readout):
        readings = as_readings(moved, matrix.n_pools)
        if (readings == 1).sum() >= positives and fit(readings) > own - AS_GOOD_WITHIN:
            return rejected(
                f"Positive wells ({wells}) lie {unnamed}; all would be pools if the plate was {how}"
            )
    return None


def signs_as_measured(design: StoredDesign, readout: ReadoutDocument) -> Readings:
    """As measured. A turned plate fails its controls, which must not hide that it was turned."""
    signs = np.array([gt.UNREAD if sign is None else sign for sign in readout.y], np.int8)
    if readout.rules and readout.measurements:
        for number in readout.withheld_pools:
            seen = readout.rules.observe(readout.measurements[design.names.addresses[number - 1]])
            signs[number - 1] = bool(seen and seen.sign)
    return signs


def misplaced(design: StoredDesign, readout: ReadoutDocument) -> Misplaced:
    height, width = SHAPES[design.document.plate.wells]
    numbers, rows, columns = design.coordinates
    plates, plate = np.unique(numbers, return_inverse=True)
    # With a border of unread wells. A file that shows positives elsewhere covers the whole plate.
    grid = np.full((len(plates), height + 2, width + 2), gt.UNREAD, np.int8)
    wells = grid[:, 1:-1, 1:-1]
    if readout.positive_elsewhere:
        wells[:] = 0
    wells[plate, rows, columns] = signs_as_measured(design, readout)
    for number, name, sign in _other_wells(readout):
        if (well := parse_well(name, design.document.plate.wells)) and number in plates:
            wells[np.searchsorted(plates, number), well.row, well.column] = sign

    yield "turned by 180°", wells[plate, height - 1 - rows, width - 1 - columns]
    for how, (down, right) in _SHIFTS.items():
        yield f"shifted by {how}", grid[plate, rows + 1 + down, columns + 1 + right]
    by_rows, by_columns = wells.reshape(len(plates), -1), wells.mT.reshape(len(plates), -1)
    yield "filled down its columns", by_columns[plate, rows * width + columns]
    yield "filled along its rows", by_rows[plate, columns * height + rows]
    if len(plates) == 2:
        yield "swapped with the design's other one", wells[1 - plate, rows, columns]


def _other_wells(readout: ReadoutDocument) -> Iterator[tuple[int, str, int]]:
    for control in readout.controls:
        sign = gt.UNREAD if control.observed is None else control.observed
        yield control.plate, control.well, sign
    for number, name in readout.positive_elsewhere:
        yield number, name, 1
