import contextlib
import random
import struct
import tracemalloc
import zipfile

import pytest

from app.labfiles import limits
from app.labfiles.errors import FileError
from app.labfiles.manifests import read_manifest
from app.labfiles.matrices import read_matrix
from app.labfiles.readings import read_export
from tests.app.labfiles.builders import edited, rdml, xls, xlsx, zipped
from tests.app.labfiles.exports import FILES

ROWS = [["Well", "Cq"], ["A1", 20]]
ENTITIES = '<!DOCTYPE r [<!ENTITY a "aaaaaaaa"><!ENTITY b "&a;&a;&a;&a;">]>'
RDML = rdml({1: "<cq>20</cq>"})


def declaring(archive, size):
    """The archive with another unpacked size in its first member's directory entry."""
    at = archive.index(b"PK\x01\x02") + 24
    return archive[:at] + struct.pack("<I", size) + archive[at + 4 :]


def far_cell(reference):
    row = reference.lstrip("ABCDEFGHIJKLMNOPQRSTUVWXYZ")
    cell = f'<row r="{row}"><c r="{reference}"><v>1</v></c></row></sheetData>'
    return edited(xlsx(Data=ROWS), b"</sheetData>", cell.encode())


BAD = {
    "too large": (lambda: bytes(limits.MAX_FILE_BYTES + 1), "larger than 20 MB"),
    "unpacks too far": (lambda: declaring(zipped({"a.xml": RDML}), 201 * 2**20), "200 MB"),
    "lies about its size": (
        lambda: declaring(zipped({"a.xml": RDML + " " * 50_000_000}), 500),
        "damaged",
    ),
    "many members": (lambda: zipped({str(n): "" for n in range(2001)}), "2,000 files"),
    "bzip2": (lambda: zipped({"a.xml": RDML}, zipfile.ZIP_BZIP2), "compression"),
    "cut archive": (lambda: xlsx(Data=ROWS)[:900], "damaged"),
    "other archive": (lambda: zipped({"run/data.bin": "x"}), "neither"),
    "entities": (lambda: RDML.replace("?>", "?>" + ENTITIES).encode(), "entities"),
    "zipped entities": (
        lambda: zipped({"a.xml": RDML.replace("?>", "?>" + ENTITIES)}),
        "entities",
    ),
    "entities in a workbook": (
        lambda: edited(xlsx(Data=ROWS), b"<worksheet", ENTITIES.encode() + b"<worksheet"),
        "entities",
    ),
    "deep XML": (lambda: b"<rdml>" + b"<a>" * 100_000, "deeply"),
    "long attribute": (lambda: zipped({"a.xml": '<rdml a="' + "x" * 30_000_000}), "absurd"),
    "declared dimensions": (
        lambda: edited(xlsx(Data=ROWS), b"A1:B2", b"A1:XFD1048576"),
        "absurd dimensions",
    ),
    "a cell in the far corner": (lambda: far_cell("XFD1048576"), "absurd dimensions"),
    "a cell far down": (lambda: far_cell("B900000"), '"Data" has absurd dimensions'),
    "cut xls": (lambda: xls(ROWS)[:700], "damaged"),
    "many lines": (lambda: b"1\n" * 600_000, "500,000 lines"),
    "many cells": (lambda: b"," * 5_100_000, "5,000,000 cells"),
    "a long cell": (lambda: b"a,b\n1," + b"x" * 200_000, "too long"),
    "binary": (lambda: random.Random(0).randbytes(5000), "not"),
    "pdf": (lambda: b"%PDF-1.7", "PDF"),
}


@pytest.mark.parametrize("name", BAD)
def test_a_file_beyond_the_bounds_is_refused_in_little_memory(name):
    make, said = BAD[name]
    data = make()
    tracemalloc.start()
    try:
        with pytest.raises(FileError, match=said):
            read_export(data)
        assert tracemalloc.get_traced_memory()[1] < 64 * 2**20
    finally:
        tracemalloc.stop()


def test_a_workbook_that_takes_too_long_is_given_up(monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_SECONDS", 0.001)
    with pytest.raises(FileError, match="was not read in"):
        read_export(xlsx(Data=ROWS))


SEEDS = [text for text, _, _ in FILES.values()] + [
    "id,group,well\n007,a,A1\n008,b,A2\n",
    "1,0,1\n0,1,1\n",
    "pool,sample\n1,1\n1,2\n2,2\n",
    "S1: 1 2\nS2: 2 3\nS3: 1 3\n",
    '{"pools": [[0, 1], [1, 2, 3]]}',
]
PIECES = [
    *',;\t\n" 01-.:#[]',
    "",
    "A1",
    "Well",
    "Pool",
    "Ct",
    "1e999",
    "²",
    "٣",
    "9" * 5000,
    "\n\n",
]


def damaged(rng):
    text = rng.choice(SEEDS)
    for _ in range(rng.randint(1, 5)):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice(PIECES) + text[at + rng.choice([0, 1, 1, 4, 30]) :]
    return text.encode()


def read_every_way(data):
    with contextlib.suppress(FileError):
        export = read_export(data)
        for target in export.targets or [None]:
            export.channel(target)
    for read in (read_manifest, read_matrix):
        with contextlib.suppress(FileError):
            read(data)


def test_a_damaged_file_is_read_or_refused_and_never_raises_anything_else():
    rng = random.Random(1)
    for _ in range(1500):
        read_every_way(damaged(rng))
