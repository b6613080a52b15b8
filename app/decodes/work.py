"""The decode itself, as a worker's child process runs it."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

import gt
from app.core.jobs.kinds import JobKind, Progress, Work
from app.decodes.schemas import Decode, DecodeCreate, DecodeResult
from app.designs.store import StoredDesign, cached_design
from app.readouts.models import ReadoutDocument
from app.readouts.store import get_readout

_CALLS = {call.value: call.name.lower() for call in gt.Call}


def run(work: Work, _progress: Progress) -> DecodeResult:
    design = cached_design(work.design_id or "")
    readout = get_readout(work.readout_id or "").read()
    return decode(design, readout, DecodeCreate.model_validate(work.params))


def decode(design: StoredDesign, readout: ReadoutDocument, asked: DecodeCreate) -> DecodeResult:
    with design.names.refusing(""):
        decoded = gt.decode(
            design.matrix,
            readout.y,
            design.prior,
            k_range=design.k_range,
            assay=(asked.decoder.assay or design.document.assay).compile(),
            confirmed=by_index(design, asked.confirmed),
            options=asked.decoder.compile(),
        )
    return _describe(decoded, design, readout, asked.confirmed)


def by_index(design: StoredDesign, confirmed: Mapping[str, bool]) -> dict[int, bool]:
    return {design.sample_index[id]: positive for id, positive in confirmed.items()}


def _describe(
    decoded: gt.Decoded,
    design: StoredDesign,
    readout: ReadoutDocument,
    confirmed: Mapping[str, bool],
) -> DecodeResult:
    sample_ids, places = design.sample_ids, design.document.places

    def ids(indices: Iterable[int]) -> list[str]:
        return [sample_ids[index] for index in indices]

    probabilities: Sequence[float | None] = [None] * len(sample_ids)
    if decoded.probabilities is not None:
        probabilities = decoded.probabilities.tolist()
    said = {warning.code for warning in readout.warnings}
    notices = [notice for notice in decoded.warnings if notice.code not in said]
    result = {
        "defectives": ids(decoded.defectives),
        "optimal": decoded.optimal,
        "consistent": decoded.consistent,
        "posterior_method": decoded.posterior_method,
        "posterior_error": decoded.posterior_error,
        "true_probabilities": decoded.true_probabilities,
        "retest": ids(decoded.retest),
        "warnings": [*readout.warnings, *design.names.warnings(notices)],
        "suspect_pools": [
            {
                "number": suspect.pool + 1,
                "plate": places[suspect.pool][0],
                "well": places[suspect.pool][1],
                "observed": suspect.observed,
                "probability_wrong": suspect.probability_wrong,
            }
            for suspect in decoded.suspect_pools
        ],
        "candidates": [
            vars(candidate) | {"defectives": ids(candidate.defectives)}
            for candidate in decoded.candidates
        ],
        "assay": vars(decoded.assay),
        "stage1": {
            "cleared": np.count_nonzero(decoded.stage1.cleared),
            "definite": ids(np.flatnonzero(decoded.stage1.definite).tolist()),
            "undecided": np.count_nonzero(decoded.stage1.undecided),
        },
        "complexity": vars(decoded.complexity)
        | {"elapsed_ms": vars(decoded.complexity.elapsed_ms)},
        "samples": [
            {
                "id": id,
                "probability": probability,
                "call": _CALLS[call],
                "basis": "individual" if id in confirmed else "pooled",
            }
            for id, probability, call in zip(
                sample_ids, probabilities, decoded.calls.tolist(), strict=True
            )
        ],
    }
    return DecodeResult.model_validate(result)


DECODE = JobKind(
    name="decode",
    id_prefix="dec",
    collection="/v1/decodes",
    schema=Decode,
    queue="decodes",
    run=run,
    # The decoder keeps its own time limit. This is for one that hangs.
    deadline_s=lambda params: 2 * params["decoder"]["time_limit_s"] + 120,
)
