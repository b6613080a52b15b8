"""Which columns are targets, which names choose them, and what a verdict says of each."""

import pytest

from app.labfiles.errors import FileError
from app.labfiles.readings import read_export
from tests.app.labfiles import instruments
from tests.app.labfiles.builders import values
from tests.app.labfiles.exports import BAD, NO

HEADINGS = ["N gene", "Gene N", "N", "Group B Strep", "MAP", "Type 16", "Hep D", "Sample A", "ID"]


@pytest.mark.parametrize("heading", [*HEADINGS, "Count", "Temp"])
@pytest.mark.parametrize("other", ["ORF1ab", "ORF1ab Ct"])
def test_a_column_of_cts_is_a_target_whatever_its_heading(heading, other):
    text = f"Well,{heading},{other}\nA1,Undetermined,Undetermined\nA2,33.1,Undetermined\nA3,25,25\n"
    with pytest.raises(FileError, match=f'several targets: .*"{heading}"'):
        values(text)
    assert values(text, heading) == {"A1": NO, "A2": 33.1, "A3": 25}


@pytest.mark.parametrize("heading", HEADINGS[:-1])
@pytest.mark.parametrize("nothing", ["", "0", "-", "N/A"])
def test_it_is_a_target_however_it_spells_a_negative(heading, nothing):
    text = f"Well,E Ct,{heading}\nA1,{nothing},{nothing}\nA2,{nothing},33.1\nA3,25.2,25.4\n"
    assert values(text, heading) == {"A1": NO, "A2": 33.1, "A3": 25.4}


def test_it_is_a_target_though_most_of_its_words_are_not_known():
    text = "Well,N gene,ORF1ab\nA1,brak,20.1\nA2,brak,21.5\nA3,33.1,brak\n"
    with pytest.raises(FileError, match='several targets: "N gene", "ORF1ab"'):
        values(text)
    assert values(text, "N gene") == {"A1": BAD, "A2": BAD, "A3": 33.1}


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Ct Mean", "22.5,22.5"),
        ("Mean", "22.5,Undetermined"),
        ("Volume", "20.5,20.5"),
        ("Age", "34,"),
        ("Members", "12,10"),
        ("Sample", "10.1,10.2"),
        ("Quantity", "14.2,"),
    ],
)
def test_other_numbers_in_the_range_of_cts_are_no_target(heading, cells):
    first, second = cells.split(",")
    text = f"Well,Ct,{heading}\nA1,22.5,{first}\nA2,Undetermined,{second}\n"
    assert values(text) == {"A1": 22.5, "A2": NO}


def test_cts_of_a_target_that_is_read_too_are_no_rerun_of_this_one():
    export = read_export(b"Well,FluA Ct,FluB\nA1,Undetermined,30.5\nA2,21.5,Undetermined\n")
    assert export.channel("FluA").readings[0].state == BAD
    assert export.channel("FluA", beside=["flu b"]).readings[0].state == NO


def long(*targets):
    return "Well,Target,Ct\n" + "".join(f"A1,{t},{20 + n}\n" for n, t in enumerate(targets))


@pytest.mark.parametrize(
    ("name", "target"),
    [("flu a", "FluA"), ("FLU-A", "Flu A"), ("SARS CoV 2", "SARS-CoV-2"), ("n1", "N1 (FAM)")],
)
def test_a_name_finds_its_target_whatever_its_case_spacing_and_dye(name, target):
    assert values(long("RSV", target), name) == {"A1": 21}


@pytest.mark.parametrize(
    ("name", "targets"),
    [
        ("flua", ("Flu A", "Flu-A")),
        ("N1", ("N1 (FAM)", "N1 (VIC)")),
        ("RSV", ("RSV A", "E")),
        ("CoV", ("SARS-CoV-2", "E")),
        ("N", ("N1", "E")),
    ],
)
def test_a_name_that_fits_two_targets_or_part_of_one_finds_none(name, targets):
    with pytest.raises(FileError, match="no single target"):
        values(long(*targets), name)


@pytest.mark.parametrize(
    ("make", "title", "names"),
    [
        (instruments.rotor_gene, "Cycling A.Green (FluA)", ["flu a", "Green"]),
        (instruments.mic_workbook, "Cycling WNV Result", ["wnv"]),
        (instruments.lightcycler, "FAM (465-510)", ["FAM"]),
    ],
)
def test_a_name_finds_its_target_inside_an_instruments_title(make, title, names):
    export = read_export(make([1, 0] * 12).saved())
    assert export.targets == [title]
    assert {export.channel(name).target for name in names} == {title}


LAYOUTS = {
    "wide": "Well,FluA Ct,FluB Ct,Result\nA1,27.4,Undetermined,{0}\n",
    "unheaded": "Well,FluA,FluB,Result\nA1,27.4,Undetermined,{0}\nA2,0,0,neg\nA3,0,0,neg\n",
    "long": "Well,Target,Ct,Result\nA1,FluA,27.4,{0}\nA1,FluB,Undetermined,{0}\n",
    "first row": "Well,Target,Ct,Result\nA1,FluA,27.4,{0}\nA1,FluB,Undetermined,\n",
    "summary": "Well,FluA Ct,FluB Ct\nA1,27.4,Undetermined\n\nWell,Result\nA1,{0}\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("verdict", "flu_a", "flu_b"),
    [
        ("Flu A and Flu B detected", 27.4, BAD),
        ("Flu A/B positive", 27.4, BAD),
        ("Flu B detected", 27.4, BAD),
        ("Positive for Flu A and Flu B", 27.4, BAD),
        ("Flu A + Flu B", 27.4, BAD),
        ("Flu A detected", 27.4, NO),
        ("Flu A detected / Flu B not detected", 27.4, NO),
        ("Flu A not detected / Flu B detected", BAD, BAD),
    ],
)
def test_a_verdict_that_names_a_target_counts_for_it(layout, verdict, flu_a, flu_b):
    text = LAYOUTS[layout].format(verdict)
    assert (values(text, "FluA")["A1"], values(text, "FluB")["A1"]) == (flu_a, flu_b)


def test_the_steps_of_a_protocol_are_no_pools():
    steps = "Step;Temp;Time;Loops\n1;50,0;10:00;0\n2;45,0;02:00;0\n3;95,0;00:05;44\n\n"
    channel = read_export(f"{steps}Pool;Ct\n1;No Ct\n2;No Ct\n3;27,4\n".encode()).channel()
    assert ([each.state for each in channel.readings], channel.warnings) == ([NO, NO, "value"], [])


@pytest.mark.parametrize(
    "heading",
    ["NG", "N gene result", "Result (Ct)", "Ct Delta", "Delta Ct", "CV-A6", "D", "N gene"],
)
@pytest.mark.parametrize(
    ("nothing", "slip"), [("", "260"), ("-", "3.2"), ("0", "26"), ("40", "26")]
)
def test_a_ct_where_the_other_targets_have_none_is_never_dropped(heading, nothing, slip):
    rows = [(nothing, nothing)] * 5 + [("25", slip), (nothing, "33")]
    text = f"Well,E Ct,{heading}\n" + "".join(f"A{n},{a},{b}\n" for n, (a, b) in enumerate(rows, 1))
    with pytest.raises(FileError, match=r"several targets.*ignore_column") as refusal:
        values(text)
    assert f'"{heading}"' in str(refusal.value)


@pytest.mark.parametrize(
    ("heading", "cells"), [("No. mosquitoes", "50,12,,50,44,31"), ("Latitude", "40.57," * 6)]
)
def test_a_number_that_most_wells_have_is_no_target(heading, cells):
    pairs = zip(cells.split(","), ["Undetermined"] * 5 + ["25.1"], strict=False)
    text = f"Well,{heading},Ct\n" + "".join(f"A{n},{a},{b}\n" for n, (a, b) in enumerate(pairs, 1))
    assert list(values(text).values()) == [NO] * 5 + [25.1]


@pytest.mark.parametrize(
    "verdict",
    [
        "Influenza B positive",
        "Influenza A and Influenza B detected",
        "A+B positive",
        "Co-infection",
    ],
)
def test_a_verdict_may_name_an_analyte_in_other_words(verdict):
    text = "Well,FluA Ct,FluB Ct,Result\nA1,Undetermined,Undetermined,Not detected\n"
    text += f"A2,25.2,Undetermined,{verdict}\n"
    assert values(text, "FluB") == {"A1": NO, "A2": BAD}


def test_a_number_in_a_targets_name_is_no_wavelength():
    export = read_export(b"Well,Target,Ct\nA1,STEC 104,Undetermined\nA1,stx2 (Quasar 670),30.1\n")
    assert (export.matching("STEC"), len(export.matching("stx2"))) == ([], 1)
