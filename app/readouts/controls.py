"""Control wells and the internal control, and what a failed one takes with it.

A pool that a failed control undermines is stored as unread, so every decode of the readout, now
or later, does without it.
"""

from collections.abc import Collection
from itertools import groupby

from app.designs.plate import ControlRole, Place, place_controls
from app.designs.store import StoredDesign
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.wells import spell_address
from app.readouts.measurements import MeasuredPlate
from app.readouts.models import ReadoutDocument
from app.readouts.schemas import ControlReading

_READ_AS = {1: "read positive", 0: "read negative", None: "gave no reading"}


def controls_of(design: StoredDesign) -> dict[Place, ControlRole]:
    return place_controls(design.document.plate, design.document.places)


def control_names(places: list[Place]) -> str:
    wells = listing([spell_address(*place) for place in places])
    return f"the control well{'s' if len(places) > 1 else ''} {wells}"


def apply_internal_control(
    design: StoredDesign, document: ReadoutDocument, measured: MeasuredPlate
) -> None:
    """A negative needs it. A positive stands without, since a strong target can crowd it out."""
    if (control := measured.rules.internal_control) is None:
        return
    failed = [
        pool
        for pool, place in enumerate(design.document.places)
        if document.y[pool] == 0 and not measured.shows(control, place)
    ]
    for pool in failed:
        document.y[pool] = None
    if failed:
        message = f"The internal control failed, which leaves unread {design.names.pools(failed)}."
        document.warnings.insert(0, Notice("internal_control_failed", message))
    if failed and document.y.count(None) > document.y.count(0) + document.y.count(1) / 2:
        message = "The internal control failed in most pools, as it does when a run has failed."
        document.warnings.insert(0, Notice("control_failed", message))


def apply_controls(
    design: StoredDesign,
    document: ReadoutDocument,
    measured: MeasuredPlate,
    of_others: Collection[Place] = (),
) -> None:
    """Record each control but those `of_others`. One that gave no reading has not passed."""
    for (plate, well), role in controls_of(design).items():
        if (plate, well) in of_others:
            continue
        sign, value = measured.observe((plate, well))
        passed = sign == int(role == "positive")
        document.controls.append(
            ControlReading(
                plate=plate, well=well, role=role, observed=sign, value=value, passed=passed
            )
        )
    failures: dict[tuple[int, ControlRole], list[str]] = {}
    for control in document.controls:
        if not control.passed:
            where = spell_address(control.plate, control.well)
            said = f"the {control.role} control in {where} {_READ_AS[control.observed]}"
            failures.setdefault((control.plate, control.role), []).append(said)
    for (plate, role), causes in failures.items():
        _withhold(design, document, plate, int(role == "negative"), listing(causes))
    _check_each_target(design, document, measured)


def _check_each_target(
    design: StoredDesign, document: ReadoutDocument, measured: MeasuredPlate
) -> None:
    """Of combined targets, each must show in some positive control of the plate."""
    positives = [control for control in document.controls if control.role == "positive"]
    for plate, same_plate in groupby(positives, lambda control: control.plate):
        controls = list(same_plate)
        if not all(control.passed for control in controls):
            continue
        for target in measured.rules.targets:
            if not any(measured.shows(target, (plate, control.well)) for control in controls):
                for control in controls:
                    control.passed = False
                cause = f"no positive control shows {quote(target.name or '')}"
                _withhold(design, document, plate, 0, cause)
                break


def _withhold(
    design: StoredDesign, document: ReadoutDocument, plate: int, sign: int, cause: str
) -> None:
    """Set aside the pools of `plate` that read as `sign`, and say why."""
    pools = [
        pool
        for pool, (number, _) in enumerate(design.document.places)
        if number == plate and document.y[pool] == sign
    ]
    for pool in pools:
        document.y[pool] = None
    document.withheld_pools = sorted({*document.withheld_pools, *(pool + 1 for pool in pools)})
    kind = "positive" if sign else "negative"
    message = f"A control failed: {cause}. No {kind} pool on plate {plate} can be trusted"
    if pools:
        message += f", so no call rests on {design.names.pools(pools)}"
    document.warnings.insert(0, Notice(code="control_failed", message=f"{message}."))
