"""Files for the tests, made on the spot."""

import io
import zipfile

import openpyxl
import xlwt

from app.labfiles.readings import ExportOptions, read_export


def values(data, target=None, **options):
    """Each well's number, or else its state."""
    data = data.encode() if isinstance(data, str) else data
    readings = read_export(data, ExportOptions(**options)).channel(target).readings
    return {str(r.position): r.value if r.state == "value" else r.state for r in readings}


def xlsx(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Results")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if cell == "#REF!":
                sheet.row(i).set_cell_error(j, cell)
            else:
                sheet.write(i, j, cell)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def ods(cells):
    """Wells A1, A2 and so on, whose Cq cells have these attributes and this content."""

    def text(value):
        paragraph = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="string">{paragraph}</table:table-cell>'

    rows = [text("Well") + text("Cq")]
    for number, (attributes, content) in enumerate(cells, 1):
        end = "/>" if content is None else f">{content}</table:table-cell>"
        rows.append(f"{text(f'A{number}')}<table:table-cell {attributes}{end}")
    table = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    content = (
        '<office:document-content><office:body><office:spreadsheet><table:table table:name="Run">'
        f"{table}</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(
        {"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content}
    )


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", compression, compresslevel=1) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def edited(workbook, old, new, member="xl/worksheets/sheet1.xml"):
    archive = zipfile.ZipFile(io.BytesIO(workbook))
    members = {name: archive.read(name) for name in archive.namelist()}
    assert old in members[member]
    return zipped(members | {member: members[member].replace(old, new, 1)})


def rdml(reactions, plate="<rows>8</rows><columns>12</columns>", instrument=""):
    """`reactions` maps an id to what its data element holds."""
    reacts = "".join(
        f'<react id="{id}"><data><tar id="N1"/>{data}</data></react>'
        for id, data in reactions.items()
    )
    return (
        '<?xml version="1.0"?><rdml xmlns="http://www.rdml.org" version="1.2">'
        '<target id="N1"><dyeId id="FAM"/></target><thermalCyclingConditions id="t"><step><loop>'
        "<goto>2</goto><repeat>44</repeat></loop></step></thermalCyclingConditions>"
        f'<experiment id="e"><run id="r"><instrument>{instrument}</instrument>'
        f"<pcrFormat>{plate}</pcrFormat>{reacts}</run></experiment></rdml>"
    )


def merged(workbook, *ranges):
    """With these ranges of its first sheet merged, which keeps only the first value of each."""
    book = openpyxl.load_workbook(io.BytesIO(workbook))
    for cells in ranges:
        book.active.merge_cells(cells)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
