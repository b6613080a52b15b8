import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.labfiles.errors import FileError
from app.labfiles.readings import read_export
from app.labfiles.readings.repeats import settle
from app.labfiles.wells import all_wells
from tests.app.labfiles.builders import ods, rdml, values, xls, xlsx, zipped
from tests.app.labfiles.exports import BAD, FILES, NO, softmax


@pytest.mark.parametrize("name", FILES)
def test_each_kind_of_export_gives_its_values(name):
    text, target, expected = FILES[name]
    assert values(text, target) == expected


@pytest.mark.parametrize("name", [name for name in FILES if "rdml" not in name])
def test_case_line_ends_blank_lines_and_a_title_change_nothing(name):
    text, target, expected = FILES[name]
    for variant in (
        text.replace("\n", "\r").encode("utf-16"),
        text.replace("\n", "\r\n\r\n").encode("utf-16-be"),
        ("Ward 4, Monday; second run\n\n" + text).encode("utf-8-sig"),
        text.upper(),
        text.lower(),
        text.rstrip("\n"),
    ):
        assert values(variant, target) == expected, variant


@settings(max_examples=120, derandomize=True, deadline=None)
@given(
    cts=st.lists(st.none() | st.integers(10_000, 39_999), min_size=24, max_size=24).filter(any),
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    nothing=st.sampled_from(["Undetermined", "NaN", "N/A", "n. def.", " ", "", "0", "-1"]),
    encoding=st.sampled_from(["utf-8", "utf-16", "utf-32", "cp1251"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    as_grid=st.booleans(),
)
def test_a_plate_reads_the_same_however_it_is_spelt(
    cts, separator, mark, nothing, encoding, quoting, as_grid
):
    wells = list(map(str, all_wells()[:24]))
    cells = [f"{ct / 1000:.3f}".replace(".", mark) if ct else nothing for ct in cts]
    rows = [
        ["Sample", "Cт", "Well"],
        *(["a;b, c", *pair] for pair in zip(cells, wells, strict=True)),
    ]
    if as_grid:
        rows = [["Cт", *range(1, 13)], ["A", *cells[:12]], ["B", *cells[12:]]]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, quoting=quoting).writerows(rows)
    expected = {well: ct / 1000 if ct else NO for well, ct in zip(wells, cts, strict=True)}
    assert values(text.getvalue().encode(encoding)) == expected


def test_a_workbook_is_searched_on_every_sheet_and_its_errors_are_no_negatives():
    rows = [
        ["Run 4"],
        [],
        ["", "Well", "Cq"],
        ["", "A1", 23.456],
        ["", "A2", ""],
        ["", "A3", "#REF!"],
    ]
    expected = {"A1": 23.456, "A2": NO, "A3": BAD}
    assert values(xls(rows)) == expected
    book = xlsx(Notes=[["hello"]], Empty=[], Data=[*rows, ["", "A4", "=B1"]])
    assert values(book) == expected | {"A4": BAD}


def test_an_ods_formula_that_failed_or_was_never_calculated_is_no_negative():
    formula, number = 'table:formula="of:=[.C1]&gt;0"', 'office:value-type="float" office:value='
    libreoffice = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
    comment = "<office:annotation><text:p>check</text:p></office:annotation>"
    cases = [
        (f'{formula} {number}"21"', "<text:p>21</text:p>", 21),
        (f'{formula} {number}"22"', "<text:p>###</text:p>", 22),
        (formula, "<text:p/>", NO),
        (f"{formula} {libreoffice}", "<text:p>#DIV/0!</text:p>", BAD),
        (f"{formula} {libreoffice}", "<text:p>Fehler:502</text:p>", BAD),
        (f'{number}"0" {formula}', "<text:p>#DIV/0!</text:p>", BAD),
        (f'{number}"0" {formula}', f"{comment}\n<text:p>#NV</text:p>", BAD),
        (formula, None, BAD),
        (formula, "", BAD),
    ]
    read = values(ods([case[:2] for case in cases]))
    assert list(read.values()) == [case[2] for case in cases]


def test_tables_that_differ_are_offered_as_targets_and_never_mixed():
    def table(ct):
        return [["Well", "Target", "Cq"], ["A1", "N1", ct]]

    book = xlsx(Monday=table(20), Tuesday=table("NaN"))
    with pytest.raises(FileError, match=r"N1 \(Monday\).*N1 \(Tuesday\)"):
        values(book)
    assert values(book, "N1 (Tuesday)") == values(book, sheet="tuesday") == {"A1": NO}


def test_a_call_in_a_second_table_of_the_same_values_counts():
    text = "Well,Cq\nA1,35.123\nA2,20\n\nWell,Cq,Call\nA1,35.12,Negative\nA2,20,Positive\n"
    assert values(text) == {"A1": NO, "A2": 20}


def test_long_curves_and_faulty_side_tables_do_not_stop_the_results():
    melt = "".join(f"A1,{n},60.5,7\n" for n in range(40_000))
    text = f"Well,Reading,RFU,Derivative\n{melt}\nWell,Rn\nA1,1,2\n\nWell,Cq\nA1,20\n"
    assert values(text) == {"A1": 20}


def test_a_lightcycler_96_follows_its_own_calls_or_is_refused():
    main = rdml({1: "<cq>25</cq>", 2: "<cq>33</cq>"}, instrument="LC96SN1")
    calls = "".join(
        f'<react id="{id}"><factGraph id="g{id}" targetId="N1">'
        f"<call>{call}</call></factGraph></react>"
        for id, call in ((1, "Positive"), (2, "Negative"))
    )
    members = {"rdml_data.xml": main, "calculated_data.xml": f'<d><run id="r">{calls}</run></d>'}
    assert values(zipped(members)) == {"A1": 25, "A2": NO}
    with pytest.raises(FileError, match="LightCycler 96"):
        values(zipped({"rdml_data.xml": main}))


@pytest.mark.parametrize(
    ("cells", "separator", "expected"),
    [
        (["1,234", "0,5"], "\t", [1.234, 0.5]),
        (["1,234", "5,720.5"], "\t", [1234, 5720.5]),
        (["1.234", "5.720,5"], ";", [1234, 5720.5]),
        (["1,234", "2,100"], ";", [1.234, 2.1]),
        (["1.234", "1 234,5"], ";", [1234, 1234.5]),
        (["1.234", "2.100"], ";", [1.234, 2.1]),
        (["1,234", "987"], "\t", None),
        (["12.345", "987"], ";", None),
        (["1,234", "2,100"], "\t", None),
    ],
)
def test_a_doubtful_mark_in_a_signal_is_settled_by_the_others_or_refused(
    cells, separator, expected
):
    text = f"Well|RFU\nA1|{cells[0]}\nA2|{cells[1]}\n".replace("|", separator)
    if expected:
        assert list(values(text).values()) == expected
    else:
        with pytest.raises(FileError, match=r"line 2.*decimal=point"):
            values(text)
        assert values(text, decimal="point")["A1"] == float(cells[0].replace(",", ""))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Well,Target,Cq\nA1,N1,20\nA1,N2,21\n", '"N1", "N2"'),
        ("Well,Cq Mean\nA1,20\nA2,21\n", "own Ct"),
        ("Well,ΔCt\nA1,20\nA2,21\n", "own Ct"),
        ("Well,Cq\nA1,\nA2,\n", "blank"),
        ("Well,Cq\nA1,23,5\nA2,0\n", "Line 2 has 3 cells"),
        ("Well,Name,Cq,Note\nA1,a,20,\nA2,Lee, J,0,\nA3,c,0,\n", "Line 3 has 5 cells"),
        ("Well,Name,Cq,SD\nA1,a,20,1\nA2,b,20,1\nA3,c", "cut short"),
        ("Well,Name,Cq,SD\nA1,a,20,1\nA2,b,20,1\nA3,c,3", "cut short"),
        ('Well,Name,Cq\nA1,"a,20\nA2,b,21\n', "Line 2 opens a quote"),
        ("Well,Cq\nA1,23456\n", "decimal mark lost"),
        ("Well,Cq\nA1,20\nZZ99,20\n", "line 3"),
        ("Well,Cq\nA1,20\nA0,20\n", "line 3"),
        ("Pool,Cq\n0,20\n1,20\n", "numbered from 1"),
        ("Sample Name,Cq\nS1,20\nS2,21\n", "well_column"),
        ("Well,Cycle,Rn\nA1,1,0.5\nA1,2,0.6\n", "curves"),
        ("Time,A1,A2,A3,A4\n0:00,1,2,3,4\n0:10,2,3,4,5\n", "curves"),
        (",1,2\nA,1.5,2\nB,1.5,2\nB,3,4\n", "2 lines for row B"),
        (",1,2,3\nA,0,5,0,6,0,7\nB,0,5,0,6,0,7\n", "decimal comma"),
        ("\t1\t2\t3\nA\t1\t2\t3\tLum\nB\t1\t3\tLum\nC\t4\t5\t6\tLum\n", "line 3"),
        (softmax(["", "", "", "", "7\t8", "", "", "", "", "", ""], "Luminescence"), "row letters"),
        ("1,0\n2,1\n4,0\n", "separator="),
        (rdml({97: "<cq>20</cq>"}), "not on the run's plate"),
        (rdml({1: ""}), "blank"),
        ("Dear colleague,\nthe plate is in the fridge.\n", "No results"),
        ("Pool\n1\n2\n3\n", "no results beside"),
        (",1,2\nB,1.5,2\nA,1.5,2\n", "row A comes after row B"),
        (" \n", "empty"),
    ],
    ids=lambda value: value[:20],
)
def test_what_cannot_be_read_safely_is_refused_with_its_cause(text, said):
    with pytest.raises(FileError, match=said):
        values(text)


def test_columns_can_be_named_where_their_headings_are_unknown():
    text = "Tubo nr,Lectura,Otra\n1,20.5,7\n2,0,7\n"
    named = values(text, well_column="tubo nr", value_column="Lectura", kind="ct")
    assert named == {"1": 20.5, "2": NO}


def test_warnings_name_the_words_and_the_wells():
    export = read_export(b"Well,Cq,Amp Status\nA1,oops,\nA2,30,No Amp\nA3,20,Amp\n")
    said = {warning.code: warning.message for warning in export.channel().warnings}
    assert '"oops"' in said["invalid_wells"] and "A1" in said["invalid_wells"]
    assert said["status_overrides_value"].endswith("A2.")


@pytest.mark.parametrize("heading", ["Result", "Status", "Comment", "QC"])
@pytest.mark.parametrize("word", ["repeat", "Pending", "Inhibited", "contaminated?", "failed"])
def test_a_well_that_the_lab_disowns_is_invalid_whatever_its_ct(heading, word):
    text = f"Well,Ct,{heading}\nA1,22,\nA2,,{word}\nA3,30,{word}\nA4,,\n"
    assert values(text) == {"A1": 22, "A2": BAD, "A3": BAD, "A4": NO}


def test_a_blank_ct_with_an_unknown_status_clears_nobody():
    text = "Well,Ct,Status\nA1,22,late\nA2,,spilt\nA3,,OK\nA4,,N1 not detected\nA5,,N/A\n"
    assert values(text) == {"A1": 22, "A2": BAD, "A3": NO, "A4": NO, "A5": NO}


def test_an_ordinary_comment_changes_nothing():
    text = "Well,Ct,Notes\nA1,22,neg last week\nA2,,night shift\n"
    assert values(text) == {"A1": 22, "A2": NO}


def test_repeats_are_kept_once_or_named_where_they_disagree():
    def settled(rows, policy="refuse"):
        readings = read_export(f"Well,Cq,Omit\n{rows}".encode()).channel().readings
        return [(r.value, r.state) for r in settle(readings, policy)[0]]

    assert settled("A1,20,\nA01,20,\nA1,NaN,true\n") == [(20, "value")]
    assert settled("A1,20,\nA1,NaN,\n", "invalid") == [(None, BAD)]
    with pytest.raises(FileError, match=r"A1 \(line 2, line 3\)"):
        settled("A1,20,\nA1,NaN,\n")
