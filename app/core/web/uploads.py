"""A request's files, from a raw body or from multipart fields named `file`."""

import hashlib
import re
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, TypeVar

import anyio
from fastapi import Depends, Request
from starlette.datastructures import UploadFile

from app.core.errors import Invalid, json_pointer
from app.labfiles.documents import TOO_LARGE
from app.labfiles.errors import FileError
from app.labfiles.limits import MAX_FILE_BYTES

T = TypeVar("T")

MAX_FILES = 128
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f\ud800-\udfff]")
# Reading a large file takes memory and holds the interpreter, so few are read at once.
_READERS = anyio.CapacityLimiter(2)


@dataclass(frozen=True)
class Upload:
    content: bytes
    name: str | None = None

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


def file_name(given: str | None) -> str | None:
    """Without its folder or any control character."""
    return _UNPRINTABLE.sub("", re.split(r"[/\\]", given or "")[-1]).strip()[-200:] or None


def named(uploads: list[Upload], filename: str | None) -> list[Upload]:
    """A raw body has no name of its own, so the query may give a lone file one."""
    if filename and len(uploads) == 1:
        return [Upload(uploads[0].content, file_name(filename))]
    return uploads


def refusal(error: FileError) -> Invalid:
    return Invalid(error.message, json_pointer(error.option or "file"))


async def reading(work: Callable[[], T]) -> T:
    """Run a reader off the event loop, and answer its refusal with a 422."""
    async with reading_in_turn():
        return await anyio.to_thread.run_sync(work)


@asynccontextmanager
async def reading_in_turn() -> AsyncIterator[None]:
    """The same, for a block that takes its own thread."""
    try:
        async with _READERS:
            yield
    except FileError as error:
        raise refusal(error) from None


async def _uploads(request: Request) -> list[Upload]:
    if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
        return await _from_form(request)
    if int(request.headers.get("content-length", 0)) > MAX_FILE_BYTES:
        raise Invalid(TOO_LARGE, "/file")
    content = bytearray()
    async for piece in request.stream():
        content += piece
        if len(content) > MAX_FILE_BYTES:
            raise Invalid(TOO_LARGE, "/file")
    if not content:
        raise Invalid("Send the file as the body, or as the multipart field `file`.", "/file")
    return [Upload(bytes(content))]


async def _from_form(request: Request) -> list[Upload]:
    uploads = []
    async with request.form(max_files=MAX_FILES, max_fields=MAX_FILES) as form:
        for field, part in form.multi_items():
            if field != "file":
                shown = file_name(field[:80]) or ""
                raise Invalid(
                    f"The form has a field {shown!r}. Options go in the query.",
                    json_pointer(shown),
                )
            if not isinstance(part, UploadFile):
                raise Invalid(
                    "Send `file` as a file, with a file name (curl -F file=@PATH).", "/file"
                )
            if (part.size or 0) > MAX_FILE_BYTES:
                raise Invalid(TOO_LARGE, "/file")
            uploads.append(Upload(await part.read(), file_name(part.filename)))
    if not uploads:
        raise Invalid("The form has no field `file`.", "/file")
    return uploads


Uploads = Annotated[list[Upload], Depends(_uploads)]


async def _one_upload(uploads: Uploads) -> Upload:
    if len(uploads) > 1:
        raise Invalid(f"This route takes one file, and was sent {len(uploads)}.", "/file")
    return uploads[0]


OneUpload = Annotated[Upload, Depends(_one_upload)]


def file_body(examples: dict[str, tuple[str, str]], *, several: bool = False) -> dict[str, Any]:
    """The `openapi_extra` of a route that takes a file. An example is a summary and a text."""
    binary = {"type": "string", "format": "binary"}
    field = {"type": "array", "items": binary} if several else binary
    form = {"type": "object", "properties": {"file": field}, "required": ["file"]}
    shown = {name: {"summary": about, "value": text} for name, (about, text) in examples.items()}
    return {
        "requestBody": {
            "required": True,
            "description": "The file, whose kind is told by its content. To pick one from your"
            " disk, choose `multipart/form-data`.",
            "content": {
                "text/plain": {"schema": {"type": "string"}, "examples": shown},
                "application/octet-stream": {"schema": binary},
                "multipart/form-data": {"schema": form},
            },
        }
    }
