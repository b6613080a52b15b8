"""From the forms of a batch's page to an amendment."""

from typing import Any

from app.batches import service, store
from app.batches.schemas import Amendment
from app.batches.store import StoredBatch
from app.core.errors import Conflict, Invalid
from app.core.web.storing import Draft
from app.labfiles.messages import listing, quote
from app.pages.forms import Form, validated

_VERDICTS = {"positive": True, "negative": False, "inconclusive": "inconclusive", "withdraw": None}


def draft(batch_id: str, form: Form, actor: str | None) -> Draft:
    batch, kind = store.get_batch(batch_id), form.value("kind")
    said: dict[str, Any]
    if kind == "tube":
        field = "present" if form.value("after_all") else "absent"
        said = {field: samples_named(batch, form.lines("samples"), "samples")}
    elif kind == "well":
        said = {"corrections": [_correction(batch, form)]}
    elif kind == "single":
        said = {"confirmed": {_sample(batch, form): _verdicts(batch, form)}}
    elif kind in ("accept", "discard"):
        said = {f"{kind}_round": _round_of_plate(batch, form)}
    elif kind == "undo" and form.value("undo").isdecimal():
        said = {"undo": int(form.value("undo")[:10])}
    else:
        raise Invalid("Use one of the forms on the batch's page.", "/kind")
    if not form.value("reason"):
        raise Invalid("Give a reason: it goes on the report.", "/reason")
    amendment = validated(Amendment, said | {"reason": form.value("reason")})
    return service.draft_amendment(batch_id, amendment, actor)


def samples_named(batch: StoredBatch, typed: list[str], field: str) -> list[str]:
    """A form loses the spaces round an id, and no two ids differ by those alone."""
    ids = {id.strip(): id for id in batch.state.cohort.sample_ids}
    if not typed:
        raise Invalid("Give the sample's id.", f"/{field}")
    if unknown := [id for id in typed if id not in ids]:
        raise Invalid(f"This batch has no sample {listing(map(quote, unknown))}.", f"/{field}")
    return [ids[id] for id in typed]


def _sample(batch: StoredBatch, form: Form) -> str:
    return samples_named(batch, form.given.get("sample", []), "sample")[0]


def _correction(batch: StoredBatch, form: Form) -> dict[str, Any]:
    wells = {field: form.words(field) for field in ("add", "remove")}
    if not any(wells.values()):
        raise Invalid("Give a well that it went into by mistake, or one that it missed.", "/add")
    rounds = {str(each.number): each.number for each in batch.state.rounds}
    return {"round": rounds.get(form.value("round")), "sample": _sample(batch, form), **wells}


def _verdicts(batch: StoredBatch, form: Form) -> dict[str, Any]:
    said = {name: form.value(f"result_{at}") for at, name in enumerate(batch.document.analytes)}
    verdicts = {name: _VERDICTS[word] for name, word in said.items() if word in _VERDICTS}
    if not verdicts:
        raise Invalid("Choose the result of the single test.", "/result_0")
    return verdicts


def _round_of_plate(batch: StoredBatch, form: Form) -> int:
    """The form names the plate that its page showed, and no later one may stand in for that."""
    for each in batch.state.rounds:
        if each.plates and str(each.plates[-1].sequence) == form.value("plate"):
            return each.number
    raise Conflict("That plate has since been replaced or discarded. Look at the batch again.")
