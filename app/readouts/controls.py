"""Control wells, and what a failed one takes with it.

A pool that a failed control undermines is stored as unread, so every decode of the readout, now
or later, does without it.
"""

from collections.abc import Mapping

from app.designs.plate import ControlRole, Place, place_controls
from app.designs.store import StoredDesign
from app.labfiles.wells import spell_address
from app.naming import listing
from app.readouts.models import ControlReading, ReadoutDocument
from app.schemas import Notice

#: What a well read (1, 0, or None for no reading), and its Ct or signal.
Observation = tuple[int | None, float | None]

_READ_AS = {1: "read positive", 0: "read negative", None: "gave no reading"}


def controls_of(design: StoredDesign) -> dict[Place, ControlRole]:
    return place_controls(design.document.plate, design.document.places)


def control_names(places: list[Place]) -> str:
    wells = listing([spell_address(*place) for place in places])
    return f"the control well{'s' if len(places) > 1 else ''} {wells}"


def apply_controls(
    design: StoredDesign, document: ReadoutDocument, observed: Mapping[Place, Observation]
) -> ReadoutDocument:
    """Record each control. One that is not in `observed` gave no reading, and has not passed."""
    for (plate, well), role in controls_of(design).items():
        call, value = observed.get((plate, well), (None, None))
        passed = call == int(role == "positive")
        document.controls.append(
            ControlReading(
                plate=plate, well=well, role=role, observed=call, value=value, passed=passed
            )
        )
    failures: dict[tuple[int, ControlRole], list[str]] = {}
    for control in document.controls:
        if not control.passed:
            where = spell_address(control.plate, control.well)
            said = f"the {control.role} control in {where} {_READ_AS[control.observed]}"
            failures.setdefault((control.plate, control.role), []).append(said)
    for (plate, role), causes in failures.items():
        withhold(design, document, plate, int(role == "negative"), listing(causes))
    return document


def withhold(
    design: StoredDesign, document: ReadoutDocument, plate: int, call: int, cause: str
) -> None:
    """Set aside the pools of `plate` that read as `call`, and say why."""
    pools = [
        pool
        for pool, (number, _) in enumerate(design.document.places)
        if number == plate and document.y[pool] == call
    ]
    for pool in pools:
        document.y[pool] = None
    document.withheld_pools = sorted({*document.withheld_pools, *(pool + 1 for pool in pools)})
    kind = "positive" if call else "negative"
    message = f"A control failed: {cause}. No {kind} pool on plate {plate} can be trusted"
    if pools:
        message += f", so no call rests on {design.names.pools(pools)}"
    document.warnings.insert(0, Notice(code="control_failed", message=f"{message}."))
