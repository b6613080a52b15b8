"""From a plate as measured, by whatever way it came, to the readout that is stored."""

from collections.abc import Collection

from app.designs.plate import Place
from app.designs.store import StoredDesign
from app.labfiles.messages import Notice
from app.labfiles.wells import spell_address
from app.readouts.controls import apply_controls, apply_internal_control
from app.readouts.measurements import MeasuredPlate
from app.readouts.models import ReadoutDocument
from app.readouts.pipetting import checked
from app.readouts.reuse import seen_before
from app.readouts.schemas import Pipetting


def interpret(
    design: StoredDesign,
    measured: MeasuredPlate,
    asked: Pipetting,
    batch_id: str | None = None,
    of_others: Collection[Place] = (),
) -> ReadoutDocument:
    """`of_others` are the positive controls of other analytes, which need not show this one."""
    rules, first = measured.rules, measured.rules.targets[0]
    seen = [measured.observe(place) for place in design.document.places]
    document = ReadoutDocument(
        form=measured.form,
        measurements={spell_address(*place): well for place, well in measured.wells.items()},
        rules=rules,
        y=[sign for sign, _ in seen],
        values=None if first.kind == "call" else [value for _, value in seen],
        ct_cutoff=first.cutoff if first.kind == "ct" else None,
        threshold=first.cutoff if first.kind == "signal" else None,
        positive_elsewhere=list(measured.positive_elsewhere),
        pipetting=checked(design, asked),
        batch_id=batch_id,
        warnings=list(measured.warnings),
        source=measured.source,
    )
    document.warnings[:0] = seen_before(design, document, measured.files)
    if batch_id is None and (batch := design.document.batch_id):
        number = design.document.round
        message = (
            f"This design is round {number} of a batch, for which this readout does not count. Post"
            f" the plate to /v1/batches/{batch}/rounds/{number}/readouts."
        )
        document.warnings.insert(0, Notice("posted_outside_batch", message))
    apply_internal_control(design, document, measured)
    apply_controls(design, document, measured, of_others)
    return document
