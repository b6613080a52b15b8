"""The public exports beside the checkout, as they are and as a lab might save them again."""

import csv
import io
import json
import re

import pytest

from app.labfiles.documents import open_document
from app.labfiles.readings import read_export
from tests.app.labfiles.builders import values, xlsx

#: Numbers in the public exports that their own files overrule: by a status, or as the cycle count.
OVERRULED = {"thermo_wellresult_noamp_with_cq.csv": 8, "stepone_rnasep_v10.rdml": 3}


def test_every_public_export_gives_the_values_of_its_manifest(shared_data):
    folder = shared_data / "exports"
    for entry in json.loads((folder / "manifest.json").read_text())["files"]:
        name, raw = entry["file"], entry["raw_values"]
        export = read_export((folder / name).read_bytes())
        channel = export.channel(raw["target"])
        read = {str(reading.position): reading.value for reading in channel.readings}
        assert export.targets == entry["targets"], name
        assert channel.kind == {"ct": "ct", "absorbance": "signal"}[entry["value_kind"]], name
        assert len(channel.readings) == raw["wells"], name
        numbers = sum(value is not None for value in read.values())
        assert numbers == raw["wells_numeric"] - OVERRULED.get(name, 0), name
        overruled = {"thermo": "H5", "stepone": "A1"}.get(name.partition("_")[0])
        for well, value in raw["spot_checks"].items():
            assert read[well] == (None if well == overruled else pytest.approx(value)), (name, well)


def saved(rows, separator, mark="."):
    text = io.StringIO()
    csv.writer(text, delimiter=separator).writerows(
        [re.sub(r"^(-?\d+)[.,](\d+)$", rf"\1{mark}\2", cell) for cell in row] for row in rows
    )
    return text.getvalue()


def test_a_public_export_saved_another_way_gives_the_same_values(shared_data):
    folder = shared_data / "exports"
    for entry in json.loads((folder / "manifest.json").read_text())["files"]:
        data, target = (folder / entry["file"]).read_bytes(), entry["raw_values"]["target"]
        if not (sheets := open_document(data).sheets):
            continue
        rows = [row.cells for row in sheets[0].rows]
        blank = [""] * len(rows[-1])
        expected = values(data, target)
        for how, variant in {
            "commas": saved(rows, ",").upper(),
            "quoted decimal commas": saved(rows, ",", ",").lower(),
            "semicolons": saved(rows, ";", ",").encode("cp1251", "replace"),
            "tabs": saved([["Ward 4, run 2"], blank, *rows], "\t", ",").encode("utf-16"),
            "blank rows": saved([line for row in rows for line in (row, blank)], ";"),
            "workbook": xlsx(Results=rows) if len(rows) < 130 else data,
        }.items():
            assert values(variant, target) == expected, (entry["file"], how)
