"""A finished decode, sample by sample, as every view reports it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from app.core.errors import Conflict
from app.core.schemas import Page
from app.core.web.paging import PageRequest
from app.decodes.schemas import Decode, DecodeResult, SampleFinding
from app.decodes.store import decodes_holding, later_decode
from app.designs.schemas import Sample
from app.designs.store import StoredDesign, cached_design
from app.labfiles.messages import Notice
from poolwise_client.wording import Outcome, distrust, outcome_of


class Finding(NamedTuple):
    position: int
    sample: Sample
    call: str
    basis: str
    outcome: Outcome
    #: None unless it is a true probability, given the pools.
    probability: float | None


@dataclass(frozen=True)
class Findings:
    decode: Decode
    result: DecodeResult
    design: StoredDesign

    @classmethod
    def of(cls, decode: Decode) -> "Findings":
        if decode.result is not None:
            return cls(decode, decode.result, cached_design(decode.design_id))
        if decode.status in ("queued", "running"):
            raise Conflict(
                f"this decode is {decode.status}, so it has no results yet; ask again with wait=60",
                headers={"Retry-After": "2"},
            )
        ended = f"failed ({decode.error.message})" if decode.error else "was cancelled"
        raise Conflict(
            f"this decode {ended}, so it has no results; its readout is kept, and"
            f" POST /v1/readouts/{decode.readout_id}/decodes decodes it again"
        )

    @property
    def has_probabilities(self) -> bool:
        return self.seeks_probabilities and not self.distrust

    @property
    def distrust(self) -> str | None:
        codes = (warning.code for warning in self.result.warnings)
        return distrust(self.result.posterior_error, codes) if self.seeks_probabilities else None

    @property
    def seeks_probabilities(self) -> bool:
        """The other decoders' figures leave out the prior, or most of the possible sets."""
        if self.result.true_probabilities is not None:
            return self.result.true_probabilities
        # A result of release 0.1.0, where `ml` alone weighed all sets under another prior.
        weighs_all_sets = self.result.posterior_method in ("exact", "sampled")
        return weighs_all_sets and self.decode.decoder.algorithm != "ml"

    @cached_property
    def warnings(self) -> list[Notice]:
        """The result's own, and what its other fields warn of, for a view that lacks those."""
        warnings = list(self.result.warnings)
        if suspects := [pool.number - 1 for pool in self.result.suspect_pools]:
            message = f"The reading may be wrong of {self.design.names.pools(suspects)}."
            warnings.append(Notice("suspect_pools", message))
        if self.distrust == "unsettled":
            message = "The sampling did not settle, so no probability is given."
            warnings.append(Notice("probabilities_unsettled", message))
        return warnings

    @cached_property
    def codes(self) -> list[str]:
        """Of `warnings`, each once, for an export that may be read long after."""
        later = ["later_decode"] if later_decode(self.decode) else []
        return [*dict.fromkeys(warning.code for warning in self.warnings), *later]

    def __iter__(self) -> Iterator[Finding]:
        true = self.has_probabilities
        lines = zip(self.design.document.samples, self.result.samples, strict=True)
        for position, (sample, line) in enumerate(lines):
            probability = line.probability if true and line.basis == "pooled" else None
            outcome = outcome_of(line.call, line.basis)
            yield Finding(position, sample, line.call, line.basis, outcome, probability)


def find_sample(sample_id: str, page: PageRequest) -> Page[SampleFinding]:
    decodes, cursor = decodes_holding(sample_id, page)
    items = []
    for decode in decodes:
        findings = Findings.of(decode)
        line = findings.result.samples[findings.design.sample_index[sample_id]]
        assert decode.finished_at is not None
        items.append(
            SampleFinding(
                **line.model_dump(exclude={"probability"}),
                probability=line.probability if findings.has_probabilities else None,
                decode_id=decode.id,
                design_id=decode.design_id,
                readout_id=decode.readout_id,
                finished_at=decode.finished_at,
                warnings=findings.warnings,
                later_decode_id=later_decode(decode),
            )
        )
    return Page(items=items, next_cursor=cursor)
