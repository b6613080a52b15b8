"""Zip archives and XML, opened within bounds."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from xml.parsers import expat

from app.labfiles.errors import FileError
from app.labfiles.limits import MAX_ARCHIVE_MEMBERS, MAX_UNPACKED_BYTES, MAX_XML_ELEMENTS
from app.labfiles.messages import quote

CHUNK = 2**18
ENTITIES_REFUSED = "declares a DOCTYPE or entities, which are not accepted"

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    ValueError,
    RuntimeError,
    OverflowError,
)
_MAX_DEPTH = 64
_MAX_TOKEN_BYTES = 4 * 2**20
_MAX_TEXT = 1_000

#: Called with the names from the root down to an element, and its attributes or its text.
OnStart = Callable[[list[str], dict[str, str]], None]
OnEnd = Callable[[list[str], str], None]


def open_archive(data: bytes) -> zipfile.ZipFile:
    if data.count(b"PK\x01\x02") > MAX_ARCHIVE_MEMBERS:
        raise FileError(f"The archive holds more than {MAX_ARCHIVE_MEMBERS:,} files.")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _DAMAGE:
        raise FileError("The file is a damaged or incomplete zip archive.") from None
    members = archive.infolist()
    if sum(member.file_size for member in members) > MAX_UNPACKED_BYTES:
        raise FileError(f"The archive unpacks to more than {MAX_UNPACKED_BYTES >> 20} MB.")
    if any(member.flag_bits & 1 for member in members):
        raise FileError("The archive is protected by a password. Save it without one.")
    # Only these two methods are unpacked a bounded piece at a time.
    if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
        raise FileError("The archive uses a compression method other than deflate.")
    return archive


def chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """A member's bytes. One that holds more than it declares fails its checksum."""
    try:
        with archive.open(member) as stream:
            while chunk := stream.read(CHUNK):
                yield chunk
    except _DAMAGE:
        raise FileError(f"The archive is damaged at {quote(member.filename)}.") from None


class _XmlWalk:
    def __init__(self, on_start: OnStart, on_end: OnEnd) -> None:
        self.on_start, self.on_end = on_start, on_end
        self.path: list[str] = []
        self.text = ""
        self.elements = 0

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self.elements += 1
        if self.elements > MAX_XML_ELEMENTS or len(self.path) > _MAX_DEPTH:
            raise FileError("The XML has too many elements, or nests them too deeply.")
        self.path.append(name.rpartition(":")[2])
        self.text = ""
        self.on_start(self.path, attributes)

    def characters(self, text: str) -> None:
        if len(self.text) < _MAX_TEXT:
            self.text += text.strip("\r\n\t")[:_MAX_TEXT]

    def end(self, _name: str) -> None:
        self.on_end(self.path, self.text.strip())
        self.path.pop()
        self.text = ""

    def doctype(self, *_: object) -> None:
        raise FileError(f"The XML {ENTITIES_REFUSED}.")


def walk_xml(pieces: Iterable[bytes], on_start: OnStart, on_end: OnEnd) -> None:
    """Visit each element without building a tree, so that memory does not grow with the file."""
    walk = _XmlWalk(on_start, on_end)
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = walk.doctype
    parser.StartElementHandler = walk.start
    parser.CharacterDataHandler = walk.characters
    parser.EndElementHandler = walk.end
    since_element = 0
    try:
        for piece in pieces:
            before = walk.elements
            parser.Parse(piece, False)
            since_element = since_element + len(piece) if walk.elements == before else 0
            if since_element > _MAX_TOKEN_BYTES:
                raise FileError("The XML has an element of absurd length.")
        parser.Parse(b"", True)
    except FileError:
        raise
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise FileError(f"The XML is damaged: {error}.") from None
