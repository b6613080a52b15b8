import datetime

import pytest

from app.labfiles.errors import FileError
from app.labfiles.manifests import ManifestOptions, Sample, read_manifest
from tests.app.labfiles import workbooks
from tests.app.labfiles.builders import xlsx


def read(data, **options):
    data = data.encode() if isinstance(data, str) else data
    return read_manifest(data, ManifestOptions(**options))


@pytest.mark.parametrize(
    "data",
    [
        "Sample ID,Household,Rack,Position\n007,Müller,R1,A01\n1e3,,R1,b2\n",
        "Ward 4, Monday\n\nName;WELL;barcode;Group;plate\n"
        "Ann;A1;007;Müller;R1\n;;;;\nBo;B2;1e3;;R1\n".encode("cp1252"),
        'sep=|\nid|family|rack id|row|col\n="007"|Müller|R1|A|1\n1e3||R1|B|2\n||R1|C|3\n'.encode(
            "utf-16"
        ),
        xlsx(
            Notes=[["nothing here"]],
            Tubes=[
                ["sample_id", "group", "plate", "well"],
                ["007", "Müller", "R1", "A1"],
                ["1e3", None, "R1", "B2"],
            ],
        ),
    ],
    ids=["csv", "title and code page", "row and column", "workbook"],
)
def test_a_manifest_gives_its_samples_with_ids_as_text(data):
    assert read(data).samples == [
        Sample("007", "Müller", "R1", "A1"),
        Sample("1e3", None, "R1", "B2"),
    ]


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        ("007\n008\n", ["007", "008"]),
        ("id\n=1+1\n<b>x</b>\na;b\nNA\n", ["=1+1", "<b>x</b>", "a;b", "NA"]),
        ("S1\na;b\nS3\n", ["S1", "a;b", "S3"]),
        ("id,group\na;b,1\nc;d,2\n", ["a;b", "c;d"]),
        ("Samples of Monday\nS1\nS2\nS3\n", ["S1", "S2", "S3"]),
        ("Sample 1\nSample 2\nSample 3\n", ["Sample 1", "Sample 2", "Sample 3"]),
        ("A1,0071\nA2,NO TUBE\nA3,0073\n", ["0071", "0073"]),
        (",1,2\nA,S1,S2\nB,,S3\n", ["S1", "S2", "S3"]),
        ("id,name\n1,Ann\n2,Bo\n", ["1", "2"]),
        ("id\nS1\nsample\nS3\n", ["S1", "sample", "S3"]),
        ("id\nS1\nID\nS3\n", ["S1", "ID", "S3"]),
    ],
)
def test_ids_are_found_in_lists_scans_and_maps(text, ids):
    assert [sample.id for sample in read(text).samples] == ids


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("id\nS1\nS2\nS1\n", '"S1" is repeated: line 2, line 4'),
        ("id,well\nS1,A1\nS2,A01\n", '"A1" is repeated'),
        ("id,well\nS1,A0\n", "line 2"),
        ("id,group\n,Lee\n", "no id"),
        ("id\n1.23457E+11\n", "rounded"),
        ("id,group\nLee, J,4\n", "Line 2"),
        ("A1,0071\nA2,NO READ\nA3,0073\n", "NO READ"),
        ("Kennung\nS1\nS2\nS3\n", "heading or a sample"),
        ("x1,y1x\nx2,y2x\nzz,z\n", "id_column"),
        ("id\n" + "x" * 201 + "\n", "line 2"),
        ("id,well\na,A1\nb,A2\nc,A3\nEnd of list\n", "line 5"),
        ("id\n", "no samples"),
        ('id\n"T1\nx"\nT2\n', "line 2.*new line"),
    ],
    ids=lambda value: value[:20],
)
def test_a_doubtful_manifest_is_refused(text, said):
    with pytest.raises(FileError, match=said):
        read(text)


def test_what_was_assumed_is_said_and_can_be_overridden():
    text = "Sample,Barcode,Ward\nS1,001,4\n"
    assert {'Column "Sample" is the id.', 'Not used: "Barcode", "Ward".'} <= set(
        read(text).assumptions
    )
    assert read(text, id_column="barcode", group_column="3").samples == [Sample("001", "4")]
    assert read("id\nS1\n", header=False).samples == [Sample("id"), Sample("S1")]
    assert read("id\nŁ1\n".encode("cp1250"), encoding="cp1250").samples == [Sample("Ł1")]


@pytest.mark.parametrize("heading", ["Specimen Number", "Lab No.", "Proben-Nr."])
def test_a_specimen_number_is_the_id_rather_than_the_patient(heading):
    manifest = read_manifest(f"Patient ID;{heading}\nP1;007\nP2;008\n".encode())
    assert [sample.id for sample in manifest.samples] == ["007", "008"]


def spelt(manifest):
    return [" ".join(filter(None, sample)) for sample in manifest.samples]


def codes(manifest):
    return [warning.code for warning in manifest.warnings]


def short(value):
    return value[:24] if isinstance(value, str) else ""


@pytest.mark.parametrize(
    "header",
    [
        "N° d'échantillon;Famille;Portoir;Puits",
        "Probennummer;Haushalt;Platte;Position",
        "Código de muestra;Hogar;Gradilla;Pocillo",
        "Amostra;Domicílio;Placa;Poço",
        "样本编号;家庭;板号;孔位",
        "Supplier Sample ID;Group (optional);StoragePlate;well_id_96",
    ],
)
def test_headings_are_known_in_six_languages_and_in_compounds(header):
    text = f"{header}\nT1;Lee;K1;C3\nT2;Kim;K2;C3\n"
    for encoding in ("utf-8", "cp1252" if header[0].isascii() else "gb18030"):
        assert spelt(read(text.encode(encoding))) == ["T1 Lee K1 C3", "T2 Kim K2 C3"]


ONE_RACK, TWO_RACKS = ["0071 A1", "0072 B1", "0073 D1"], ["0071 K0001 A1", "0072 K0001 B1"]
TWO_RACKS += ["0073 K0002 A1"]


@pytest.mark.parametrize(
    ("text", "options", "samples"),
    [
        ("K0001,A1,0071\nK0001,B1,0072\nK0001,C1,\nK0001,D1,0073\n", {}, ONE_RACK),
        ("P1,A1,0071\nP1,B1,0072\nP1,D1,0073\n", {"id_column": "3"}, ONE_RACK),
        ("0071;A01;OK;4.3.2026\n0072;B01;OK;4.3.2026\n0073;D01;OK;4.3.2026\n", {}, ONE_RACK),
        ("1,A,1,0071\n2,B,1,0072\n3,C,1,Empty\n4,D,1,0073\n", {}, ONE_RACK),
        ("A01 0071\nB01 0072\nC01 No Tube\nD01 0073\n", {}, ONE_RACK),
        ("A1,0071\nB1,0072\nC1,NO_SCAN\nD1,0073\n", {"no_read": "empty"}, ONE_RACK),
        ("Position,Tube\n1A,0071\n1B,0072\n1C,---\n1D,0073\n", {}, ONE_RACK),
        ("id,Position\n0071,1\n0072,2\n0073,4\n", {"well_order": "column"}, ONE_RACK),
        (
            "Код;Лунка\n0071;A1\n0072;B1\n0073;D1\n",
            {"id_column": "1", "well_column": "2"},
            ONE_RACK,
        ),
        ("K0001,A1,0071\nK0001,B1,0072\nK0002,A1,0073\n", {}, TWO_RACKS),
        ("K0001,A1,0071\nK0001,B1,0072\nK0002,A1,0073\n", {"id_column": "3"}, TWO_RACKS),
        ("id,location\n0071,K0001-A01\n0072,K0001-B01\n0073,K0002-A01\n", {}, TWO_RACKS),
        (
            "Scanned at 09:14\nRack Base Name: K0001\nA01; 0071\nB01; 0072\nC01; No TrakMate\n"
            "Scanned at 09:15\nRack Base Name: K0002\nA01; 0073\nB01; No TrakMate\n",
            {},
            TWO_RACKS,
        ),
        (
            "Plate barcode,K0001\nWell,ID\nA1,0071\nB1,0072\n"
            "Plate barcode,K0002\nwell,id\nA1,0073\n",
            {},
            TWO_RACKS,
        ),
        ("Rack: K0001\n,1,2\nA,0071,\nB,0072,\nRack: K0002\n,1,2\nA,0073,\n", {}, TWO_RACKS),
        ("Tube code,Row,Col\n0071,1,1\n0072,2,1\n0073,4,1\n", {}, ONE_RACK),
        ("A1,1,A,0071\nB1,1,B,0072\nD1,1,D,0073\n", {}, ONE_RACK),
        ("Lab ID,Root Sample ID\nMK,T1\nMK,T2\n", {}, ["T1", "T2"]),
        ("id,hh\nT1,H1\nT2,H1\nT3,H2\n", {}, ["T1", "T2", "T3"]),
        ("id,Ward\nT1,B2\nT2,C3\n", {"well_column": "none"}, ["T1", "T2"]),
        ("id,Household,Dest well\nT1,H1,A1\nT2,H2,A2\n", {}, ["T1 H1", "T2 H2"]),
        ("Probe,Sample,Position\nN1,T1,nurse\nN1,T2,cook\n", {}, ["T1", "T2"]),
    ],
    ids=short,
)
def test_positions_are_read_from_scans_and_tables(text, options, samples):
    assert spelt(read(text, **options)) == samples


@pytest.mark.parametrize(
    ("data", "said", "option"),
    [
        ("id,Ward\nT1,B2\nT2,C3\n", '"Ward" could hold', "well_column"),
        ("id,Rack,Tube\nT1,K1,9\nT2,K1,3\n", "is a number", "well_order"),
        ("id,Position\nT1,9\nT2,3\n", "is a number", "well_order"),
        ("T1,A1,Lee\nT2,A2,Lee\nT3,A3,Kim\n", "could hold the tubes' racks", "plate_column"),
        ("id,well,row,col\nT1,A1,B,1\n", "row and column give B1", "well_column"),
        ("rack,well,id\nK1,A1,T1\n,A2,T2\nK2,B1,T3\n", "no rack.*line 3", None),
        ("id,well\nT1,A1\nwell,id\nA2,T2\n", "line 3 another table", None),
        ("A1,0071\nB1,No Code\nC1,0000000000\n", "no tube stands at B1, C1", "no_read"),
        ("id\nT1\n1E+15\n", "rounded", None),
        ("id;group\nT1;a\n1,23457E+11;b\n", "rounded", None),
        ("id\nT1\n#WERT!\n", "in place of an id", None),
        ("id\nÅ1\nA\u030a1\n", "repeated.*Unicode", None),
        ("id\nT 1\nT\xa01\n", "repeated", None),
        ("id\nZoë\n".encode() + b"Ren\xe9\n", "line 3 has a byte", "encoding"),
        (b"\xef\xbb\xbfid\nRen\xe9\n", "line 2 has a byte", "encoding"),
    ],
    ids=short,
)
def test_what_cannot_be_placed_is_refused_with_the_option_that_settles_it(data, said, option):
    with pytest.raises(FileError, match=said) as refusal:
        read(data)
    assert refusal.value.option == option


@pytest.mark.parametrize(
    ("text", "ids", "code"),
    [
        ("Tube ID\nT1\ntube id\nT2\n", "T1 T2", "rows_left_out"),
        ("Day 1\nid,group\nT1,a\nDay 2\nID,Group\nT2,b\n", "T1 T2", "rows_left_out"),
        ("id\nT1\nT2\nSumme: 2\n", "T1 T2", "rows_left_out"),
        ("group,id\na,T1\na,T2\n合计,2\n", "T1 T2", "rows_left_out"),
        ("id,name\nT1,Ann\n,Bo\n", "T1", "rows_left_out"),
        ("id\nT1\nID\n", "T1 ID", "ids_doubtful"),
        ("id,group\nT1,a\n```\n", "T1 ```", "ids_doubtful"),
        ("id\nT1\n03-Mar\n", "T1 03-Mar", "ids_mangled"),
        ("id\n1/3/2026\n", "1/3/2026", "ids_mangled"),
        ("id\n4012345678901230\n", "4012345678901230", "ids_mangled"),
        ("id\n0071\n72\n", "0071 72", "ids_mangled"),
        ("id\n363202577\n1363202578\n2363202579\n", None, "ids_mangled"),
        ("id\n71.0\n", "71.0", "ids_mangled"),
        ("id,group\nT1,2-Jan\n", "T1", "groups_mangled"),
        ("id\nt-1\nT-1\n", "t-1 T-1", "ids_alike"),
        ("id\nT1\n\uff341\n", None, "ids_alike"),
        ("id,group\nT1,De Wit\nT2,DeWit\n", "T1 T2", "groups_alike"),
        ("id,rack,well\nT1,k1,A1\nT2,K1,A1\n", "T1 T2", "racks_alike"),
        ("id,well\nT1,\nT2,A1\n", "T1 T2", "positions_missing"),
        ("id,position\nT1,1\nT2,2\n", "T1 T2", "positions_not_read"),
        ("id,RNA code\nT1,K1_H09\nT2,K1_H08\n", "T1 T2", "positions_not_read"),
        ("id,note\nT1,Иванов\n".encode("cp1251"), "T1", "encoding_doubtful"),
        ("id\n" + "".join(f"{n}\n" for n in range(1, 120)), None, None),
        ("id\n999999\n1000000\n1000001\n", None, None),
        ("id\nSum 7\nSum 8\n", "Sum 7 Sum 8", None),
    ],
    ids=short,
)
def test_what_is_odd_is_warned_of(text, ids, code):
    manifest = read(text)
    assert codes(manifest) == ([code] if code else [])
    assert ids in (None, " ".join(sample.id for sample in manifest.samples))


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("张伟", "gb18030"), ("山田", "cp932"), ("Иванов", "cp1251"), ("Łukasz", "cp1250")],
)
def test_another_code_page_is_refused_with_its_right_reading_on_offer(name, encoding):
    data = f"id,group\nT1,{name}\n".encode(encoding)
    with pytest.raises(FileError, match=f'line 2.*"{name}" in {encoding}'):
        read(data)
    assert read(data, encoding=encoding).samples == [Sample("T1", name)]


def test_western_names_need_no_encoding():
    names = ["Conceição", "Größe", "Ærø", "O\u2019Néill", "Jäätelö", "N°4", "Œuvre", "É"]
    text = "id,group\n" + "".join(f"T{n},{name}\n" for n, name in enumerate(names))
    assert [sample.group for sample in read(text.encode("cp1252")).samples] == names


def test_a_workbook_is_read_as_it_is_shown():
    rows = [["Rack", "Well", "ID", "Family"], ["K1", "A1", 7, "Lee"], [None, "A2", 8, None]]
    formats = {(1, 2): ("0000", "0007"), (2, 2): ("0000", "0008")}
    manifest = read(workbooks.xlsx(rows, [(1, 2, 0, 0), (1, 2, 3, 3)], [2], formats))
    assert spelt(manifest) == ["0007 Lee K1 A1", "0008 Lee K1 A2"]
    assert codes(manifest) == ["hidden_rows"]
    for cell, said in ((datetime.date(2026, 3, 1), "into a date"), (4012345678901234, "rounded")):
        with pytest.raises(FileError, match=f"row 2.*{said}"):
            read(workbooks.xlsx([["ID"], [cell]]))


@pytest.mark.parametrize(
    "heading",
    [
        *("Animal ID", "Animal", "Ear tag", "Eartag No.", "Tag #", "EID", "MRN", "Patient No"),
        *("Accession", "Accession #", "Acc. No.", "Case Number", "Lab #", "Lab number"),
        *("Specimen", "Specimen No.", "SPECIMEN_BARCODE", "Vial ID", "Animal ID (required)"),
    ],
)
def test_a_lab_s_usual_heading_gives_the_ids(heading):
    manifest = read(f"Breed,{heading},Age\nAngus,0071,3\nJersey,0072,4\n")
    assert (spelt(manifest), codes(manifest)) == (["0071", "0072"], [])


@pytest.mark.parametrize(
    "heading", ["Herd", "Herd ID", "Flock", "Owner", "Owner name", "Premises", "Household #"]
)
def test_a_lab_s_usual_heading_gives_the_groups(heading):
    assert spelt(read(f"Animal ID,{heading}\n71,H1\n72,H1\n73,H2\n")) == ["71 H1", "72 H1", "73 H2"]


def table(**columns):
    """An underscore in a heading is a space, and a column's values have spaces between."""
    rows = zip(
        *([name.replace("_", " "), *cells.split()] for name, cells in columns.items()), strict=True
    )
    return "".join(",".join(row) + "\n" for row in rows)


TAGS, TUBES, PEOPLE = "US71 US72 US73", "T01x T02x T03x", "Ann Bo Cy"


@pytest.mark.parametrize(
    ("columns", "ids"),
    [
        ({"Accession": "26-1 26-1 26-2", "Animal_ID": TAGS}, TAGS),
        ({"Accession": "26-1 26-1 26-1", "Ear_tag": TAGS}, TAGS),
        ({"Lab_number": "26-1 26-1 26-2", "Specimen_barcode": TUBES, "Animal_ID": TAGS}, TUBES),
        ({"Animal_ID": TAGS, "Accession": TUBES}, TUBES),
        ({"MRN": "501 502 503", "Specimen_ID": TUBES}, TUBES),
        ({"MRN": "501 501 503", "Specimen_No.": TUBES}, TUBES),
        ({"Patient_ID": "501 502 503", "Specimen_barcode": TUBES}, TUBES),
        ({"MRN": "501 502 503", "Patient_ID": TAGS}, TAGS),
        ({"Specimen": "Serum Milk Swab", "Animal_ID": TAGS}, TAGS),
        ({"Accession": "1a 1a 2a", "Specimen": "Serum Serum Milk", "Animal_ID": TAGS}, TAGS),
        ({"Sample": "Serum Serum Swab", "Lab_number": TUBES}, TUBES),
        ({"Name": PEOPLE, "MRN": "501 502 503"}, "501 502 503"),
        ({"Name": TUBES, "Animal_ID": TAGS}, TUBES),
        ({"Animal_ID": TAGS, "Ear_tag": TAGS}, TAGS),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_of_several_columns_of_ids_the_tube_s_is_taken_and_the_other_is_named(columns, ids):
    manifest = read(table(**columns))
    assert spelt(manifest) == ids.split()
    assert any(note.startswith("Not used:") for note in manifest.assumptions)


def test_a_rack_that_is_mostly_empty_keeps_its_column_of_ids():
    text = table(Sample_ID="T1 EMPTY EMPTY EMPTY", Barcode="91 92 93 94")
    assert spelt(read(text)) == ["T1"]


@pytest.mark.parametrize(
    ("columns", "said", "option"),
    [
        ({"Animal_ID": TAGS, "Ear_tag": "5 6 7"}, '"Animal ID" or "Ear tag"', "id_column"),
        ({"Case_No": TUBES, "MRN": "501 502 503"}, '"Case No" or "MRN"', "id_column"),
        ({"Tube": "90071 90072 90073", "MRN": "501 502 503"}, '"MRN" or "Tube"', "id_column"),
        ({"ID": "41 42 43", "Accession": "26-1 26-1 26-2"}, '"ID" or "Accession"', "id_column"),
        ({"Specimen_ID": "T1 T1 T2", "MRN": "501 502 503"}, '"T1" is repeated', None),
        ({"Accession": "26-1 26-1 26-2", "Name": PEOPLE}, '"26-1" is repeated', None),
        ({"Accession": "1a 1a 2a 3a 4a", "MRN": "51 52 53 54 55"}, '"1a" is repeated', None),
        (
            {"Tag": TAGS, "Herd": "X X Y", "Owner": "Lee Kim Kim"},
            '"Herd" or "Owner"',
            "group_column",
        ),
    ],
    ids=short,
)
def test_columns_that_nothing_ranks_and_ids_that_repeat_are_refused(columns, said, option):
    with pytest.raises(FileError, match=said) as refusal:
        read(table(**columns))
    assert refusal.value.option == option


def test_the_herd_is_the_group_where_it_has_one_owner_and_one_site():
    text = table(Owner="Lee Lee Lee", Premises="P1 P1 P2", Herd="X Y Z", Animal_ID=TAGS)
    assert spelt(read(text)) == ["US71 X", "US72 Y", "US73 Z"]
    assert '"Herd" was preferred to "Premises", "Owner".' in read(text).assumptions
    assert spelt(read(text, group_column="Premises")) == ["US71 P1", "US72 P1", "US73 P2"]
    assert spelt(read(table(ID="T1 T2", Herd="X Y", Group="a a"))) == ["T1 a", "T2 a"]


@pytest.mark.parametrize(
    "above", ["Accession,26-104,Owner,Lee\n", "Animal,Cattle\n", "Specimen:,Serum\nHerd,H7\n"]
)
def test_the_head_of_a_submission_form_is_not_the_header(above):
    manifest = read(f"{above}Animal ID,Breed\nUS71,Angus\nUS72,Angus\n")
    assert (spelt(manifest), codes(manifest)) == (["US71", "US72"], [])


@pytest.mark.parametrize(
    "text", ["Sample ID,Day 1,Type,By\nT1,5,Sample,Bo\n", "MRN,Type\nT1,Sample\n"]
)
def test_a_value_that_is_spelt_like_a_heading_is_not_the_header(text):
    assert spelt(read(text)) == ["T1"]


LISTED = [["Sample ID", "Animal ID", "Herd"], ["T01", "US71", "HX1"], ["T02", "US72", "HX2"]]
MAPPED = [[None, 1, 2], ["A", "T01", None], ["B", "T02", None]]
BARE = [["T01"], ["T02"]]
STEPS = [["Step", "Name", "What"], [1, "OPEN", "open a new sheet"], [2, "FILL", "type in the ids"]]
MEANINGS = [["Column", "Meaning"], ["Sample ID", "as on the tube"], ["Herd", "where it lives"]]
ANIMALS = [["Animal ID", "Owner"], ["US71", "Lee"], ["US72", "Lee"], ["US73", "Kim"]]


@pytest.mark.parametrize(
    ("tubes", "other"),
    [
        *((tubes, other) for tubes in (LISTED, MAPPED, BARE) for other in (STEPS, MEANINGS)),
        (LISTED, ANIMALS),
        (LISTED, [["HX1"], ["HX2"], ["HX3"]]),
        (LISTED, [["Reagent", "Lot"], ["Mix", "L-204"], ["Probe", "L-881"]]),
        (LISTED, [["Name"], ["Ann"], ["Bo"]]),
        (LISTED, [["Sample ID", "Herd"]]),
        (LISTED, [[None, 1, 2], ["A", "T01", "NTC"], ["B", "T02", None]]),
        (LISTED, [[None, 1, 2], ["A", 10, 10], ["B", 10, 10]]),
        (MAPPED, [["Operator", "Ann"], ["Date", "2026-03-04"]]),
    ],
)
def test_the_sheet_of_tubes_is_told_by_what_it_holds(tubes, other):
    for book in (xlsx(One=other, Two=tubes), xlsx(Two=tubes, One=other)):
        manifest = read(book)
        assert [sample.id for sample in manifest.samples] == ["T01", "T02"]
        assert 'The sheet read is "Two".' in manifest.assumptions


def test_a_sheet_that_is_called_an_example_is_read_only_when_asked_for():
    example = [["Sample ID"], ["EX1"], ["EX2"]]
    assert spelt(read(xlsx(Example=example, Monday=BARE))) == ["T01", "T02"]
    assert spelt(read(xlsx(Example=example, Monday=BARE), sheet="example")) == ["EX1", "EX2"]
    with pytest.raises(FileError, match="no samples"):
        read(xlsx(Example=example, Monday=example[:1]))


@pytest.mark.parametrize(
    ("one", "two"),
    [
        (LISTED, LISTED),
        (MAPPED, MAPPED),
        (LISTED, [["T03"], ["T04"]]),
        (LISTED, [["Kennung"], ["T03"], ["T04"]]),
        ([*LISTED, ["T03", "US73", "HX2"]], MAPPED),
        ([["Sample ID"], ["T01"], ["T02"]], ANIMALS),
        ([["Sample ID"], ["T01"], ["T01"]], [["Sample ID"], ["X1"], ["X2"]]),
        ([["Sample ID", "Herd"]], [["HX1"], ["HX2"]]),
        ([["Sample ID"], ["Cow 1 left"], ["Cow 1 right"]], BARE),
        (STEPS, MEANINGS),
    ],
)
def test_where_two_sheets_could_list_the_tubes_the_refusal_asks_which(one, two):
    with pytest.raises(FileError, match='"One", "Two"') as refusal:
        read(xlsx(One=one, Two=two))
    assert refusal.value.option == "sheet"


def test_a_column_s_heading_settles_the_sheet():
    book = xlsx(One=LISTED, Two=[["Vial", "Sample ID"], ["V1", "X1"]])
    assert spelt(read(book, id_column="Vial")) == ["V1"]


def test_a_public_rack_map_is_read_and_not_its_instructions(shared_data):
    manifest = read((shared_data / "batch_faults" / "m_instructions_sheet.xlsx").read_bytes())
    assert sorted(sample.id for sample in manifest.samples) == [f"M-{n}" for n in range(100, 116)]
