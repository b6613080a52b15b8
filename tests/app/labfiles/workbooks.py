"""One sheet with merged cells, hidden rows and number formats, in each kind of workbook.

`merged` holds (top, bottom, left, right) from 0, the ends included. `formats` maps a cell to its
format and to the text that it then shows.
"""

import datetime
import io

import openpyxl
import xlwt

from tests.app.labfiles.builders import zipped


def _saved(book):
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def xlsx(rows, merged=(), hidden=(), formats=None):
    book = openpyxl.Workbook()
    sheet = book.active
    for row in rows:
        sheet.append(row)
    for top, bottom, left, right in merged:
        sheet.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    for i in hidden:
        sheet.row_dimensions[i + 1].hidden = True
    for (i, j), (code, _) in (formats or {}).items():
        sheet.cell(i + 1, j + 1).number_format = code
    return _saved(book)


def xls(rows, merged=(), hidden=(), formats=None):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet", cell_overwrite_ok=True)
    for area in merged:
        sheet.merge(*area)
    for i, row in enumerate(rows):
        sheet.row(i).hidden = i in hidden
        for j, cell in enumerate(row):
            code = "d-mmm" if isinstance(cell, datetime.date) else "General"
            code = (formats or {}).get((i, j), [code])[0]
            if cell is not None:
                sheet.write(i, j, cell, xlwt.easyxf(num_format_str=code))
    return _saved(book)


def ods(rows, merged=(), hidden=(), formats=None):
    def cell(i, j, value):
        tag, attributes = "table:table-cell", ""
        for top, bottom, left, right in merged:
            if (i, j) == (top, left):
                attributes = (
                    f' table:number-rows-spanned="{bottom - top + 1}"'
                    f' table:number-columns-spanned="{right - left + 1}"'
                )
            elif top <= i <= bottom and left <= j <= right:
                tag = "table:covered-table-cell"
        if value is None:
            return f"<{tag}{attributes}/>"
        if isinstance(value, str):
            attributes += ' office:value-type="string"'
        elif isinstance(value, datetime.date):
            attributes += f' office:value-type="date" office:date-value="{value}"'
        else:
            attributes += f' office:value-type="float" office:value="{value}"'
        shown = (formats or {}).get((i, j), [value])[-1]
        return f"<{tag}{attributes}><text:p>{shown}</text:p></{tag}>"

    table = "".join(
        "<table:table-row"
        + ' table:visibility="filter"' * (i in hidden)
        + f">{''.join(cell(i, j, value) for j, value in enumerate(row))}</table:table-row>"
        for i, row in enumerate(rows)
    )
    content = (
        '<office:document-content><office:body><office:spreadsheet><table:table table:name="Sheet">'
        f"{table}</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(
        {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content}
    )
