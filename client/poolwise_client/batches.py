"""The client's methods for batches, and for the figures that they add up to."""

import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Literal, Unpack

from poolwise_client import models
from poolwise_client.base import Base, File, Option, key_of, path_of
from poolwise_client.models import Batch, Json

#: A day in UTC, or a time.
Moment = date | str | None


class Batches(Base):
    def create_batch(
        self, *, idempotency_key: str | None = None, **fields: Unpack[models.BatchFields]
    ) -> Batch:
        return self._post(Batch, "/v1/batches", fields, key_of(idempotency_key))

    def plan_batch(self, **fields: Unpack[models.BatchFields]) -> models.BatchPlan:
        return self._post(models.BatchPlan, "/v1/batch-plans", fields)

    def get_batch(self, batch_id: str) -> Batch:
        return self._get(Batch, path_of("batches", batch_id))

    def list_batches(
        self,
        *,
        status: models.BatchStatus | None = None,
        series: str | None = None,
        name: str | None = None,
        sample_id: str | None = None,
        from_: Moment = None,
        to: Moment = None,
    ) -> Iterator[models.BatchSummary]:
        query = {"status": status, "series": series, "name": name, "sample_id": sample_id}
        return self._list(models.BatchSummary, "/v1/batches", **query, **_period(from_, to))

    def look_up_batch(
        self, batch: str, *, sha256: Sequence[str] = (), idempotency_key: str | None = None
    ) -> list[models.BatchMatch]:
        """By id, by name or by a round's design. A `reader` key may ask."""
        key = key_of(idempotency_key) if idempotency_key else None
        query: dict[str, Option] = {"batch": batch, "sha256": sha256, "idempotency_key": key}
        return list(self._list(models.BatchMatch, "/v1/batch-lookup", **query))

    def delete_batch(self, batch_id: str) -> None:
        """Remove it for good, with its results and the designs that it made."""
        self._connection.send("DELETE", path_of("batches", batch_id))

    # Taking it through its rounds

    def submit_round(
        self,
        batch_id: str,
        round: int,
        *,
        wait: bool = True,
        idempotency_key: str | None = None,
        **fields: Unpack[models.RoundFields],
    ) -> Batch:
        """Post a round's plate, in place of any earlier one. The batch may come back `held`."""
        path = path_of("batches", batch_id, f"rounds/{round:d}/readouts")
        return self._start(Batch, path, fields, wait, idempotency_key)

    def submit_round_file(
        self,
        batch_id: str,
        round: int,
        *files: File,
        wait: bool = True,
        idempotency_key: str | None = None,
        **options: Option,
    ) -> Batch:
        """The same from an instrument's file, or one for each plate in turn."""
        if not files:
            raise TypeError("submit_round_file needs a file")
        path = path_of("batches", batch_id, f"rounds/{round:d}/readouts/file")
        batch = self._upload(Batch, path, files, options, key_of(idempotency_key))
        return self.wait(batch) if wait else batch

    def next_round(self, batch_id: str, *, idempotency_key: str | None = None) -> Batch:
        """For a batch that `needs_round`. Its worklist is that of `rounds[-1].design_id`."""
        path = path_of("batches", batch_id, "rounds")
        return self._post(Batch, path, {}, key_of(idempotency_key))

    def amend(
        self,
        batch_id: str,
        reason: str,
        *,
        wait: bool = True,
        idempotency_key: str | None = None,
        **fields: Unpack[models.AmendmentFields],
    ) -> Batch:
        path = path_of("batches", batch_id, "amendments")
        return self._start(Batch, path, {"reason": reason, **fields}, wait, idempotency_key)

    # Its results

    def batch_results(self, batch_id: str, *, sample_id: str | None = None) -> models.BatchResults:
        """Waits while the batch is `decoding`, as its results are then about to be replaced."""
        path = path_of("batches", batch_id, "results")
        while True:
            results = self._get(models.BatchResults, path, sample_id=sample_id)
            if results.status != "decoding":
                return results
            self.wait(self.get_batch(batch_id))

    def find_batch_results(self, sample_id: str) -> Iterator[models.FoundResult]:
        """The sample's current results in each batch, newest first."""
        return self._list(models.FoundResult, "/v1/batch-results", sample_id=sample_id)

    def batch_history(
        self, batch_id: str, *, sample_id: str | None = None
    ) -> list[models.HistoryItem]:
        path = path_of("batches", batch_id, "history")
        return self._get(models.History, path, sample_id=sample_id).items

    def batch_results_csv(self, batch_id: str, **options: Option) -> bytes:
        return self._download(path_of("batches", batch_id, "results.csv"), **options)

    def batch_fhir(self, batch_id: str, **options: Option) -> Json:
        bundle: Json = json.loads(self._download(path_of("batches", batch_id, "fhir"), **options))
        return bundle

    def batch_hl7(self, batch_id: str, **options: Option) -> bytes:
        return self._download(path_of("batches", batch_id, "hl7"), **options)

    def batch_report(self, batch_id: str) -> bytes:
        """A page of HTML that needs no other file."""
        return self._download(path_of("batches", batch_id, "report"))

    def batch_report_url(self, batch_id: str) -> str:
        return self.url + path_of("batches", batch_id, "report")

    # Figures over time

    def summary(
        self,
        *,
        series: str | None = None,
        analyte: str | None = None,
        from_: Moment = None,
        to: Moment = None,
        by: Literal["day", "week", "month"] | None = None,
    ) -> list[models.Figures]:
        query = {"series": series, "analyte": analyte, "by": by, **_period(from_, to)}
        return self._get(models.Summary, "/v1/summary", **query).items

    def prevalence(self, pools: Sequence[Mapping[str, int]]) -> models.Estimate:
        """Each of `pools` has `size`, `tested` and `positive`."""
        return self._post(models.Estimate, "/v1/prevalence", {"pools": pools})


def _period(start: Moment, end: Moment) -> dict[str, str | None]:
    given = {"from": start, "to": end}
    return {name: at.isoformat() if isinstance(at, date) else at for name, at in given.items()}
