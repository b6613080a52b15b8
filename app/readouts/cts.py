"""A stored readout's Cts, as the decoder takes them."""

import numpy as np

import gt
from app.designs.store import StoredDesign
from app.readouts.measurements import Measurement
from app.readouts.models import ReadoutDocument
from gt.arrays import Floats, listed
from gt.assays.measurements import Cts, Well

NO_CTS = gt.Notice(
    "no_cts",
    "The assay uses the sizes of Cts, and this readout has none. It was decoded by sign, which does"
    " not allow for dilution.",
)


def readings_for(
    design: StoredDesign, readout: ReadoutDocument, matrix: gt.Matrix, assay: gt.Assay
) -> gt.Round:
    """The signs, the late pools and, if the assay weighs them, each pool's Cts."""
    late = gt.Round(matrix, readout.y, strongest_cts(readout), readout.ct_cutoff).late_pools(assay)
    return gt.Round(matrix, *_signs_and_cts(design, readout, assay), late=listed(late))


def strongest_cts(readout: ReadoutDocument) -> Floats:
    """(T,) each pool's Ct, even one past the cutoff, or else NaN."""
    values = readout.values if readout.ct_cutoff and readout.values else [None] * len(readout.y)
    return np.array([ct if ct and ct > 0 else np.nan for ct in values])


def measured_cts(matrix: gt.Matrix, readout: ReadoutDocument) -> dict[int, float]:
    """By sample, the Ct of each that was positive in a well of its own."""
    cts = strongest_cts(readout)
    alone = np.flatnonzero((matrix.pool_sizes == 1) & np.isfinite(cts)).tolist()
    return {int(matrix.members(pool)[0]): float(cts[pool]) for pool in alone if readout.y[pool]}


def _signs_and_cts(
    design: StoredDesign, readout: ReadoutDocument, assay: gt.Assay
) -> tuple[list[int | None], Cts | None]:
    if assay.ct is None or readout.form != "ct" or readout.values is None:
        return readout.y, None
    if readout.measurements is None or readout.rules is None:
        # Release 0.1.0 kept one value a pool, with 0 or −1 for no amplification.
        pools = zip(readout.y, readout.values, strict=True)
        return readout.y, [
            ct if ct and ct > 0 else gt.DETECTED if sign else None for sign, ct in pools
        ]
    signs, targets, cts = list(readout.y), readout.rules.targets, []
    for pool, address in enumerate(design.names.addresses):
        well = readout.measurements.get(address, [])
        cts.append({target.name or "": _replicates(well, target.name) for target in targets})
        # Replicates that differ in sign are no puzzle here: a weak pool reads so. A single
        # test would decide its sample, so it stays in doubt.
        lit = any(
            t.sign_of(m) for t in targets for m in well if m.target == t.name and not m.omitted
        )
        pooled = len(design.matrix.members(pool)) > 1
        if signs[pool] is None and lit and pooled and not _distrusted(design, readout, pool):
            signs[pool] = 1
    return signs, cts


def _distrusted(design: StoredDesign, readout: ReadoutDocument, pool: int) -> bool:
    plate, _ = design.document.places[pool]
    failed = (control for control in readout.controls if not control.passed)
    return any((control.plate, control.role) == (plate, "negative") for control in failed)


def _replicates(well: list[Measurement], target: str | None) -> list[Well]:
    own = [each for each in well if each.target == target and each.state != "invalid"]
    return [
        None if each.state == "not_detected" else each.value or gt.DETECTED
        for each in [each for each in own if not each.omitted] or own
    ]
