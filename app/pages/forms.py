"""What a browser's form sent, kept so that the next page can show it again."""

import base64
import hashlib
import json
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar
from urllib.parse import quote, unquote

from fastapi import Request
from pydantic import BaseModel, ValidationError
from starlette.datastructures import UploadFile
from starlette.exceptions import HTTPException

from app.core.errors import Invalid, Problem
from app.core.settings import Settings
from app.core.web.problems import invalid_from
from app.core.web.storing import Draft, Storer
from app.core.web.uploads import MAX_FILES, Upload, file_name

Model = TypeVar("Model", bound=BaseModel)

#: Of a body's limit, what is left for the fields beside the files that a page carries.
_SPARE_BYTES = 2**17


@dataclass
class Form:
    given: dict[str, list[str]] = field(default_factory=dict)
    #: Each after the name of its field.
    files: list[tuple[str, Upload]] = field(default_factory=list)
    refusal: str | None = None
    #: The field that the refusal points at.
    fault: str | None = None
    status: int = 200
    #: Tells a second click from a second use of the form.
    submission: str = field(default_factory=lambda: secrets.token_hex(16))

    def value(self, name: str, at: int = 0) -> str:
        values = self.given.get(name, [])
        return values[at] if at < len(values) else ""

    def lines(self, name: str) -> list[str]:
        return [line.strip() for line in self.value(name).splitlines() if line.strip()]

    def words(self, name: str) -> list[str]:
        return " ".join(self.given.get(name, [])).replace(",", " ").split()

    @property
    def uploads(self) -> list[Upload]:
        return [upload for _, upload in self.files]

    @property
    def kept(self) -> list[str]:
        """The files as hidden fields, so that any process can take the next step.

        Empty where they would not fit in a request, and must be chosen again.
        """
        size = sum(len(upload.content) for upload in self.uploads) * 4 // 3
        if size + _SPARE_BYTES > Settings.get().max_body_bytes:
            return []
        return [
            f"{quote(name)}:{quote(upload.name or '')}:{base64.b64encode(upload.content).decode()}"
            for name, upload in self.files
        ]

    async def read(self, request: Request) -> None:
        chosen, limit = [], Settings.get().max_body_bytes
        async with request.form(max_files=MAX_FILES, max_fields=2000, max_part_size=limit) as parts:
            for name, part in parts.multi_items():
                if isinstance(part, UploadFile):
                    # A browser sends a nameless empty file where none was chosen.
                    if part.filename or part.size:
                        chosen.append((name, Upload(await part.read(), file_name(part.filename))))
                elif part.strip():
                    self.given.setdefault(name, []).append(part.strip())
        self.submission = self.given.pop("submission", [self.submission])[0][:64]
        kept = [_unpacked(text) for text in self.given.pop("kept", [])[:MAX_FILES]]
        # A file for one plate replaces that plate's alone.
        fresh = {name for name, _ in chosen}
        replaced = fresh and fresh | {"file"}
        self.files = [each for each in kept if "file" not in fresh and each[0] not in replaced]
        self.files = sorted(self.files + chosen, key=lambda each: (len(each[0]), each[0]))
        for name, values in self.given.items():
            if name != "design_id" and any("\x00" in value for value in values):
                raise Invalid(f"The form's field {name[:80]!r} holds a NUL character.")

    @contextmanager
    def refusing(self) -> Iterator[None]:
        """Keeps a refusal, for the page to show above the form."""
        try:
            yield
        except HTTPException as error:
            self.refusal, self.status = error.detail, error.status_code
            if isinstance(error, Problem) and error.errors:
                self.fault = error.errors[0][0].lstrip("/").partition("/")[0]

    async def store(self, request: Request, prepare: Callable[[], Draft]) -> str:
        """Gives the id. A double click, or a reload, sends the same form and stores no more."""
        files = [(name, upload.sha256) for name, upload in self.files]
        sent = json.dumps([request.scope["path"], self.given, files], sort_keys=True)
        content = hashlib.sha256(sent.encode()).hexdigest()
        storer = Storer(request, self.submission + content)
        return (await storer.store(prepare, content=content.encode(), keep_answer=False)).id


def _unpacked(text: str) -> tuple[str, Upload]:
    try:
        name, label, content = text.split(":")
        upload = Upload(base64.b64decode(content, validate=True), file_name(unquote(label)))
    except ValueError:
        raise Invalid("The file did not come back whole. Choose it again.", "/file") from None
    return unquote(name), upload


def validated(model: type[Model], body: dict[str, Any]) -> Model:
    """Refused in the words of the API."""
    try:
        return model.model_validate(body)
    except ValidationError as error:
        faults = [{**fault, "loc": ("body", *fault["loc"])} for fault in error.errors()]
        raise invalid_from(faults, body) from None
