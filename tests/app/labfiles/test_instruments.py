"""Each instrument's file is read as it is saved, with no option and no needless warning."""

import json
from dataclasses import replace

import pytest

from app.labfiles.errors import FileError
from app.labfiles.readings import ExportOptions, read_export, reader
from app.labfiles.readings.instruments import PROFILES
from tests.app.labfiles import instruments
from tests.app.labfiles.builders import values, xls
from tests.app.labfiles.exports import BAD, NO
from tests.app.labfiles.instruments import SAMPLES, THRESHOLD, lines

SIGNS = [1, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 1] * 2
WITH_INVALID = [*SIGNS[:2], None, *SIGNS[3:]]


def signs_of(channel):
    cutoff = THRESHOLD if channel.kind == "signal" else 0
    return [
        None if each.state == BAD else int(each.state != NO and each.value > cutoff)
        for each in channel.readings
    ]


def test_every_profile_has_a_sample():
    assert {name for name, _ in SAMPLES.values()} == {profile.name for profile in PROFILES}


@pytest.mark.parametrize("name", SAMPLES)
@pytest.mark.parametrize(
    "signs", [SIGNS, [0] * 24, WITH_INVALID], ids=["mixed", "clear", "invalid"]
)
def test_each_instruments_file_is_known_and_read(name, signs):
    instrument, make = SAMPLES[name]
    if name == "lightcycler" and not any(signs):
        # It writes nothing for a negative, so such a plate looks like one not yet analysed.
        with pytest.raises(FileError, match="not yet analysed"):
            read_export(make(signs).saved())
        return
    for separator in "\t" if make(signs).sheet else "\t,;":
        export = read_export(make(signs).saved(separator))
        channel = export.channel()
        assert (export.instrument, signs_of(channel)) == (instrument, signs)
        assert [w.code for w in channel.warnings] == ["invalid_wells"] * (None in signs)


def test_a_sheet_of_no_known_instrument_names_none():
    assert read_export(b"Well,Ct\nA1,20\n").instrument is None


def test_the_public_corpus_is_read_with_no_option_but_the_target(shared_data):
    folder, noisy = shared_data / "corpus", []
    for entry in json.loads((folder / "manifest.json").read_text())["files"]:
        name = entry["file"]
        export = read_export((folder / name).read_bytes())
        channel = export.channel(entry["query"].get("target"))
        read = {str(each.position): each for each in channel.readings}
        assert export.instrument, name
        assert sum(each.state == "value" for each in read.values()) == entry["with_value"], name
        assert {well: read[well].value for well in entry["values"]} == pytest.approx(
            entry["values"], rel=1e-4, abs=1e-3
        ), name
        assert {read[well].state for well in entry["not_detected"]} <= {NO}, name
        noisy += [(name, w.code) for w in channel.warnings if w.code != "invalid_wells"]
    assert noisy == []


def test_quantstudios_settings_are_no_results_in_an_xls_either():
    export = instruments.quantstudio_workbook(SIGNS)
    channel = read_export(xls([*export.above, *export.table, *export.below])).channel()
    assert (signs_of(channel), channel.warnings) == (SIGNS, [])


def test_a_line_of_a_grid_with_one_value_is_no_setting():
    text = ",,1,2,3\nA,Content,Unkn,,\n,Cq,23.5,,\nB,Content,Unkn,Unkn,\n,Cq,N/A,30,\n"
    assert read_export(text.encode()).instrument == "Bio-Rad CFX"
    assert values(text) == {"A1": 23.5, "B1": NO, "B2": 30}


def test_the_only_grid_is_table_1_as_it_was_beside_its_plate_map():
    data = instruments.kaleido(SIGNS).saved()
    assert values(data, "table 1") == values(data)


def test_what_was_passed_over_is_an_assumption():
    export = read_export(instruments.mic_workbook(SIGNS).saved())
    assert '"Data - Cycling Green"' in export.assumptions[0]
    assert "counted along the rows" in export.assumptions[1]


@pytest.mark.parametrize("name", ["quantstudio_text", "smartcycler", "kaleido", "envision"])
def test_what_a_person_adds_after_the_instruments_sections_still_counts(name):
    export = SAMPLES[name][1](SIGNS)
    footnote = replace(export, below=export.below + lines("\nA2 was contaminated"))
    assert values(footnote.saved())["A2"] == BAD
    rerun = replace(export, below=export.below + lines("\nWell|Result\nA2|pos\nA3|neg"))
    first = read_export(rerun.saved())
    # Beside Cts, calls are about the same test. Beside signals they may be of another.
    assert len(first.channels) == 2 or values(rerun.saved())["A2"] == BAD


def test_a_comment_among_the_settings_counts_and_a_runs_name_does_not():
    export = instruments.quantstudio_workbook(SIGNS)
    export.above = [["Experiment Comment", "A2 evaporated"], *export.above]
    read = values(export.saved())
    assert (read["A2"], read["B1"]) == (BAD, 27.41)


def test_a_sheet_that_a_lab_adds_to_a_workbook_is_not_passed_over():
    for make in (instruments.mic_workbook, instruments.quantstudio_workbook):
        export = make(SIGNS)
        export.others = export.others | {"Reruns": lines("Name|Ct\nx|23.1\ny|35.5")}
        with pytest.raises(FileError, match='"Reruns"'):
            values(export.saved())


def test_a_sheet_that_is_asked_for_is_read_whatever_its_name():
    data = instruments.mic_workbook(SIGNS).saved()
    assert values(data, sheet="Absolute WNV Result") == {"A1": 30.1}


def envision(*parts):
    rows = [row for part in parts for row in part]
    return instruments.Export(rows, [], below=instruments.ENVISION_PROTOCOL).saved(",")


def block(filled):
    """Rows of a 96-well plate. `filled` gives each one's cells, by its number from 0."""
    return [[*filled.get(row, []), *[""] * 13][:13] for row in range(8)]


def test_an_envision_block_of_part_of_a_plate_is_placed_by_its_empty_lines():
    part = block({2: ["", "510", "520"], 7: ["9"]})
    assert values(envision(instruments.envision_plate(1), part)) == {"C2": 510, "C3": 520, "H1": 9}
    with pytest.raises(FileError, match="wells cannot be told"):
        values(envision(instruments.envision_plate(1), part[1:]))


def test_envisions_blocks_are_offered_by_plate_and_label():
    first, second = (block(dict.fromkeys(range(8), [value] * 12)) for value in ("20.000", "36"))
    plates = instruments.envision_plate(1), instruments.envision_plate(2, "Lum(1)")
    data = envision(plates[0], first, [[]], plates[1], second)
    assert read_export(data).targets == ["Plate 1: Alexa(1) (table 1)", "Plate 2: Lum(1) (table 2)"]
    assert [set(values(data, f"table {n}").values()) for n in (1, 2)] == [{20}, {36}]


@pytest.mark.parametrize(
    ("words", "read"),
    [
        ("MTB DETECTED MEDIUM|Rif Resistance INDETERMINATE", 1),
        ("MTB Trace DETECTED; RIF Resistance INDETERMINATE", 1),
        ("trace", 1),
        ("MTB NOT DETECTED", NO),
        ("MTB DETECTED? RIF Resistance NOT DETECTED", BAD),
        ("NO RESULT", BAD),
    ],
)
def test_a_genexperts_result_is_about_mtb_whatever_it_says_of_resistance(words, read):
    assert values(f"Pool,Result\n1,MTB NOT DETECTED\n2,{words}\n") == {"1": NO, "2": read}


def test_a_genexperts_own_export_is_read_by_the_names_of_its_samples():
    def cartridge(pool, result):
        return (
            f"RESULT TABLE\nSample ID,Pool {pool}\nAssay,Xpert MTB\nStatus,Done\n"
            f"Test Result,{result}\n\n"
            "Analyte Name,Ct,EndPt,Analyte Result\nSPC,25.1,300,PASS\nrpoB1,0.0,2,NEG\n\n"
        )

    results = {2: "MTB NOT DETECTED", 1: "MTB DETECTED LOW|RIF Resistance NOT DETECTED", 3: "ERROR"}
    text = "GeneXpert Dx System\n\n" + "".join(cartridge(*each) for each in results.items())
    assert values(text) == {"1": 1, "2": NO, "3": BAD}
    other = cartridge(4, "RSV NEGATIVE").replace("Xpert MTB", "Xpert RSV")
    with pytest.raises(FileError, match='"Xpert MTB", "Xpert RSV"'):
        values(text + other)


def test_a_file_is_parsed_again_only_for_other_bytes_or_options(monkeypatch):
    opened, open_document = [], reader.open_document
    reader._kept.clear()
    monkeypatch.setattr(reader, "_MOST_KEPT", 2)
    monkeypatch.setattr(
        reader, "open_document", lambda data, **how: opened.append(1) or open_document(data, **how)
    )
    data, other = b"Well,Ct,Note\nA1,20,redo\n", ExportOptions(ignore_column=["Note"])
    states = [read_export(data, o).channel().readings[0].state for o in (None, other, None, other)]
    assert (states, len(opened)) == ([BAD, "value"] * 2, 2)
    read_export(data + b"A2,21,\n")
    read_export(data)
    assert len(opened) == 4


@pytest.mark.parametrize(
    ("sample", "sheet", "rows"),
    [
        ("mic_workbook", "Repeat data", "Well|Cq\n2|31.2\n3|"),
        ("mic_workbook", "Identifier WNV Result", "Well|Result\n2|Invalid\n3|Negative"),
        ("quantstudio_workbook", "Raw Data", "Well|Ct\nA2|31.2\nA3|Undetermined"),
        ("quantstudio_workbook", "Technical repeat results", "Well|Ct\nA2|31.2\nA3|Undetermined"),
    ],
)
def test_a_table_of_results_counts_under_the_name_of_a_sheet_that_has_none(sample, sheet, rows):
    file = SAMPLES[sample][1](SIGNS)
    file = replace(file, others=file.others | {sheet: lines(rows)})
    assert signs_of(read_export(file.saved()).channel("WNV"))[:3] == [1, None, 0]


def test_a_comment_above_a_mics_table_counts():
    file = instruments.mic_workbook(SIGNS)
    file = replace(file, above=[*file.above, ["Comment", "well 2 failed, please repeat"]])
    assert signs_of(read_export(file.saved()).channel())[:3] == [1, None, 0]


def test_calls_by_sample_beside_a_quantstudios_results_are_no_lost_results():
    calls = "Sample|Presence Targets|Absence Targets|Call|Assessment\ns1|WNV||Presence|\n"
    calls += "\n".join(f"s{n}||WNV|Absence|" for n in range(2, 5))
    file = instruments.quantstudio_workbook(SIGNS)
    file = replace(file, others=file.others | {"Sample Call": lines(calls)})
    channel = read_export(file.saved()).channel()
    assert (signs_of(channel), channel.warnings) == (SIGNS, [])
