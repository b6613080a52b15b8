"""A stored readout's Cts, as the decoder takes them."""

import gt
from app.designs.store import StoredDesign
from app.readouts.measurements import Measurement
from app.readouts.models import ReadoutDocument
from gt.assays.measurements import Cts, Well


def cts_of(design: StoredDesign, readout: ReadoutDocument) -> Cts | None:
    """For each pool, the replicates of each target that was read. None where there are no Cts."""
    if readout.form != "ct" or readout.values is None:
        return None
    if readout.measurements is None or readout.rules is None:
        # Release 0.1.0 kept one value a pool, with 0 or −1 for no amplification.
        pools = zip(readout.y, readout.values, strict=True)
        return [ct if ct and ct > 0 else gt.DETECTED if sign else None for sign, ct in pools]
    names = [target.name for target in readout.rules.targets]
    wells = (readout.measurements.get(address, []) for address in design.names.addresses)
    return [{name or "": _replicates(well, name) for name in names} for well in wells]


def _replicates(well: list[Measurement], target: str | None) -> list[Well]:
    own = [each for each in well if each.target == target and each.state != "invalid"]
    return [
        None if each.state == "not_detected" else each.value or gt.DETECTED
        for each in [each for each in own if not each.omitted] or own
    ]
