"""A batch's current results, as every export reads them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

from app.batches import store
from app.batches.schemas import DEFAULT_ANALYTE, BatchResults, CurrentResult
from app.batches.store import StoredBatch
from app.core.errors import Conflict, Invalid
from app.designs.schemas import Sample
from app.exports.report import Assayed, Line, Report, Specimen, notes_on, status_of, with_basis
from app.exports.settings import ReportSettings
from app.labfiles.messages import listing, quote
from gt.rounds import Result
from poolwise_client import wording

_OUTCOMES: dict[Result, wording.Outcome | None] = {
    "positive": wording.CONFIRMED,
    "presumptive_positive": wording.PRESUMPTIVE,
    "negative": wording.NEGATIVE,
    "pending": None,
    "inconclusive": wording.RETEST,
    "not_tested": wording.NOT_TESTED,
}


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

    def report(self, loinc_code: str | None, since: int | None, only: Sequence[str]) -> Report:
        """A sample comes with all its analytes, so that its revision says what it holds."""
        cohort, revision = self.batch.state.cohort, self.results.revision
        if since is not None and since > revision:
            raise Invalid(f"since is {since}, and this batch is at revision {revision}", "/since")
        if unknown := [id for id in only if id not in cohort.sample_index]:
            raise Invalid(f"this batch has no sample {listing(map(quote, unknown))}", "/sample_id")
        assayed, wanted, specimens = self._assayed(loinc_code), set(only or cohort.sample_ids), []
        for id, group in groupby(self.results.items, lambda item: item.sample_id):
            items = list(group)
            changed = max(item.revision for item in items)
            if id in wanted and (since is None or changed > since):
                lines = [self._line(item, assayed[item.analyte]) for item in items]
                specimens.append(Specimen(id, lines, changed))
        issued = max(item.changed_at for item in self.results.items)
        id = self.batch.id
        return Report("batch", f"{id}/{revision}", id, issued, cohort.sample_ids, specimens)

    def _assayed(self, loinc_code: str | None) -> dict[str, Assayed]:
        """The service's own code may be another disease's, so no analyte with a name gets it."""
        analytes = self.batch.document.analytes
        if list(analytes) == [DEFAULT_ANALYTE]:
            own = analytes[DEFAULT_ANALYTE].loinc_code or ReportSettings.get().loinc_code
            return {DEFAULT_ANALYTE: Assayed(None, loinc_code or own)}
        if loinc_code and len(analytes) > 1:
            raise Invalid(
                f"one loinc_code cannot name this batch's {len(analytes)} analytes; each takes its"
                " own when the batch is made",
                "/loinc_code",
            )
        return {name: Assayed(name, loinc_code or one.loinc_code) for name, one in analytes.items()}

    def _line(self, item: CurrentResult, assayed: Assayed) -> Line:
        outcome = with_basis(_OUTCOMES[item.result], item.basis)
        return Line(
            assayed,
            status_of(outcome, final=item.final, corrected=item.corrected),
            outcome,
            item.basis,
            item.probability if item.basis == "pooled" else None,
            item.changed_at,
            notes_on(item.basis, self.codes, reopened=item.corrected and not item.final),
        ).with_cts(item.measured_ct, item.ct, self.detection_limit(item.analyte))

    def detection_limit(self, analyte: str) -> float | None:
        detection = self.results.detection.get(analyte)
        return detection.detection_limit_ct if detection else None
