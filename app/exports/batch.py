"""A batch's current results, as every export reads them."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from app.batches import store
from app.batches.schemas import BatchResults, CurrentResult
from app.batches.store import StoredBatch
from app.core.errors import Conflict
from app.designs.schemas import Sample


@dataclass(frozen=True)
class BatchFindings:
    batch: StoredBatch
    results: BatchResults

    @classmethod
    def of(cls, batch_id: str) -> "BatchFindings":
        """Refuses results that leave out something posted, as a LIMS would file them."""
        found = cls(store.get_batch(batch_id), store.get_results(batch_id))
        if found.results.status == "decoding":
            raise Conflict(
                "this batch is decoding, so its results may change; ask again with wait=60",
                headers={"Retry-After": "2"},
            )
        if "decode_failed" in found.codes:
            raise Conflict(
                "this batch's last decode failed, so its results leave out what was last posted;"
                " post a round again, or send an amendment, to decode it all again"
            )
        return found

    @cached_property
    def codes(self) -> list[str]:
        return list(dict.fromkeys(warning.code for warning in self.results.warnings))

    def __iter__(self) -> Iterator[tuple[Sample, CurrentResult]]:
        cohort = self.batch.state.cohort
        for item in self.results.items:
            yield cohort.document.samples[cohort.sample_index[item.sample_id]], item
