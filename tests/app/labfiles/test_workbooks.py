import datetime

import pytest

from app.labfiles.cells import Date, Formatted
from app.labfiles.documents import open_document
from tests.app.labfiles.workbooks import ods, xls, xlsx

every_kind = pytest.mark.parametrize("workbook", [xlsx, xls, ods])


@every_kind
def test_a_merged_cell_is_in_each_of_its_rows_and_a_title_stays_one_cell(workbook):
    cells = [
        ["Monday", None, None],
        [None, None, None],
        ["Pool", "Ct", None],
        [1, 30, 31],
        [None, None, 32],
        [2, 20, 21],
        [None, None, None],
        [3, 25, 26],
    ]
    merged = [(0, 1, 0, 2), (2, 2, 1, 2), (3, 4, 0, 0), (5, 6, 0, 0)]
    rows = open_document(workbook(cells, merged)).sheets[0].rows
    assert [row.cells for row in rows] == [
        ["Monday", "", ""],
        ["", "", ""],
        ["Pool", "Ct", ""],
        ["1", "30", "31"],
        ["1", "", "32"],
        ["2", "20", "21"],
        ["2", "", ""],
        ["3", "25", "26"],
    ]
    assert {row.line: row.from_above for row in rows if row.from_above} == {5: {0}, 7: {0}}
    assert rows[2].spread().cells == ["Pool", "Ct", "Ct"]


@every_kind
def test_hidden_rows_dates_and_padded_numbers_are_marked(workbook):
    formats = {
        (0, 1): ("000000", "000007"),
        (1, 1): ('"S-"000', "S-008"),
        (2, 1): ("00\\-00", "123-45"),
        (3, 1): ("#,##0.00", "1,234.00"),
    }
    cells = [["a", 7], ["b", 8], ["c", 12345], [datetime.date(2026, 3, 1), 1234]]
    rows = open_document(workbook(cells, hidden=[1], formats=formats)).sheets[0].rows
    assert [row.at(1) for row in rows] == ["7", "8", "12345", "1234"]
    shown = [row.at(1).shown for row in rows if isinstance(row.at(1), Formatted)]
    assert shown == ["000007", "S-008", "123-45"]
    assert [row.line for row in rows if row.hidden] == [2]
    assert [row.line for row in rows if isinstance(row.at(0), Date)] == [4]
