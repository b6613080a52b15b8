"""All that looks like a result or a position is read, makes a well invalid, or is refused."""

import pytest

from app.labfiles.errors import FileError
from app.labfiles.readings import read_export
from tests.app.labfiles.builders import merged, rdml, values, xlsx
from tests.app.labfiles.exports import BAD, NO

DASHES = ",1,2,3\nA,-,-,-\nB,-,-,-\n"
BLOCK = "".join(",".join(str(500 + 12 * r + c) for c in range(12)) + ",\n" for r in range(8))
WELL_CT = "Well,Ct\nA1,22.5\nA2,Undetermined\nA3,Undetermined\n"
#: Of `WELL_CT` and its like, where something else in the file speaks against A2.
DOUBTED = {"A1": 22.5, "A2": BAD, "A3": NO}
CLEAR = DOUBTED | {"A2": NO}


def said(text, target=None):
    channel = read_export(text.encode()).channel(target)
    return " ".join(warning.message for warning in channel.warnings)


def with_column(heading, *cells):
    lines = zip(WELL_CT.splitlines(), (heading, *cells), strict=True)
    return "".join(f"{line},{cell}\n" for line, cell in lines)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Result", ("", "wątpliwy", "")),
        ("Result", ("", "36.2", "")),
        ("Ergebnis", ("positiv", "grenzwertig", "negativ")),
        ("结果", ("阳性", "可疑", "阴性")),
        ("Interprétation", ("", "faiblement positif", "")),
        ("Analyte Result", ("POS", "NO RESULT", "NEG")),
        ("Curve check status", ("PASS", "ODD", "PASS")),
        ("Observações", ("", "favor repetir", "sem problemas")),
        ("Comment", ("", "perhaps weakly positive", "no inhibition")),
        ("Reviewer", ("AB", "tube leaked", "AB")),
        ("", ("", "复查", "")),
        ("Repeat?", ("no", "yes", "no")),
        ("CpUncertain", ("0", "1", "0")),
        ("Valid", ("yes", "no", "yes")),
        ("SARS-CoV-2", ("Detected", "Detected", "Not detected")),
    ],
)
def test_any_column_can_keep_a_well_from_being_negative(heading, cells):
    text = with_column(heading, *cells)
    assert values(text) == DOUBTED
    assert "A2" in said(text)
    assert values(text, ignore_column=[heading or "3"]) == CLEAR


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("Second go", ("23.1", "36.4", "Undetermined")), ("Other kit", ("", "36", ""))],
)
def test_cts_under_an_unknown_heading_are_a_target_and_may_be_a_rerun(heading, cells):
    text = with_column(heading, *cells)
    with pytest.raises(FileError, match=f'several targets: "Ct", "{heading}"'):
        values(text)
    assert values(text, heading)["A2"] == float(cells[1])
    assert values(text, "Ct") == DOUBTED
    assert "A2" in said(text, "Ct")
    assert values(text, ignore_column=[heading]) == CLEAR


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Status", ("Kontrolliert", "Kontrolliert", "Kontrolliert")),
        ("Previous result", ("negative", "positive", "")),
        ("Patient status", ("inpatient", "staff", "visitor")),
        ("Experiment", ("repeat of Monday",) * 3),
        ("Baseline End", ("18", "39", "")),
        ("Replicate", ("1", "2", "3")),
        ("EXPFAIL", ("N", "Y", "Y")),
        ("Sample", ("a", "positive ctrl", "b rerun")),
        ("Result", ("Flu A detected", "Flu A not detected", "Target Not Detected")),
        ("Result", ("", "Negative - reported", "neg. (checked)")),
        ("Call", ("pdcPositive", "pdcNegative", "pdcNegative")),
    ],
)
def test_a_column_that_is_about_something_else_changes_nothing(heading, cells):
    assert values(with_column(heading, *cells)) == CLEAR


def test_only_a_column_of_results_overrules_a_ct():
    assert values(with_column("Final Result", "Negative", "", ""))["A1"] == NO
    assert values(with_column("Other lab", "Negative", "", ""))["A1"] == BAD


def test_an_unknown_word_is_named_wherever_it_stands():
    assert '"dodatni"' in said(with_column("Result", "dodatni", "", ""))
    assert '"chyba"' in said("Well,Result\nA1,pos\nA2,chyba\n")
    for text in (
        "Well,Result\nA1,dodatni\nA2,ujemny\n",
        "Well,Wynik\nA1,dodatni\nA2,ujemny\n",
        "A1,dodatni\nA2,ujemny\n",
        ",1,2\nA,dodatni,ujemny\nB,ujemny,ujemny\n",
    ):
        with pytest.raises(FileError, match='not known: "dodatni", "ujemny"'):
            values(text)


@pytest.mark.parametrize(
    ("phrase", "read"),
    [
        ("HIV-1 DETECTED LOW", 1),
        ("2400 copies/mL", 1),
        ("RSV not detected", NO),
        ("Negative for RSV", NO),
        ("新冠病毒阴性", NO),
        ("neg, but cloudy", BAD),
        ("not negative", BAD),
        ("probably negative", BAD),
        ("negative?", BAD),
        ("IC not detected", BAD),
        ("sample not detected", BAD),
        ("Flu A detected; Flu B not detected", BAD),
        ("presumptive positive", BAD),
    ],
)
def test_a_phrase_is_a_result_only_if_it_is_plain(phrase, read):
    assert values(f'Well,Result\nA1,pos\nA2,neg\nA3,"{phrase}"\n')["A3"] == read


@pytest.mark.parametrize(
    "header",
    [
        "Puits;Cible;Valeur de Ct;Résultat",
        "Kavität;Zielgen;Ct-Wert;Befund",
        "Pocillo;Diana;Valor Ct;Resultado",
        "Poço;Alvo;Valor de Ct;Interpretação",
        "孔位;靶标;Ct值;检测结果",
    ],
)
def test_headings_are_read_in_each_language(header):
    text = f"{header}\nA1;N1;22,5;\nA2;N1;;?\nA3;N1;;\nA1;N2;;\n"
    assert values(text, "N1") == DOUBTED


@pytest.mark.parametrize(
    "rest",
    [
        "\nWell,Result\nA1,Positive\nA2,Positive\nA3,Negative\n",
        "\nWell,Status\nA2,wątpliwy\n",
        "\nWell,Comment\nA2,bubble; please redo\n",
        "\nWell,Second go\nA1,23.1\nA2,35.5\nA3,Undetermined\n",
        "\nResult,1,2,3\nA,+,+,-\n",
        "\n,1,2,3\nA,,redo,\n",
        "\n,1,2,3\nA,23.1,35.5,Undetermined\n",
        "\nA2 has to be repeated: please redo\n",
    ],
)
def test_a_second_table_a_grid_or_a_footnote_is_heard(rest):
    assert values(WELL_CT + rest) == DOUBTED


def test_the_instruments_verdict_in_a_later_table_overrules_its_raw_ct():
    text = "Well,Ct\nA1,22.5\nA2,31\n\nWell,Result\nA1,900 IU/mL\nA2,Target not detected\n"
    assert values(text) == {"A1": 22.5, "A2": NO}


def test_a_footnote_that_cannot_be_placed_is_quoted():
    assert "pool 2 contaminated" in said(WELL_CT + "pool 2 contaminated\n")


def test_each_targets_own_verdict_is_its_own():
    header = "Site ID,FAM Res,FAM Ct,Cy5 Res,Cy5 Ct\n"
    text = f"{header}A1,POS,22.5,NEG,0\nA2,POS,0,NEG,0\nA3,NEG,0,POS,31\n"
    settings = "\nCh #,Dye,Usage,First,Last\n1,FAM,Assay,5,40\n2,Cy5,Assay,5,40\n"
    assert values(text + settings, "FAM") == DOUBTED


def test_a_positive_verdict_needs_one_target_that_shows():
    text = "Well,Ct N1,Ct N2,Result\nA1,22.5,0,pos\nA2,0,0,pos\nA3,0,30,pos\n"
    assert values(text, "N1") == DOUBTED


def test_a_wells_verdict_is_not_its_internal_controls():
    wide = "Well,Ct N1,Ct IC,Result\nA1,0,30,Negative\nA2,22,0,Positive\n"
    long = "Well,Target,Ct,Result\nA1,N1,0,neg\nA1,IC,30,neg\nA2,N1,22,pos\nA2,IC,0,pos\n"
    assert values(wide, "IC") == values(long, "IC") == {"A1": 30, "A2": NO}


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (
            "Name,Well,Target,Ct,,Auto Interpretation\ns,A1,X,-,N/A,Y\n,,Y,+,22.5,\n"
            "t,A2,X,+,30,X\n,,Y,-,N/A,\n",
            {"target": "Y"},
            {"A1": 22.5, "A2": NO},
        ),
        (
            "Well,FAM,,HEX,\n,E gene,C(t),N gene,C(t)\nA1,+,22.5,-,N/A\nA2,-,N/A,+,30\n",
            {"target": "E gene"},
            {"A1": 22.5, "A2": NO},
        ),
        ("Pool,Ct,\n,N1,N2\n1,22.5,0\n2,0,30\n", {"target": "N2"}, {"1": NO, "2": 30}),
        ("Number,Ct\n<A1>,22.5\n<B1>,\n", {}, {"A1": 22.5, "B1": NO}),
        ("孔位,Ct值\nA1,\uff12\uff12\uff0e5\nA2,无\n", {}, {"A1": 22.5, "A2": NO}),
        (
            "Kit,Ct,Target,Well,Name,Code\nK1,22.5,N1,A1,S1,T1\nK1,0,N1,A2,S2,T2\n",
            {},
            {"A1": 22.5, "A2": NO},
        ),
        ("No.,Loch,Ct\n1,A1,22.5\n2,B1,0\n", {}, {"A1": 22.5, "B1": NO}),
        ("Well,Sample,Ct\n25,B1,22.5\n26,B2,0\n", {}, {"B1": 22.5, "B2": NO}),
        (",Name,IC,Copies\nA1,s,-,0\nA2,t,-,281\n", {}, {"A1": 0, "A2": 281}),
        (",Droplets,Of\nA1,0,9\nA2,28,9\n", {"value_column": "Droplets"}, {"A1": 0, "A2": 28}),
        ("x,,\nq,1,22.5\nr,2,0\n", {"well_column": "2", "value_column": "3"}, {"1": 22.5, "2": NO}),
        ("OD,Plate\n0.1,PL\n1.9,PL\n0.2,\n0.3,\n", {}, {"1": 0.1, "2": 1.9, "3": 0.2, "4": 0.3}),
        ("Ct,\n22.5,\n0,redo\n0,\n", {}, {"1": 22.5, "2": BAD, "3": NO}),
        (
            ",1,2\nA,5,6\nY,7,8\nc,9,10\n",
            {},
            {"A1": 5, "A2": 6, "Y1": 7, "Y2": 8, "AC1": 9, "AC2": 10},
        ),
        (f"OD,1,2\nA,0.1,1.9\n\nPlate map\nPlate,1\n{DASHES}", {}, {"A1": 0.1, "A2": 1.9}),
        (f"OD,1,2\nA,0.1,1.9\n\n{DASHES}", {}, {"A1": 0.1, "A2": 1.9}),
        ("OD,1,2\nA,0.1,1.9\n\n,1,2\nA,u,v\n,g,g\nB,w,x\nC,,\n", {}, {"A1": 0.1, "A2": 1.9}),
        (",1,2\nA,-,-\n", {}, {"A1": NO, "A2": NO}),
        ("Plate,Well,Ct\nPools1,A1,22\n,A2,0\nPools2,A1,0\n", {}, {"A1": 22, "A2": NO, "2:A1": NO}),
        ("Plate,Well,Ct\nPools1,A1,22\nPools2,A1,0\n", {"target": "Pools2"}, {"2:A1": NO}),
        (
            f"Pools2\n{WELL_CT}\nPools1\nWell,Ct\nA1,0\n",
            {},
            {"A1": NO, "2:A1": 22.5, "2:A2": NO, "2:A3": NO},
        ),
    ],
)
def test_positions_and_values_are_found_by_what_they_hold(text, options, expected):
    assert values(text, **options) == expected


def test_a_block_with_no_labels_is_read_and_its_plate_map_is_not():
    read = values(f"Plate,Repeat\n1,1\n\n{BLOCK}\nPlatemap:\nPlate,,1\nGroup,,1\n{DASHES}")
    assert (len(read), read["A1"], read["H12"]) == (96, 500, 595)
    with pytest.raises(FileError, match="several targets"):
        values(f"{BLOCK}\n{BLOCK.replace('5', '7')}")
    part = "".join(BLOCK.splitlines(keepends=True)[:5])
    with pytest.raises(FileError, match="line 1 to 5 have no wells"):
        values(f"{part}\n{DASHES}")
    assert "line 1 to 5" in said(f"{part}\n{WELL_CT}")


def test_many_named_reads_are_no_curve():
    rows = "".join(f"Gain {n}:485,{n},2,3,4\n" for n in range(20))
    text = f"Fluorescence\nWell,A1,A2,A3,A4\nName,a,b,c,d\n{rows}"
    assert values(text, "Gain 7:485") == {"A1": 7, "A2": 2, "A3": 3, "A4": 4}


def test_every_target_is_offered_by_a_name_that_chooses_it():
    title = "Fluorescence counts " + "of a label with a long name " * 8
    text = f"{title}\n,1,2\nA,5,6\n\n{title}\n,1,2\nA,7,8\n"
    with pytest.raises(FileError) as refusal:
        values(text)
    names = refusal.value.message.split('"')[1::2]
    assert [values(text, name)["A1"] for name in names] == [5, 7]
    assert max(map(len, names)) <= 200


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("OD,1,#REF!,3,4\nA,0.1,1.9,0.1,0.1\n", {}, 'cell 3 is "#REF!"'),
        ("OD,l,2,3\nA,1.9,0.1,0.1\nB,0.1,0.1,0.1\n", {}, 'cell 2 is "l"'),
        ("Pool,Ct\n1,0\n2,0\n2 and 3,31.5\n", {}, 'line 4, "2 and 3"'),
        ("Place,Ct\nleft,20\nright,0\n", {"well_column": "Place"}, 'starts with "left"'),
        (f"{WELL_CT}\nWell,Ct\nA1,\nA2,\n", {"target": "table 2"}, "not yet analysed"),
    ],
)
def test_what_cannot_be_placed_is_refused_by_its_place(text, options, message):
    with pytest.raises(FileError, match=message):
        values(text, **options)


@pytest.mark.parametrize(
    "rest",
    [
        "23.1\n35.5\nUndetermined\n",
        "Name,Ct\nx,23.1\ny,35.5\n",
        "B,neg,pos,neg,neg,neg,neg\n",
    ],
)
def test_results_with_no_wells_are_refused_until_ignored(rest):
    with pytest.raises(FileError, match=r"values at line \d.* look like results") as refusal:
        values(f"{rest}\n{WELL_CT}")
    assert values(f"{rest}\n{WELL_CT}", **{refusal.value.option: True}) == CLEAR


def test_a_summary_that_only_copies_the_values_is_no_cause_to_refuse():
    assert values(f"{WELL_CT}\nName,Ct\nx,22.50\ny,Undetermined\n") == CLEAR


def test_two_runs_in_other_wells_are_not_taken_for_one_plate():
    text = "Lauf,Well,Ct\nMo,A1,22.5\nDi,A2,0\n"
    with pytest.raises(FileError, match='runs "Mo", "Di"'):
        values(text)
    assert values(text, ignore_column=["lauf"]) == {"A1": 22.5, "A2": NO}
    with pytest.raises(FileError, match='"Run 1", "Run 2"'):
        values("Run 1\nWell,Ct\nA1,22.5\n\nRun 2\nWell,Ct\nA2,0\n")


def test_a_doubt_on_a_wells_first_row_holds_for_its_other_targets():
    text = "Well,Target,Ct,Notes\nA1,N1,0,redo\nA1,N2,0,\nA2,N1,0,\nA2,N2,0,\n"
    assert values(text, "N2") == {"A1": BAD, "A2": NO}


def test_a_value_lost_under_a_merged_cell_is_invalid():
    table = xlsx(Run=[["Well", "Ct"], ["A1", 22.5], ["A3", "Undetermined"], ["A2", 31]])
    assert values(merged(table, "B3:B4")) == DOUBTED
    grid = xlsx(Run=[["Ct", 1, 2, 3], ["A", 22.5, 31, None]])
    assert values(merged(grid, "B2:C2")) == DOUBTED


def two_runs(first, second):
    run = rdml(second).partition("<experiment")[2].replace('id="r"', 'id="s"')
    return rdml(first).replace("</rdml>", f"<experiment{run}")


def test_the_runs_of_an_rdml_file_are_offered_apart_and_each_must_be_analysed():
    text = two_runs({1: "<cq>25</cq>"}, {2: ""})
    with pytest.raises(FileError, match=r'"N1 \(r\)", "N1 \(s\)"'):
        values(text)
    assert values(text, "N1 (r)") == {"A1": 25}
    with pytest.raises(FileError, match='run "s" on is blank'):
        values(text, "N1 (s)")


def test_a_code_page_that_may_hide_words_is_pointed_out():
    remark = "Well,Ct,Notes\nA1,22,\nA2,0,повторить\n".encode("cp1251")
    assert [w.code for w in read_export(remark).channel().warnings] == ["encoding_doubtful"]
    with pytest.raises(FileError) as refusal:
        values("Well,Result\nA1,да\nA2,нет\n".encode("cp1251"))
    assert refusal.value.option == "encoding"


def test_rdml_is_read_in_the_encoding_that_it_declares():
    text = rdml({1: "<cq>25</cq>"}).replace("N1", "新冠").replace("?>", ' encoding="GBK"?>')
    assert values(text.encode("gbk"), "新冠") == {"A1": 25}


@pytest.mark.parametrize(
    "text",
    [
        "Cq Mean,1,2,3\nA,20.1,38.2,37.5\nB,21.1,38.0,36.6\n",
        "Cq Mean\n20.1\n38.2\n37.5\n",
        "Cq Mean\n" + ("31.5," * 12 + "\n") * 8,
    ],
    ids=["grid", "list", "block"],
)
def test_a_mean_of_cts_is_refused_in_any_shape(text):
    with pytest.raises(FileError, match="own Ct"):
        values(text)


@pytest.mark.parametrize(
    ("cells", "read"),
    [(("pass", "fail", "pass"), [1, BAD, 1]), (("28.1", "Undetermined", "29.0"), [28.1, NO, 29])],
)
def test_a_column_headed_as_an_internal_control_is_a_target(cells, read):
    assert list(values(with_column("IC", *cells), "IC").values()) == read


def test_a_comment_counts_in_a_table_with_a_column_a_well():
    text = "Well,A1,A2,A3,A4\nCt,22.5,Undetermined,Undetermined,Undetermined\nComment,,redo,,\n"
    assert values(text) == DOUBTED | {"A4": NO}


def test_a_footnote_that_names_no_plate_holds_for_each():
    text = "Well,Ct\n1:A1,Undetermined\n2:A1,Undetermined\n2:A2,20.5\n\nplease repeat A1\n"
    assert values(text) == {"A1": BAD, "2:A1": BAD, "2:A2": 20.5}


def test_a_comment_that_merging_has_lost_is_warned_of():
    rows = [["Well", "Ct", "Comment"], ["A1", 22.5, "ok"], ["A2", "Undetermined", "redo"]]
    (warning,) = read_export(merged(xlsx(Run=rows), "C2:C3")).channel().warnings
    assert (warning.code, warning.message[-3:]) == ("merged_cells", "A2.")
