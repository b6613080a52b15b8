"""The start pages ask about a manifest with lists, and in a lab's words."""

import re

import pytest

from app.pages.choices import options_of
from app.pages.forms import Form
from app.readouts.files.schemas import ExportQuery
from tests.app.labfiles.builders import xlsx
from tests.app.pages.test_starting import read

COLUMNS = ("id_column", "group_column", "plate_column", "well_column")
FIELD = re.compile(r"\w+_(column|order|wells|read)\b|header=|[Ss]et (sheet|encoding)")


def offered(at, name):
    return {each["value"]: each.text for each in at.page.select(f"select[name={name}] option")}


def picked(at, name):
    return at.page.select_one(f"select[name={name}] option[selected]")["value"]


def ids(at):
    return at.texts("#manifest tbody th")


@pytest.mark.parametrize(
    ("content", "fault"),
    [
        ("Animal ID,Herd\nUS1,X\nUS2,X\n", None),
        ("K0001,A1,0071\nK0001,B1,0072\nK0001,D1,0073\n", None),
        ("Samples of Monday\nS1\nS2\nS3\n", None),
        ("id,position\nT1,1\nT2,2\n", None),
        ("id,group\nT1,Müller\n".encode("cp1252"), None),
        ("Kennung\nS1\nS2\nS3\n", "id_column"),
        ("x1,y1x\nx2,y2x\nzz,z\n", "id_column"),
        ("Animal ID,Ear tag\nUS1,5\nUS2,6\n", "id_column"),
        ("Tag,Herd,Owner\n1a,X,Lee\n2a,X,Kim\n", "group_column"),
        ("T1,A1,Lee\nT2,A2,Lee\nT3,A3,Kim\n", "plate_column"),
        ("id,Ward\nT1,B2\nT2,C3\n", "well_column"),
        ("id,Position\nT1,9\nT2,3\n", "well_order"),
        ("A1,0071\nA2,NO READ\nA3,0073\n", "no_read"),
        ("id,group\nT1,Иванов\n".encode("cp1251"), "encoding"),
        ("id\nZoë\n".encode() + b"Ren\xe9\n", "encoding"),
        ("id,well\nS1,A1\nS2,A01\n", "file"),
    ],
)
def test_every_column_is_picked_from_a_list_and_no_field_is_named(api, content, fault):
    at = read(api, {"file": content})
    assert at.status == (422 if fault else 200)
    assert all(offered(at, name).keys() - {"", "none"} for name in COLUMNS)
    assert {each["type"] for each in at.page.select("#manifest input")} <= {"file", "hidden"}
    shown = " ".join(at.texts("main"))
    assert "Which column holds the specimen ids?" in shown and not FIELD.search(shown)
    if fault not in (None, "file"):
        first = at.page.select_one("#manifest select")
        assert (first["name"], first["aria-invalid"]) == (fault, "true")
        assert at.alert.endswith("?")


def test_columns_with_no_heading_are_known_by_their_first_values(api):
    at = read(api, ids="x1,y1x\nx2,y2x\nzz,z")
    assert offered(at, "id_column")["2"] == "Column 2: y1x, y2x, z"
    at.press("Read it again", id_column="2")
    assert ids(at) == ["y1x", "y2x", "z"] and picked(at, "id_column") == "2"
    at.press("Read it again", header="true")
    assert ids(at) == ["y2x", "z"] and picked(at, "id_column") == "2"


def test_columns_of_one_heading_are_told_apart_below_a_title(api):
    at = read(api, {"file": "Sent by,Lee,on,Monday\nID,ID,Herd\na1,b1,X\na2,b2,X\n"})
    assert list(offered(at, "group_column")) == ["", "1", "2", "Herd", "none"]
    assert offered(at, "id_column")["2"] == "Column 2, ID: b1, b2"
    assert ids(at.press("Read it again", id_column="2")) == ["b1", "b2"]


def test_a_sheet_is_picked_and_its_columns_are_not_carried_to_another(api):
    monday, tuesday = [["m1", "n1"], ["m2", "n2"]], [["ID", "Age"], ["t1", 30], ["t2", 41]]
    at = read(api, {"file": xlsx(Monday=monday, Tuesday=tuesday)})
    assert at.alert.endswith("Which sheet lists the tubes?") and not offered(at, "id_column")
    assert list(offered(at, "sheet")) == ["", "Monday", "Tuesday"]
    at.press("Read it again", sheet="Monday").press("Read it again", id_column="2")
    assert ids(at) == ["n1", "n2"]
    assert ids(at.press("Read it again", sheet="Tuesday")) == ["t1", "t2"]


def test_a_map_offers_its_sheets_and_no_columns(api):
    at = read(api, {"file": xlsx(Notes=[["See over"]], Rack=[[None, 1, 2], ["A", "T1", "T2"]])})
    assert ids(at) == ["T1", "T2"]
    assert [each["name"] for each in at.page.select("#manifest select")] == ["sheet"]


def test_the_picks_reach_the_batch(api):
    rows = "".join(f"US{n},{500 + n},{'XY'[n % 2]}\n" for n in range(12))
    at = read(api, {"file": "Animal ID,Ear tag,Pen\n" + rows})
    at.press("Read it again", id_column="Ear tag", group_column="Pen")
    at.press("Compare", prevalence="2").press("Choose", choice="planned")
    design_id = api.get(f"/v1{at.path}").json()["rounds"][0]["design_id"]
    samples = api.get(f"/v1/designs/{design_id}").json()["samples"]
    assert [(each["id"], each["group"]) for each in samples[:2]] == [("500", "X"), ("501", "Y")]


def test_a_lab_s_text_stays_as_it_is(api):
    at = read(api, ids="<b>x</b>,Herd. Set sheet.,Owner Set header.\nx1,y1,z1\nx2,y2,z2")
    assert offered(at, "id_column")["<b>x</b>"] == "<b>x</b>: x1, x2"
    at.press("Read it again", id_column="<b>x</b>")
    assert 'Not used: "Herd. Set sheet.", "Owner Set header.".' in at.texts(".notes li")
    assert not at.page.select("#manifest select b, .notes b")


def test_the_columns_of_a_plate_s_file_are_on_offer_by_heading_and_by_number():
    form = Form(given={"ignore_column": ["Note"]})
    names = {"value_column", "ignore_column"}
    value, ignored = options_of(ExportQuery, names, form, b"Run 4\nWell,Cq,Note\nA1,31.5,ok\n")
    assert {("Cq", "Cq: 31.5"), ("2", "Column 2")} <= set(value.choices)
    assert ignored.several and not value.several
