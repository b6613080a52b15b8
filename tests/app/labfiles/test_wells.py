import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.labfiles.safe_csv import from_text, write_csv
from app.labfiles.wells import Well, all_wells, index_of, parse_address, parse_well
from app.labfiles.words import parse_call


@pytest.mark.parametrize("size", [96, 384, 1536])
@pytest.mark.parametrize("order", ["row", "column"])
def test_every_well_is_read_back_from_its_name_and_its_index(size, order):
    wells = all_wells(size, order)
    assert [parse_well(str(well), size) for well in wells] == wells
    assert [index_of(well, size, order) for well in wells] == list(range(size))
    assert str(wells[1]) == ("A2" if order == "row" else "B1")


@pytest.mark.parametrize("text", ["", "A", "1", "A0", "A13", "I1", "0:A1", "A1x", "A\u0661", "2:"])
def test_what_is_not_on_the_plate_is_no_address(text):
    assert parse_address(text, 96) is None


def test_an_address_may_name_its_plate():
    assert parse_address(" 2:af048") == (2, Well(31, 47))
    assert parse_address("h12") == (None, Well(7, 11))


def test_result_words_are_read_in_any_case_and_unclear_ones_are_not():
    assert [parse_call(word) for word in ("POS.", "Négatif", "not_detected", "Invalid")] == [
        "positive",
        "negative",
        "negative",
        "invalid",
    ]
    assert [parse_call(word) for word in ("", "ND", "N/A", "-1", "not positive")] == [None] * 5


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.text("=+-@'\";,\t\r\n a1", max_size=8))
def test_no_text_becomes_a_formula_and_all_can_be_recovered(text):
    written = write_csv([["x", text, -1.5]]).decode()
    (row,) = csv.reader(io.StringIO(written, newline=""))
    assert (from_text(row[1]), row[2]) == (text, "-1.5")
    for separator in ",;\t":
        for cells in csv.reader(io.StringIO(written, newline=""), delimiter=separator):
            assert not any(c.lstrip().startswith(tuple("=+@")) for c in cells)
