"""The form that posts a plate's file."""

import hashlib
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, get_origin

from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from pydantic import ValidationError
from starlette.datastructures import UploadFile

from app.core.db import is_id
from app.core.errors import Invalid, Problem
from app.core.web.problems import invalid_from
from app.core.web.storing import Storer, actor_of
from app.core.web.uploads import MAX_FILES, Upload, file_name, reading
from app.decodes.service import draft_from_files
from app.designs.schemas import DesignSummary
from app.designs.store import StoredDesign, get_design
from app.readouts.files.mapping import read_files
from app.readouts.files.schemas import ReadoutFileQuery

_OPTIONS = {
    name: about
    for name, about in ReadoutFileQuery.model_fields.items()
    if name not in ("wait", "filename", "plate")
}
#: The options that templates/upload_form.html always has a field for.
_USUAL = {
    "target",
    "ct_cutoff",
    "threshold",
    "internal_control",
    "sensitivity",
    "specificity",
    "allow_missing",
    "absent",
    "check_plate",
}
_OWN_FIELDS = ("design_id", "submission")


@dataclass
class Form:
    """What was typed, kept so that a refusal can show it again."""

    design: DesignSummary | None = None
    #: The numbers of the design's plates.
    plates: list[int] = field(default_factory=list)
    given: dict[str, list[str]] = field(default_factory=dict)
    #: The option that a refusal points at.
    fault: str | None = None
    submission: str = field(default_factory=lambda: secrets.token_hex(16))

    def choose(self, design: StoredDesign) -> None:
        self.design = design.summary
        self.plates = sorted({plate for plate, _ in design.document.places})

    def value(self, name: str, at: int = 0) -> str:
        values = self.given.get(name, [])
        return values[at] if at < len(values) else ""

    @property
    def unusual(self) -> Mapping[str, str | None]:
        """The rarer options get a field, with this hint, once a refusal has asked for them."""
        return {
            name: about.description
            for name, about in _OPTIONS.items()
            if name not in _USUAL and (name in self.given or name == self.fault)
        }

    def blame(self, error: Exception) -> None:
        if isinstance(error, Problem) and error.errors:
            self.fault = error.errors[0][0].lstrip("/").partition("/")[0]


async def receive(request: Request, form: Form) -> str:
    """Fill `form` from the request, store its files as a readout, and give the decode's id."""
    uploads, fields = [], []
    async with request.form(max_files=MAX_FILES, max_fields=2 * MAX_FILES) as parts:
        for name, part in parts.multi_items():
            if isinstance(part, UploadFile):
                # A browser sends a nameless empty file where none was chosen.
                if part.filename or part.size:
                    fields.append(name)
                    uploads.append(Upload(await part.read(), file_name(part.filename)))
            elif part.strip():
                form.given.setdefault(name, []).append(part.strip())
    if not is_id(form.value("design_id")):
        raise Invalid("Choose the design that the plate was made from.", "/design_id")
    design = await run_in_threadpool(get_design, form.value("design_id"))
    form.choose(design)
    if not uploads:
        raise Invalid("Choose the file that the instrument wrote.", "/file")
    asked = _options(form, _plates(form, fields))
    measured = await reading(lambda: read_files(design, uploads, asked))

    # A double click, or a reload, sends the same form again. It must not store the plate twice.
    sent = [design.id, asked.model_dump_json(), *(upload.sha256 for upload in uploads)]
    content = hashlib.sha256("".join(sent).encode()).hexdigest()
    key = (form.value("submission") or form.submission) + content
    receipt = await Storer(request, key).store(
        lambda: draft_from_files(design, measured, asked, actor_of(request)),
        content=content.encode(),
        keep_answer=False,
    )
    return receipt.id


def _plates(form: Form, fields: list[str]) -> list[int]:
    """The plate of each file, from the name of its field. A lone file may hold every plate."""
    whole = fields == [f"file_{form.plates[0]}"] and "allow_missing" not in form.given
    if whole or fields == ["file"]:
        return []
    plates = {f"file_{plate}": plate for plate in form.plates}
    if not set(fields) <= set(plates):
        raise Invalid("Choose one file for each plate, each in its plate's own field.", "/file")
    return [plates[name] for name in fields]


def _options(form: Form, plates: list[int]) -> ReadoutFileQuery:
    options: dict[str, Any] = {"plate": plates}
    for name, values in form.given.items():
        if name == "absent":
            options[name] = [line.strip() for line in "\n".join(values).splitlines()]
        elif name in _OPTIONS and get_origin(_OPTIONS[name].annotation) is list:
            options[name] = (
                values if name == "target" else " ".join(values).replace(",", " ").split()
            )
        elif name in _OPTIONS and len(values) == 1:
            options[name] = values[0]
        elif name not in _OWN_FIELDS:
            raise Invalid(f"The form's field {name[:80]!r} is unknown, or is given twice.")
    try:
        return ReadoutFileQuery.model_validate(options)
    except ValidationError as error:
        faults = [{**fault, "loc": ("query", *fault["loc"])} for fault in error.errors()]
        raise invalid_from(faults, None) from None
