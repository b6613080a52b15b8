"""A stored readout as `gt.check_history` takes it, with the other ways its plate may have lain."""

from collections.abc import Iterator

import numpy as np

import gt
from app.designs.store import StoredDesign
from app.labfiles.messages import listing
from app.labfiles.wells import SHAPES, parse_well, spell_address
from app.readouts.cts import strongest_cts
from app.readouts.models import ReadoutDocument
from gt.arrays import Floats, Longs
from gt.priors.prevalence import STATED_SPREAD

_SHIFTS = {
    "a row down": (1, 0),
    "a row up": (-1, 0),
    "a column to the right": (0, 1),
    "a column to the left": (0, -1),
}


def rejection(
    readout: ReadoutDocument,
    plate: gt.Round,
    prior: gt.Trellis,
    assay: gt.Assay,
    spread: float = STATED_SPREAD,
) -> gt.Notice | None:
    """The warning `plate_rejected`, if it is due on this plate alone."""
    conflict = gt.check_history([plate], prior, assay=assay, spread=spread)
    return naming_outside(readout, conflict.as_rejection() if conflict else None)


def naming_outside(readout: ReadoutDocument, notice: gt.Notice | None = None) -> gt.Notice | None:
    """A rejection with the positive wells that hold no pool. It is due if there are no others."""
    if not readout.positive_elsewhere or (notice is None and 1 in readout.y):
        return notice
    wells = listing(spell_address(*place) for place in readout.positive_elsewhere)
    rest = notice.message if notice else "No pool is positive, so no call rests on this plate."
    return gt.Notice(
        "plate_rejected",
        f"Positive wells ({wells}) lie where the pooling plan has no pool, and no control that the"
        f" plan or the file names. {rest}",
    )


def as_measured(design: StoredDesign, readout: ReadoutDocument) -> ReadoutDocument:
    """With the pools that a failed control set aside."""
    y = list(readout.y)
    if readout.rules and readout.measurements:
        for number in readout.withheld_pools:
            seen = readout.rules.observe(readout.measurements[design.names.addresses[number - 1]])
            y[number - 1] = int(bool(seen and seen.sign))
    return readout.model_copy(update={"y": y, "withheld_pools": []})


def as_round(design: StoredDesign, readout: ReadoutDocument, matrix: gt.Matrix) -> gt.Round:
    """A turned plate fails its controls, which must not hide that it was turned.

    `matrix` is as pipetted.
    """
    signs = [gt.UNREAD if sign is None else sign for sign in as_measured(design, readout).y]
    pools = np.array([signs, strongest_cts(readout)])
    passed = [control.passed for control in readout.controls if control.role == "positive"]
    return gt.Round(
        matrix,
        pools[0].astype(np.int8),
        pools[1],
        readout.ct_cutoff,
        misplaced=list(_misplaced(design, readout, pools)),
        fits_layout=not readout.positive_elsewhere and all(c.passed for c in readout.controls),
        controlled=bool(passed) and all(passed),
    )


def _misplaced(
    design: StoredDesign, readout: ReadoutDocument, pools: Floats
) -> Iterator[gt.Misplacement]:
    """`pools` (2, T) holds each pool's sign and Ct."""
    size, n_pools = design.document.plate.wells, pools.shape[1]
    height, width = SHAPES[size]
    others = [(c.plate, c.well, c.observed) for c in readout.controls]
    others += [(number, name, 1) for number, name in readout.positive_elsewhere]
    wells = [(n, *well, sign) for n, name, sign in others if (well := parse_well(name, size))]
    table = np.array([(*w[:3], gt.UNREAD if w[3] is None else w[3]) for w in wells], np.int64)
    table = table.reshape(-1, 4).T
    numbers, rows, columns = np.concatenate((design.coordinates, table[:3]), axis=1)
    plates, plate = np.unique(numbers, return_inverse=True)
    # With a border of unread wells. A file that shows positives elsewhere covers the whole plate.
    grid = np.full((2, len(plates), height + 2, width + 2), [[[[gt.UNREAD]]], [[[np.nan]]]])
    grid[0, :, 1:-1, 1:-1] = 0 if readout.positive_elsewhere else gt.UNREAD
    grid[0, plate, rows + 1, columns + 1] = np.concatenate((pools[0], table[3]))
    grid[1, plate[:n_pools], rows[:n_pools] + 1, columns[:n_pools] + 1] = pools[1]
    should_show = np.array([control.role == "positive" for control in readout.controls], np.bool_)

    def lain(how: str, on: Longs, row: Longs, column: Longs) -> gt.Misplacement:
        signs, cts = grid[:, on, row + 1, column + 1]
        shown = signs[n_pools:][: len(should_show)] == 1
        placed = (signs[:n_pools] == 1).sum() + shown.sum() == (grid[0] == 1).sum()
        fits = bool(placed and (shown == should_show).all())
        return gt.Misplacement(how, signs[:n_pools].astype(np.int8), cts[:n_pools], fits)

    yield lain("turned by 180°", plate, height - 1 - rows, width - 1 - columns)
    for how, (down, right) in _SHIFTS.items():
        yield lain(f"shifted by {how}", plate, rows + down, columns + right)
    yield lain("filled down its columns", plate, *divmod(rows * width + columns, height)[::-1])
    yield lain("filled along its rows", plate, *divmod(columns * height + rows, width))
    if len(plates) == 2:
        yield lain("swapped with the design's other one", 1 - plate, rows, columns)
