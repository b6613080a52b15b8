"""What the tests of the pages, the exports and the client share."""

import csv
import io

from bs4 import BeautifulSoup

from tests.app.harness import SMALL

#: Ids that a page, a spreadsheet or a terminal could take for something else.
AWKWARD = ["=1+1", "<b>x</b>", "a;b", '[red]"q",{{7*7}}', "007", "Zoë & </style>"]
BROWSER = {"Accept": "text/html"}


def small_with(ids, **changes):
    """`SMALL` under other ids: y = [1, 1, 0, 0] names the first."""
    renamed = dict(zip(SMALL["samples"], ids, strict=True))
    pools = [[renamed[id] for id in pool] for pool in SMALL["matrix"]["pools"]]
    return SMALL | {"samples": ids, "matrix": {"pools": pools}} | changes


def export(*cts, target="N1"):
    """A qPCR export of wells A1, A2 and so on. None is no amplification."""
    rows = [f"A{n},{target},{ct or 'Undetermined'}\n" for n, ct in enumerate(cts, 1)]
    return ("Well,Target Name,CT\n" + "".join(rows)).encode()


def parsed(response, status=200):
    assert response.status_code == status, response.text
    assert response.headers["Content-Type"] == "text/html; charset=utf-8"
    return BeautifulSoup(response.text, "html.parser")


def report_of(api, decode, **params):
    return parsed(api.get(f"/v1/decodes/{decode['id']}/report", params=params))


def texts(page, selector):
    return [" ".join(element.get_text().split()) for element in page.select(selector)]


def calls_on(page, within="#listed"):
    return dict(
        zip(texts(page, f"{within} tbody th"), texts(page, f"{within} .badge"), strict=True)
    )


def rows_of(content):
    return list(csv.DictReader(io.StringIO(content.decode())))
