"""What a batch's own page shows: above all, the next step."""

from typing import Any

from app.pages.batches import history, plate, report
from app.pages.forms import Form


def context(batch_id: str, form: Form, with_history: bool) -> dict[str, Any]:
    batch, shown = report.standing(batch_id)
    states = {each.number: each for each in batch.state.rounds}
    waiting = [each.number for each in shown["batch"].rounds if each.status == "awaiting_readout"]
    conflict = batch.progress.conflict
    numbers = {*batch.progress.held_rounds, *([conflict.last_round] if conflict else [])}
    held = [each for number, each in states.items() if number in numbers and each.plates]
    due = states[waiting[0]] if waiting else batch.state.rounds[-1]
    following = batch.progress.next_pools or []
    return shown | {
        "form": form,
        "blank": Form(),
        "due": due,
        "plate_form": plate.blank_form(batch, due),
        "held": [(each, report.RoundPlates.last(each)) for each in held],
        "conflict": conflict,
        "last_plates": {n: each.plates[-1].sequence for n, each in states.items() if each.plates},
        "open_samples": len({sample for pool in following for sample in pool}),
        "all_alone": all(len(pool) == 1 for pool in following),
        "history": history.entries(batch) if with_history else [],
    }
