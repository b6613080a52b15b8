"""The form that posts a plate's file, to a design or to a batch's round."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, get_origin

from fastapi import Request

from app.core.db import is_id
from app.core.errors import Invalid
from app.core.web.storing import Sender
from app.core.web.uploads import reading
from app.decodes.service import draft_from_files
from app.designs.schemas import DesignSummary
from app.designs.store import StoredDesign, get_design
from app.labfiles.errors import FileError
from app.pages.choices import Option, given_options, options_of
from app.pages.forms import Form, validated
from app.readouts.files.mapping import export_of, read_files
from app.readouts.files.schemas import ExportQuery, ReadoutFileQuery

_OPTIONS = {
    name: about
    for name, about in ReadoutFileQuery.model_fields.items()
    if name not in ("wait", "filename", "plate")
}
#: Lists whose items are picked, and so may hold commas.
_PICKED = ("target", "ignore_column")
#: The options that templates/plate_fields.html always has a field for.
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


@dataclass
class PlateForm(Form):
    design: DesignSummary | None = None
    #: The numbers of the design's plates.
    plates: list[int] = field(default_factory=list)
    #: Those that the file holds.
    targets: list[str] = field(default_factory=list)
    #: The rarer options, which get a field once a refusal has asked for them.
    unusual: list[Option] = field(default_factory=list)

    def choose(self, design: StoredDesign) -> None:
        self.design = design.summary
        self.plates = sorted({plate for plate, _ in design.document.places})

    def offer_choices(self, design: StoredDesign) -> None:
        """Reads the file, so belongs in a reader's thread."""
        names = {*self.given, self.fault or ""} & set(_OPTIONS) - _USUAL
        content = self.uploads[0].content if self.files else b""
        self.unusual = options_of(ReadoutFileQuery, names, self, content)
        with suppress(FileError, ValueError, Invalid):
            if self.files:
                self.targets = export_of(
                    design, self.uploads[0], self._reading(), self._first_plate()
                ).targets

    def _reading(self) -> ExportQuery:
        """The options that say how to parse the file, whatever is wrong with the others."""
        ignored = self.given.get("ignore_column", [])
        given = given_options(ExportQuery, self) | {"ignore_column": ignored}
        return ExportQuery.model_validate(given)

    def _first_plate(self) -> int | None:
        return next(iter(self._plates_of_files()), None) if self.plates else None

    def query(self, own_fields: Collection[str]) -> ReadoutFileQuery:
        if not self.files:
            raise Invalid("Choose the file that the instrument wrote.", "/file")
        options: dict[str, Any] = {"plate": self._plates_of_files()}
        for name, values in self.given.items():
            if name == "absent":
                options[name] = self.lines(name)
            elif name in _OPTIONS and get_origin(_OPTIONS[name].annotation) is list:
                options[name] = values if name in _PICKED else self.words(name)
            elif name in _OPTIONS and len(values) == 1:
                options[name] = values[0]
            elif name not in own_fields:
                raise Invalid(f"The form's field {name[:80]!r} is unknown, or is given twice.")
        return validated(ReadoutFileQuery, options)

    def _plates_of_files(self) -> list[int]:
        """From the names of their fields. A lone file may hold every plate."""
        fields = [name for name, _ in self.files]
        whole = fields == [f"file_{self.plates[0]}"] and "allow_missing" not in self.given
        if whole or fields == ["file"]:
            return []
        plates = {f"file_{plate}": plate for plate in self.plates}
        if not set(fields) <= set(plates):
            raise Invalid("Choose one file for each plate, each in its plate's own field.", "/file")
        return [plates[name] for name in fields]


def destination(form: PlateForm) -> tuple[StoredDesign, tuple[str, int] | None]:
    """The form's design, with its batch and round if a plate counts only there."""
    if not is_id(form.value("design_id")):
        raise Invalid("Choose the design that the plate was made from.", "/design_id")
    design = get_design(form.value("design_id"))
    form.choose(design)
    batch_id, number = design.document.batch_id, design.document.round
    return design, (batch_id, number) if batch_id and number else None


async def store_readout(request: Request, form: PlateForm, design: StoredDesign) -> str:
    """Gives the id of its decode."""
    asked = form.query(["design_id"])
    measured = await reading(lambda: read_files(design, form.uploads, asked))
    return await form.store(
        request, lambda: draft_from_files(design, measured, asked, Sender.of(request))
    )
