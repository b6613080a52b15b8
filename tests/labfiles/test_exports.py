import csv
import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.labfiles.errors import FileError
from app.labfiles.exports import read_export
from app.labfiles.exports.repeats import settle
from app.labfiles.wells import all_wells
from tests.labfiles.builders import rdml, values, xls, xlsx, zipped

NO, BAD, OVER = "not_detected", "invalid", "over_range"
TWELVE = "\t".join(map(str, range(1, 13)))


def softmax(lines, settings="Absorbance\tRaw\tFALSE\t1\t\t\t\t\t\t1\t450\t1\t2\t96\t2\t2"):
    body = "".join(f"\t\t{line}" + "\t" * (12 - line.count("\t")) + "\n" for line in lines)
    return (
        f"##BLOCKS= 1\nPlate:\tP1\t1.3\tPlateFormat\tEndpoint\t{settings}\n"
        f"\tTemperature(°C)\t{TWELVE}\n{body}\n\t\t{TWELVE}\n\t\t9\t9\n~End\n"
        "Group: Unknowns\nSample\tWells\tValue\n01\tB1\t9\n~End\n"
    )


#: A file in the manner of each instrument, the target to ask for, and what it holds.
FILES = {
    "quantstudio": (
        "* Block Type = 96-Well Block\n\n[Amplification Data]\nWell\tCycle\tRn\n1\t1\t0.6\n\n"
        "[Results]\nWell\tWell Position\tOmit\tTarget Name\tCT\tCt Mean\tAmp Status\n"
        "1\tA1\tfalse\tN1\t24.5\t24.5\tAmp\n2\tA2\tfalse\tN1\tUndetermined\t24.5\tNo Amp\n"
        "3\tA3\tfalse\tN1\t33.1\t24.5\tNo Amp\n4\tA4\ttrue\tN1\t20\t24.5\tAmp\n"
        "5\tA5\tfalse\tN1\t36\t24.5\tInconclusive\n6\tA6\tfalse\t\t\t\t\n"
        "7\tA7\tfalse\tN1\t\t\tAmp\n\nAnalysis Type = Singleplex\n",
        None,
        {"A1": 24.5, "A2": NO, "A3": NO, "A4": BAD, "A5": BAD, "A7": BAD},
    ),
    "stepone": (
        "Block Type,48well\n\nWell,Sample Name,Target Name,Cт,Cт Mean,ΔCт\n"
        "A1,x,N1,21,21,1\nA2,y,N1,Undetermined,21,1\n",
        "n1",
        {"A1": 21, "A2": NO},
    ),
    "sds 7900": (
        "SDS 2.4\tAQ Results\t1.0\nPlate Type\t384 Wells\n\nWell\tDetector Name\tCt\n25\tN1\t28.2\n"
        "Slope\t-3.3\tcycles/log decade\n\nWell\tDetector Name\tCt\n26\tN1\tUndetermined\n",
        None,
        {"B1": 28.2, "B2": NO},
    ),
    "cfx": (
        ",Well,Fluor,Target,Cq,Cq Mean\n,A01,FAM,N1,22.5,0\n,A01,HEX,RP,30,0\n,A02,FAM,N1,NaN,22\n",
        "FAM",
        {"A1": 22.5, "A2": NO},
    ),
    "cfx plate view": (
        ",,1,2,3\nA,Content,Unkn,Unkn,\nA,Sample,1,2,\nA,Cq,23.5,N/A,\nA,copy number,5,6,\n"
        "B,Content,Unkn,,\nB,Sample,3,,\nB,Cq,30,,\nB,copy number,7,,\n",
        None,
        {"A1": 23.5, "A2": NO, "B1": 30},
    ),
    "lightcycler 480": (
        "Experiment: x  Selected Filter: FAM (465-510)\nInclude\tColor\tPos\tName\tCp\tStatus\n"
        "True\t255\tA1\tS1\t22.7\t\nTrue\t255\tA2\tS2\t\t\nFalse\t255\tA3\tS3\t20\t\n"
        "True\t255\tA4\tS4\t35\t? - Detector Call uncertain\n"
        "True\t255\tA5\tS5\t39\t> - Late Cp call (last five cycles) has higher uncertainty\n",
        "FAM (465-510)",
        {"A1": 22.7, "A2": NO, "A3": BAD, "A4": BAD, "A5": 39},
    ),
    "lightcycler 96": (
        "Color\tPosition\tSample Name\tGene Name\tCq\tCall\tExcluded\tDye\n"
        "1\tA1\tS\tNone\t25.1\tPositive\tUnchecked\tFAM\n"
        "1\tA2\tS\tNone\t-\tNegative\tUnchecked\tFAM\n"
        "1\tA3\tS\tNone\t25.1\tPositive\tChecked\tFAM\n"
        "1\tA1\tS\tNone\t30\tPositive\tUnchecked\tHex\n",
        "FAM",
        {"A1": 25.1, "A2": NO, "A3": BAD},
    ),
    "rotor-gene": (
        '"Excel Analysed Data Export"\n"Quantitative analysis of Cycling A.Green (Page 1)"\n\n'
        '"No.","Color","Name","Type","Ct","Ct Comment","Rep. Ct"\n'
        '"1","255","a","Unknown","21.3","","21"\n'
        '"2","255","b","Unknown","","NEG (NTC)","21"\n'
        '"3","255","c","Unknown","","NEG (Multi Ct)",""\n\n'
        '"Quantitative analysis of Cycling A.Yellow (Page 1)"\n\n'
        '"No.","Color","Name","Type","Ct","Ct Comment","Rep. Ct"\n'
        '"1","255","a","Unknown","30","",""\n',
        "Green",
        {"1": 21.3, "2": NO, "3": BAD},
    ),
    "agilent": ("Well,Dye,Ct (dRn)\nA1,FAM,19\nA2,FAM,No Ct\n", None, {"A1": 19, "A2": NO}),
    "a ct column a target": (
        "Well,Ct N1,Ct (RP),Mean Ct\nA1,20,30,25\nA2,,31,31\n",
        "N1",
        {"A1": 20, "A2": NO},
    ),
    "gen5": (
        "Layout\n\t1\t2\nA\tSTD1\tSPL1\tWell ID\n\t10\t1\tConc/Dil\nB\tBLK\tSPL2\tWell ID\n"
        "\t\t1\tConc/Dil\n\nResults\n\t1\t2\nA\t3.4\tOVRFLW\tRead 1:450\n\t3.3\t?????\tBlank 450\n"
        "B\t0.1\t*0.2*\tRead 1:450\n\t0\t0.1\tBlank 450\n\nCurve Name\tA\nStd\t1\n",
        "Read 1:450",
        {"A1": 3.4, "A2": OVER, "B1": 0.1, "B2": BAD},
    ),
    "softmax": (
        softmax(["", "0.1\tPath?", "0.3\t0.4", "", "", "", "", ""]),
        "450",
        {"B1": 0.1, "B2": BAD, "C1": 0.3, "C2": 0.4},
    ),
    "softmax with a short settings line": (
        softmax(["", "", "", "7\t8", "", "", "", ""], "Luminescence"),
        None,
        {"D1": 7, "D2": 8},
    ),
    "softmax in columns": (
        "##BLOCKS= 1\n"
        "Plate:\tP\t1.3\tTimeFormat\tEndpoint\tAbsorbance\tRaw\tFALSE\t1\t\t\t\t\t\t2\t450 620\n"
        "\tTemperature(°C)\tA1\tA2\tA3\tA4\n\t25\t1.5\t0.1\t\t\n\n\t25\t0.2\t0.3\t\t\n\n"
        "\t\tA1\tA2\tA3\tA4\n\t\t9\t9\t\t\n~End\n",
        "620",
        {"A1": 0.2, "A2": 0.3},
    ),
    "tecan i-control": (
        "Application: Tecan i-control\nLabel: L1\nMode\t\tAbsorbance\nStart Time:\t1\n\n"
        "<>\t3\t4\nC\t0.5\tOVER\nD\t0.1\t0.2\n\nEnd Time:\t2\nLabel: L2\n<>\t3\t4\n"
        "C\t1\t2\nD\t3\t4\n",
        "L1",
        {"C3": 0.5, "C4": OVER, "D3": 0.1, "D4": 0.2},
    ),
    "tecan spark": (
        "Mode,Absorbance\n<>,Value,Time [ms]\nA1,0.09,0\nA2,1.5,120\n\nEnd Time,1\n",
        None,
        {"A1": 0.09, "A2": 1.5},
    ),
    "bmg grid": (
        "User: U,Path: C,Test run no.: 4\nID1: x,\nAbsorbance\n\nRaw Data (450)\n\n,1,2,3,\n"
        "A,0.07,,overflow\nB,1.2,0.1,0.2\n\nBlank corrected based on Raw Data (450)\n\n,1,2,3,\n"
        "A,0,,overflow\nB,1.1,0,0.1\n",
        "Raw Data (450)",
        {"A1": 0.07, "A3": OVER, "B1": 1.2, "B2": 0.1, "B3": 0.2},
    ),
    "bmg list": (
        "Fluorescence (FI)\nWell Row,Well Col,Content,Raw Data (485/520)\n"
        "A,1,Sample X1,25104\nB,12,Sample X2,98\n",
        None,
        {"A1": 25104, "B12": 98},
    ),
    "bmg ascii": ("Testname: x\n\nA01:   1.25\nA02:   0.04\n", None, {"A1": 1.25, "A2": 0.04}),
    "bmg 1536": (
        "Luminescence\n,1,2\nA,5,6\nZ,7,8\na,9,10\n",
        None,
        {"A1": 5, "A2": 6, "Z1": 7, "Z2": 8, "AA1": 9, "AA2": 10},
    ),
    "by hand, in words": (
        "Run of Monday\nPool,Samples,Result,Notes\nPool 1,12,Pos,\nPool 2,12,not detected,ok\n"
        "Pool 3,11,hmm,\nPool 4,12,,\nNTC,0,neg,\n",
        None,
        {"1": 1, "2": NO, "3": BAD},
    ),
    "by hand, side by side": (
        "Well,Ct,,Well,Ct\nA1,20,,B1,neg\nA2,>40,,B2,31\n",
        None,
        {"A1": 20, "A2": NO, "B1": NO, "B2": 31},
    ),
    "by hand, with P numbers": ("pool,ct\nP1,20\nP2,N/A\n", None, {"1": 20, "2": NO}),
    "by hand, in another language": ("Loch;Ct-Wert\nA1;20,5\nA2;\n", None, {"A1": 20.5, "A2": NO}),
    "by hand, with no header": ("A1,pos\nA2,neg\n", None, {"A1": 1, "A2": NO}),
    "by hand, with spaces": ("A1 23,5\nA2 Undetermined\n", None, {"A1": 23.5, "A2": NO}),
    "by hand, spaced words": ("Well Result\nA1 pos\nA2 not detected\n", None, {"A1": 1, "A2": NO}),
    "numbered lines": ("1,0\n2,1\n3,0\n", None, {"1": NO, "2": 1, "3": NO}),
    "a value a line": ("Ct\n23,5\n0\n-1\n31,25\n", None, {"1": 23.5, "2": NO, "3": NO, "4": 31.25}),
    "a word a line": ("neg\npos\nInvalid\n", None, {"1": NO, "2": 1, "3": BAD}),
    "one line": ("1,0,0,1\n", None, {"1": 1, "2": NO, "3": NO, "4": 1}),
    "a row of pools": ("Pool,1,2,3\nCt,20,,31\n", None, {"1": 20, "2": NO, "3": 31}),
    "a target in two spellings": (
        "Well,Target,Cq\nA1,atpE,20\nA2,ATPE,0\n",
        None,
        {"A1": 20, "A2": NO},
    ),
    "a grid with its columns out of order": (
        ",5,1,2\nA,0.5,0.1,0.2\nB,1.5,1.1,1.2\n",
        None,
        {"A1": 0.1, "A2": 0.2, "A5": 0.5, "B1": 1.1, "B2": 1.2, "B5": 1.5},
    ),
    "a turned grid": (
        ",A,B,C\n1,+,-,-\n2,-,-,+\n",
        None,
        {"A1": 1, "A2": NO, "B1": NO, "B2": NO, "C1": NO, "C2": 1},
    ),
    "a grid of Cts with blanks": (
        "Ct values\n,1,2\nA,21.5,\nB,,30\n",
        None,
        {"A1": 21.5, "A2": NO, "B1": NO, "B2": 30},
    ),
    "a bare plate": (
        ("\t".join(["0.25"] * 12) + "\n") * 8,
        None,
        {str(well): 0.25 for well in all_wells()},
    ),
    "rdml": (
        rdml(
            {
                1: "<cq>25.5</cq>",
                2: "",
                13: "<cq>-1</cq>",
                14: "<cq>45</cq>",
                96: "<cq>9</cq><excl/>",
            }
        ),
        "FAM",
        {"A1": 25.5, "A2": NO, "B1": NO, "B2": NO, "H12": BAD},
    ),
    "rdml of a rotor": (
        rdml({72: "<cq>25.5</cq>"}, "<rows>72</rows><columns>1</columns>"),
        None,
        {"72": 25.5},
    ),
}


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
        f'<react id="{id}"><factGraph id="g{id}" targetId="N1"><call>{call}</call></factGraph></react>'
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
    said = dict(export.channel().warnings)
    assert '"oops"' in said["invalid_wells"] and "A1" in said["invalid_wells"]
    assert said["status_overrides_value"].endswith("A2.")


def test_repeats_are_kept_once_or_named_where_they_disagree():
    def settled(rows, policy="refuse"):
        readings = read_export(f"Well,Cq,Omit\n{rows}".encode()).channel().readings
        return [(r.value, r.state) for r in settle(readings, policy)[0]]

    assert settled("A1,20,\nA01,20,\nA1,NaN,true\n") == [(20, "value")]
    assert settled("A1,20,\nA1,NaN,\n", "invalid") == [(None, BAD)]
    with pytest.raises(FileError, match=r"A1 \(line 2, line 3\)"):
        settled("A1,20,\nA1,NaN,\n")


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
