"""What a posted plate came to, be it a plain design's or a batch's, in each of its forms."""

import json
from dataclasses import dataclass

from poolwise_client.client import Client
from poolwise_client.models import Batch, CurrentResult, Decode, Notice
from poolwise_client.printing import batch_as_text, decode_as_text, next_step, warning_lines


@dataclass(frozen=True)
class DecodeFindings:
    client: Client
    job: Decode
    #: Whether a blocking warning holds a plate that has calls.
    strict: bool

    @property
    def _doubts(self) -> list[Notice]:
        warnings = self.job.result.warnings if self.job.result else []
        return [each for each in warnings if each.severity == "blocking"]

    @property
    def held(self) -> str | None:
        """Why nothing may be reported, and what to do."""
        codes = [each.code for each in self._doubts]
        if "plate_rejected" in codes:
            return "the plate was rejected. Post it to its own design, or check its layout"
        if codes and self.strict:
            mends = " ".join(dict.fromkeys(each.mend for each in self._doubts))
            return f"its calls are withheld ({', '.join(codes)}). {mends} Or submit it --no-strict"
        return None

    def remarks(self) -> list[str]:
        """What must be seen beside the CSV or the JSON."""
        return warning_lines(self._doubts)

    def text(self) -> str:
        return decode_as_text(self.job, self.client.report_url(self.job.id))

    def json(self, indent: int | None) -> bytes:
        return f"{self.job.model_dump_json(indent=indent)}\n".encode()

    def csv(self) -> bytes:
        return self.client.results_csv(self.job.id)

    def report(self) -> bytes:
        return self.client.report(self.job.id)


@dataclass(frozen=True)
class BatchFindings:
    client: Client
    job: Batch
    results: list[CurrentResult]
    round: int

    @property
    def held(self) -> str | None:
        if self.job.status != "held":
            return None
        codes = dict.fromkeys(w.code for w in self.job.warnings if w.severity == "blocking")
        codes.pop("round_held", None)
        return f"{self.job.id} is held ({', '.join(codes)}). {self._next}"

    @property
    def _next(self) -> str:
        return next_step(self.job, self.client.url)

    def remarks(self) -> list[str]:
        return [*warning_lines(self.job.warnings), *([] if self.held else [self._next])]

    def text(self) -> str:
        text = batch_as_text(self.job, self.results, self.round)
        return f"{text}\n{self._next}\nReport: {self.client.batch_report_url(self.job.id)}"

    def json(self, indent: int | None) -> bytes:
        results = [each.model_dump(mode="json") for each in self.results]
        whole = self.job.model_dump(mode="json") | {"results": results}
        return f"{json.dumps(whole, indent=indent, ensure_ascii=False)}\n".encode()

    def csv(self) -> bytes:
        return self.client.batch_results_csv(self.job.id)

    def report(self) -> bytes:
        return self.client.batch_report(self.job.id)


Findings = DecodeFindings | BatchFindings


def findings_of(client: Client, job: Batch | Decode, round: int, strict: bool) -> Findings:
    """For work that has ended."""
    if isinstance(job, Decode):
        return DecodeFindings(client, job, strict)
    while True:
        results = client.batch_results(job.id)
        if (results.revision, results.status) == (job.revision, job.status):
            return BatchFindings(client, job, results.items, round)
        job = client.wait(client.get_batch(job.id))
