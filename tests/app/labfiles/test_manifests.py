import pytest

from app.labfiles.errors import FileError
from app.labfiles.manifests import ManifestOptions, Sample, read_manifest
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
        ("id,well\na,A1\nb,A2\nc,A3\nTotal: 3\n", "line 5"),
        ("id\n", "no samples"),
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
