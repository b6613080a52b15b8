"""Text that is not marked as Unicode: which code page it is in, and whether that is in doubt."""

import contextlib
import re
from itertools import islice
from typing import NamedTuple

from app.labfiles.messages import quote
from app.labfiles.vocabulary import HEADINGS, WORDS

_BYTES_SNIFFED = 2**20
_WORDS_SNIFFED = 100_000
_CYRILLIC_CT = re.compile(rb"[C\xd1][\xf2\xd2](?![A-Za-z\xc0-\xff])")
_STRAY = re.compile("[\udc80-\udcff]")
_STRAY_AS_WESTERN = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}
_WORD = re.compile(rb"(?<![A-Za-z])[A-Za-z]*+[\x80-\xff][A-Za-z\x80-\xff]*")
_ACCENTED = "À-ÖØ-öø-ÿŠŒŽšœžŸ"
_AROUND_WORDS = "“”„\u2018\u2019\u201a«»¿¡°ºªµ§€©®™±×²…–—·•\xa0"
_WESTERN = re.compile(
    rf"(?![{_ACCENTED}]{{2}}$)(?!.*[{_ACCENTED}]{{3}})[A-Za-z{_ACCENTED}\u2019\xb4–—·°µ\xa0]*"
)
_WESTERN_WORD = re.compile(rf"(?=.*[A-Za-z]{{2}})[A-Za-z{_ACCENTED}]+")
_CHINESE = {
    word
    for words in (*HEADINGS.values(), *WORDS.values())
    for word in words.zh.split(", ")
    if len(word) > 1
}
_OFFERED = ("gb18030", "cp932", "cp1251", "cp1250", "cp949")


class Decoded(NamedTuple):
    text: str
    assumed: str | None = None
    """The code page, where that had to be assumed."""
    doubt: str | None = None
    """Why letters beyond ASCII may be wrong. Wells and numbers are right in any case."""


def guess(data: bytes, marked_utf8: bool) -> Decoded:
    """The likeliest reading of bytes that are not valid UTF-8."""
    head = data[:_BYTES_SNIFFED]
    for name in () if marked_utf8 else ("gb18030", "cp950"):
        chinese = head.decode(name, "replace")
        if any(word in chinese for word in _CHINESE):
            with contextlib.suppress(UnicodeDecodeError):
                return Decoded(data.decode(name), name)
    text = data.decode("utf-8", "surrogateescape")
    if marked_utf8 or _mostly_utf8(data):
        at = next(_STRAY.finditer(text)).start()
        before = text[:at].encode()
        doubt = (
            f"The file is UTF-8, but line {_line_at(data, len(before))} has a byte that is not"
            f" (0x{data[len(before)]:02X}). Type that line again, or set encoding."
        )
        return Decoded(text.translate(_STRAY_AS_WESTERN), None, doubt)
    if _CYRILLIC_CT.search(data):
        return Decoded(data.decode("cp1251", "replace"), "cp1251")
    return Decoded(data.decode("cp1252", "replace"), "cp1252", _not_western(data))


def _mostly_utf8(data: bytes) -> bool:
    """Other code pages make valid UTF-8 by chance, but seldom of most words, or of an accent."""
    words = [
        found[0][:200].decode("utf-8", "surrogateescape")
        for found in islice(_WORD.finditer(data), _WORDS_SNIFFED)
    ]
    whole = [word for word in words if not _STRAY.search(word)]
    return 2 * len(whole) >= len(words) or any(map(_WESTERN_WORD.fullmatch, whole))


def _line_at(data: bytes, offset: int) -> int:
    return len((data[:offset] + b".").splitlines())


def _not_western(data: bytes) -> str | None:
    """Western words have an accent here and there; other scripts come out as runs or symbols."""
    for found in islice(_WORD.finditer(data), _WORDS_SNIFFED):
        word = found[0][:40]
        if not _WESTERN.fullmatch(word.decode("cp1252", "replace").strip(_AROUND_WORDS)):
            readings = [
                f"{quote(text)} in {name}"
                for name in ("cp1252", *_OFFERED)
                if "\ufffd" not in (text := word.decode(name, "replace")).rstrip("\ufffd")
            ]
            return (
                f"The text is not UTF-8, and does not look Western. A word in line"
                f" {_line_at(data, found.start())} would be {', '.join(readings) or 'unreadable'}."
                " Set encoding, or save the file as UTF-8."
            )
    return None
