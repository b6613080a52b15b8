"""Run on an instrument's computer: post each new export, and write its calls beside it.

    python examples/plate_reader.py EXPORT_FOLDER --target N1 --ct-cutoff 38 --watch

An export's name holds the id of its design, as in `monday dsn_0123….csv`. The calls go to
`results/NAME.csv` and a page to `results/NAME.html`; a refusal goes to `results/NAME.error.txt`.
Set POOLWISE_URL, and POOLWISE_API_KEY to a key with the role `reader`.
"""

import argparse
import hashlib
import json
import re
import sys
import time
from pathlib import Path
from typing import Any

from poolwise_client.client import Client, JobFailed, PoolwiseError, Refused

DESIGN_ID = re.compile(r"dsn_[0-9a-f]+")


def report(client: Client, export: Path, design_id: str, options: dict[str, Any]) -> bool:
    """Post one export unless that is done, and say whether it has its calls."""
    content = export.read_bytes()
    results, name = export.parent / "results", export.name
    table, page, error, receipt = (
        results / f"{name}.{ending}" for ending in ("csv", "html", "error.txt", "sent")
    )
    # The same file gives the same key, so a crash and a rerun store the plate only once.
    key = hashlib.sha256(json.dumps([design_id, options]).encode() + content).hexdigest()
    if receipt.exists() and receipt.read_text() == key:
        return not error.exists()
    results.mkdir(exist_ok=True)
    for stale in (receipt, table, page, error):
        stale.unlink(missing_ok=True)
    try:
        decode = client.submit_file(design_id, (name, content), idempotency_key=key, **options)
    except (Refused, JobFailed) as refusal:
        if isinstance(refusal, Refused) and refusal.status not in (404, 413, 422):
            raise  # The file is not at fault, so it is sent again next time.
        error.write_text(f"{refusal}\n", encoding="utf-8")
        print(f"{name}: {refusal}", file=sys.stderr)
    else:
        page.write_bytes(client.report(decode.id))
        table.write_bytes(client.results_csv(decode.id))
        flagged = sum(sample.call != "negative" for sample in decode.calls)
        print(f"{name}: {flagged} of {len(decode.calls)} samples need a test of their own")
        for warning in decode.result.warnings if decode.result else ():
            print(f"{name}: warning: {warning.message}")
    receipt.write_text(key)
    return not error.exists()


def sweep(client: Client, folder: Path, settle_s: float, options: dict[str, Any]) -> bool:
    all_well = True
    for export in sorted(folder.iterdir()):
        named = DESIGN_ID.search(export.name)
        try:
            # A file that changed a moment ago may still be being written.
            if named and export.is_file() and time.time() - export.stat().st_mtime >= settle_s:
                all_well &= report(client, export, named[0], options)
        except (PoolwiseError, OSError) as error:
            print(f"{export.name}: {error}", file=sys.stderr)
            all_well = False
    return all_well


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("--target", action="append")
    parser.add_argument("--ct-cutoff", type=float)
    parser.add_argument("--threshold", type=float)
    parser.add_argument("--settle", type=float, default=5, help="skip files newer than this (s)")
    parser.add_argument("--watch", action="store_true", help="keep looking for new exports")
    asked = parser.parse_args()
    if not asked.folder.is_dir():
        parser.error(f"{asked.folder} is not a folder")
    options = {"target": asked.target, "ct_cutoff": asked.ct_cutoff, "threshold": asked.threshold}
    with Client() as client:
        while True:
            all_well = sweep(client, asked.folder, asked.settle, options)
            if not asked.watch:
                return 0 if all_well else 1
            time.sleep(5)


if __name__ == "__main__":
    sys.exit(main())
