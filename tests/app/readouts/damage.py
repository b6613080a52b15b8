"""Good result sheets, and the things that people do to them."""

import csv
import io
from dataclasses import dataclass, field

from openpyxl.utils import get_column_letter

from tests.app.labfiles.builders import merged, xlsx

N_POOLS = 24
WELLS = [f"{row}{column}" for row in "AB" for column in range(1, 13)]
#: Each language's headings (well, pool, Ct, result, comment), its calls, and a doubt.
LANGUAGES = [
    ("Well,Pool,Ct,Result,Comment", "Positive,Negative,Invalid", "please repeat"),
    ("Puits,Pool,Valeur Ct,Résultat,Remarque", "Détecté,Non détecté,Douteux", "à refaire"),
    ("Kavität,Pool-Nr.,Ct-Wert,Befund,Bemerkung", "positiv,negativ,ungültig", "wiederholen"),
    ("Pocillo,Mezcla,Valor Ct,Resultado,Notas", "Detectado,No detectado,Dudoso", "repetir"),
    ("Poço,Pool,Cq,Laudo,Observação", "Reagente,Não reagente,Inconclusivo", "refazer"),
    ("孔位,混样编号,Ct值,结果,备注", "阳性,阴性,无效", "复查"),
]
UNKNOWN = ["dodatni", "zwak", "see me", "tbc", "(+)?", "weak", "2x", "#VALUE!", "3l.5"]
SHAPES = ["cts", "cts and results", "cts and comments", "duplex", "calls", "grid", "pairs", "list"]


@dataclass
class Sheet:
    """`verdicts` are the columns that hold a result."""

    shape: str
    rows: list[list[str]]
    headed: bool
    verdicts: list[int]
    merges: list[str] = field(default_factory=list)
    #: Whether an instrument's own flags are all that tells its invalid wells.
    flagged: bool = False

    def saved(self, random, as_workbook):
        if as_workbook:
            cells = [[cell or None for cell in row] for row in self.rows]
            return merged(xlsx(Run=cells), *self.merges)
        text = io.StringIO()
        csv.writer(text, delimiter=random.choice(",;\t")).writerows(self.rows)
        return text.getvalue().encode()


def plate(random):
    """Each pool's sign, or None for an invalid one."""
    return [random.choices([1, 0, None], [3, 6, 1])[0] for _ in range(N_POOLS)]


def good_sheet(random, signs, shape):
    headings, calls, doubt = random.choice(LANGUAGES)
    well, pool, ct, result, comment = headings.split(",")
    call = dict(zip([1, 0, None], calls.split(","), strict=True))
    nothing = random.choice(["Undetermined", "0", "N/A"] + [""] * (shape != "list"))
    bare = [f"{random.uniform(18, 38):.2f}" if sign else nothing for sign in signs]
    cts = [call[None] if sign is None else text for sign, text in zip(signs, bare, strict=True)]
    place, places = random.choice([(well, WELLS), (pool, [str(n + 1) for n in range(N_POOLS)])])
    if shape == "grid":
        cells, title = random.choice([(cts, ct), ([call[sign] for sign in signs], result)])
        rows = [[title, *map(str, range(1, 13))], ["A", *cells[:12]], ["B", *cells[12:]]]
        return Sheet(shape, rows, True, list(range(1, 13)))
    if shape == "list":
        return Sheet(shape, [[ct], *([text] for text in cts)], True, [0])
    if shape == "pairs":
        return Sheet(shape, list(map(list, zip(WELLS, cts, strict=True))), False, [1])
    if shape == "duplex":
        rows = [[place, "Target", ct]]
        for where, sign, text in zip(places, signs, bare, strict=True):
            rows += [[where, "N1", text], [where, "RNase P", nothing if sign is None else "29.50"]]
        return Sheet(shape, rows, True, [2])
    columns = {
        "cts": {ct: cts},
        "cts and results": {ct: bare, result: [call[sign] for sign in signs]},
        "cts and comments": {ct: bare, comment: [doubt * (sign is None) for sign in signs]},
        "calls": {result: [call[sign] for sign in signs]},
    }[shape]
    rows = [[place, *columns], *map(list, zip(places, *columns.values(), strict=True))]
    return Sheet(shape, rows, True, [1, 2] if shape == "cts and results" else [1])


def add_a_column(random, sheet):
    heading, cell = random.choice(
        [
            ("No.", str),
            ("Ct2", lambda _: random.choice(["Undetermined", "Undetermined", "35.10"])),
            ("Duplicate", lambda _: random.choice(["Undetermined", "", "35.10"])),
            ("Previous result", lambda _: random.choice(["negative", "positive"])),
            ("Result", lambda _: "negative"),
            ("Tm", lambda _: f"{random.uniform(75, 85):.1f}"),
            ("Volume", lambda _: "20"),
            ("Checked", lambda _: random.choice(["0", "1"])),
            ("Notes", lambda _: random.choice(["", "", "ok", "-"])),
            ("", lambda _: random.choice(["", "0"])),
        ]
    )
    at = random.randint(0, len(sheet.rows[0]))
    for number, row in enumerate(sheet.rows):
        row.insert(at, heading if sheet.headed and not number else cell(number))
    sheet.verdicts = [column + (column >= at) for column in sheet.verdicts]


def drop_rows(random, sheet):
    start = random.randrange(len(sheet.rows))
    del sheet.rows[start : start + random.randint(1, min(3, len(sheet.rows) - 1) or 1)]


def move_rows(random, sheet):
    # A list has no positions: its order is all that it says.
    if sheet.shape != "list":
        row = sheet.rows.pop(random.randrange(len(sheet.rows)))
        sheet.rows.insert(random.randint(0, len(sheet.rows)), row)


def write_an_unknown_word(random, sheet):
    # Under an unknown heading, a failed internal control is a column like any other. So is an
    # instrument's flag, once that too is overwritten.
    rows = sheet.rows[sheet.shape == "duplex" or sheet.flagged :] or sheet.rows
    for _ in range(random.randint(1, 4)):
        row, column = random.choice(rows), random.choice(sheet.verdicts)
        if column < len(row):
            row[column] = random.choice(UNKNOWN)


def merge_cells(random, sheet):
    row, column = random.choice(
        [(r, c) for r, row in enumerate(sheet.rows) for c in range(len(row))]
    )
    down = random.random() < 0.7
    left, right = (get_column_letter(c + 1) for c in (column, column + (not down)))
    sheet.merges.append(f"{left}{row + 1}:{right}{row + 1 + down}")


def append_another_run(random, sheet):
    shape = sheet.shape if random.random() < 0.6 else random.choice(SHAPES)
    rows = good_sheet(random, plate(random), shape).rows[random.random() < 0.3 :]
    between = random.choice([[], [[]], [[], ["Second run"]]])
    first, second = (sheet.rows, rows) if random.random() < 0.7 else (rows, sheet.rows)
    sheet.rows = [*first, *between, *second]


#: In the order in which they can be done to one sheet. Only a workbook has merged cells.
DAMAGES = [
    add_a_column,
    write_an_unknown_word,
    drop_rows,
    move_rows,
    append_another_run,
    merge_cells,
]
