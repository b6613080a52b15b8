"""Remakes the table in docs/warnings.md from the registry: python -m tests.app.warning_table"""

from poolwise_client.severities import MENDS
from tests.app.harness import ROOT

PAGE, HEADER = ROOT / "docs" / "warnings.md", "| Code | Severity | What to do |\n|---|---|---|\n"


def table():
    rows = [
        f"| `{code}` | {severity} | {own[code]} |\n"
        for severity, own in MENDS.items()
        for code in sorted(own)
    ]
    return HEADER + "".join(rows)


if __name__ == "__main__":
    PAGE.write_text(PAGE.read_text().partition(HEADER)[0] + table())
