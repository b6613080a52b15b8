"""What kind of file some bytes are, told by content alone, and its sheets."""

import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

from app.labfiles import text as delimited
from app.labfiles.archive import ENTITIES_REFUSED, open_archive
from app.labfiles.cells import Sheet
from app.labfiles.errors import FileError
from app.labfiles.limits import MAX_FILE_BYTES
from app.labfiles.messages import Notice, listing, quote
from app.labfiles.text import Encoding, Separator
from app.labfiles.words import fold
from app.labfiles.workbook import check_members, read_workbook

Container = Literal["text", "json", "xml", "xls", "xlsx", "ods", "zip"]

TOO_LARGE = f"The file is larger than {MAX_FILE_BYTES >> 20} MB. Export the results alone."

_OLE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_OLD_XLS = (b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00", b"\x09\x08")
_FOREIGN = {b"%PDF": "a PDF", b"\x1f\x8b": "gzip-compressed", b"\x89PNG": "a picture"}


@dataclass(frozen=True)
class Document:
    container: Container
    sheets: tuple[Sheet, ...] = ()
    text: str = ""
    assumed_encoding: str | None = None
    encoding_doubt: str | None = None
    archive: zipfile.ZipFile | None = None

    def assumptions(self, sheet: Sheet) -> list[str]:
        """How `sheet` was read, where another reading was possible."""
        notes = [f"The sheet read is {quote(sheet.name or '')}."] if len(self.sheets) > 1 else []
        if sheet.separator:
            names = {mark: name for name, mark in delimited.SEPARATORS.items()}
            notes.append(f"The separator is the {names[sheet.separator]}.")
        if self.assumed_encoding:
            notes.append(
                f"The text is not UTF-8 and was read as {self.assumed_encoding}. Set encoding if"
                " accented letters look wrong."
            )
        return notes

    def check_letters(self, names: Iterable[str]) -> list[Notice]:
        """Refuse text in a doubtful encoding, if any of the `names` in it depends on that."""
        if self.encoding_doubt and not all(name.isascii() for name in names):
            raise FileError(self.encoding_doubt, "encoding")
        return [Notice("encoding_doubtful", self.encoding_doubt)] if self.encoding_doubt else []

    @contextmanager
    def blaming_encoding(self) -> Iterator[None]:
        """Garbled headings cause other refusals, whose advice would not help."""
        try:
            yield
        except FileError as error:
            if self.encoding_doubt and error.option != "encoding":
                raise FileError(f"{self.encoding_doubt} As it is: {error}", "encoding") from None
            raise

    def split_at(self, separator: Separator) -> "Document":
        return replace(self, sheets=(delimited.split(self.text, separator),))


def open_document(
    data: bytes,
    *,
    sheet: str | None = None,
    separator: Separator | None = None,
    encoding: Encoding | None = None,
) -> Document:
    if len(data) > MAX_FILE_BYTES:
        raise FileError(TOO_LARGE)
    for start, what in _FOREIGN.items():
        if data.startswith(start):
            raise FileError(f"The file is {what}. Send text, CSV, a workbook or RDML.")
    if data.startswith((_OLE, *_OLD_XLS)):
        return _workbook(data, "xls", sheet)
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06", b"PK\x07\x08", b"PK00PK")):
        return _zipped(data, sheet)
    text, assumed, doubt = delimited.decode(data, encoding)
    head = text.lstrip()[:2000]
    if not head:
        raise FileError("The file is empty.")
    if head.lower().startswith(("<?xml", "<rdml", "<!doctype", "<html", "<!--")):
        if "<!ENTITY" in text:
            raise FileError(f"The XML {ENTITIES_REFUSED}.")
        return Document("xml", text=text)
    if head[0] in "[{" and head[1:].lstrip()[:1] in ("[", "{", '"'):
        return Document("json", text=text, encoding_doubt=doubt)
    return Document("text", (delimited.split(text, separator),), text, assumed, doubt)


def _zipped(data: bytes, sheet: str | None) -> Document:
    archive = open_archive(data)
    names = {name.lower().replace("\\", "/") for name in archive.namelist()}
    if "xl/workbook.xml" not in names and "content.xml" not in names:
        return Document("zip", archive=archive)
    check_members(archive)
    return _workbook(data, "xlsx" if "xl/workbook.xml" in names else "ods", sheet)


def _workbook(data: bytes, container: Container, wanted: str | None) -> Document:
    sheets = read_workbook(data, container)
    chosen = tuple(s for s in sheets if wanted is None or fold(s.name or "") == fold(wanted))
    if wanted is not None and not chosen:
        names = listing(quote(s.name or "") for s in sheets)
        raise FileError(f"The workbook has no sheet {quote(wanted)}; it has {names}.", "sheet")
    return Document(container, chosen)
