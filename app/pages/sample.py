"""One sample: its current result in each batch, its history there, and its calls elsewhere."""

from itertools import groupby
from typing import Any

from app.batches import store as batches
from app.core.web.paging import PageRequest
from app.decodes import findings
from app.designs.store import cached_design, list_designs
from app.pages import store
from app.pages.batches import history
from app.pages.batches.wording import WORDING
from poolwise_client.wording import outcome_of

SHOWN = 10


def context(typed: str, cursor: str | None) -> dict[str, Any]:
    sample_id = typed if list_designs(PageRequest(1), typed).items else typed.strip()
    found = batches.find_sample(sample_id, PageRequest(SHOWN, cursor))
    in_batches = []
    for batch_id, lines in groupby(found.items, lambda line: line.batch_id):
        batch = batches.get_batch(batch_id)
        cohort = batch.state.cohort
        sample = cohort.document.samples[cohort.sample_index[sample_id]]
        in_batches.append((batch.row, sample, list(lines), history.entries(batch, sample_id)))
    decodes = findings.find_sample(sample_id, PageRequest(SHOWN))
    return WORDING | {
        "sample_id": sample_id,
        "in_batches": in_batches,
        "older": found.next_cursor,
        "decodes": [
            (each, cached_design(each.design_id).summary, outcome_of(each.call, each.basis))
            for each in decodes.items
        ],
        "more_decodes": bool(decodes.next_cursor),
        "designs": store.designs_of_their_own(PageRequest(SHOWN), sample_id).items,
    }
