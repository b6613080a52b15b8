"""The decode itself, as a worker's child process runs it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

import gt
from app.core.jobs.kinds import JobKind, Progress, Work
from app.decodes.schemas import Decode, DecodeCreate, DecodeResult
from app.designs.assays import Assay
from app.designs.store import StoredDesign, cached_design
from app.readouts.cts import NO_CTS, measured_cts, readings_for
from app.readouts.models import ReadoutDocument
from app.readouts.pipetting import as_pipetted, indices_of
from app.readouts.plate_check import as_round, rejection
from app.readouts.store import get_readout

_CALLS = {call.value: call.name.lower() for call in gt.Call}
#: The design's warnings that put in doubt whose result is whose. The rest are advice on planning.
_OF_IDENTITY = ("samples_moved", "ids_alike", "ids_mangled")


def run(work: Work, _progress: Progress) -> DecodeResult:
    design = cached_design(work.design_id or "")
    readout = get_readout(work.readout_id or "").read()
    params = dict(work.params)
    if params.pop("again", False):  # Only a person's key may ask for that.
        readout.warnings = [each for each in readout.warnings if each.code != "needs_acceptance"]
    return decode(design, readout, DecodeCreate.model_validate(params))


def decode(design: StoredDesign, readout: ReadoutDocument, asked: DecodeCreate) -> DecodeResult:
    matrix, confirmed = as_pipetted(design, asked), by_index(design, asked.confirmed)
    assay = (asked.decoder.assay or design.document.assay).compile()
    weighed = assay if asked.decoder.compile().weighs_cts else assay.by_sign
    plate, options = readings_for(design, readout, matrix, weighed), asked.decoder.compile()
    with design.names.refusing(""):
        decoded = gt.decode(
            matrix,
            plate.signs,
            design.prior,
            k_range=design.k_range,
            assay=assay,
            cts=plate.cts,
            confirmed=confirmed,
            absent=indices_of(design, asked.absent, "absent"),
            late=plate.late,
            options=replace(options, check_plate=False),
        )
    # The decoder sees neither the controls nor the wells outside the design, and this check does.
    whole = options.check_plate and as_round(design, readout, matrix)
    if whole and (notice := rejection(readout, whole, design.prior, assay)):
        decoded = decoded.without_plate(notice, list(confirmed))
    if weighed.ct and plate.cts is None:
        decoded = replace(decoded, warnings=(NO_CTS, *decoded.warnings))
    return _describe(decoded, design, readout, asked.confirmed, measured_cts(matrix, readout))


def by_index(design: StoredDesign, confirmed: dict[str, bool]) -> dict[int, bool]:
    return dict(zip(indices_of(design, confirmed, "confirmed"), confirmed.values(), strict=True))


def _describe(
    decoded: gt.Decoded,
    design: StoredDesign,
    readout: ReadoutDocument,
    confirmed: Mapping[str, bool],
    measured: Mapping[int, float],
) -> DecodeResult:
    sample_ids, places = design.sample_ids, design.document.places

    def ids(indices: Iterable[int]) -> list[str]:
        return [sample_ids[index] for index in indices]

    probabilities: Sequence[float | None] = [None] * len(sample_ids)
    if decoded.probabilities is not None:
        probabilities = [None if math.isnan(p) else p for p in decoded.probabilities.tolist()]
    said = {warning.code for warning in readout.warnings}
    notices = [notice for notice in decoded.warnings if notice.code not in said]
    inherited = [w for w in design.document.warnings if w.code in _OF_IDENTITY] + readout.warnings
    rejected = any(notice.code == "plate_rejected" for notice in notices)
    own_cts = {sample_ids[sample]: vars(ct) for sample, ct in decoded.own_cts.items()}
    result = {
        "defectives": ids(decoded.defectives),
        "optimal": decoded.optimal,
        "consistent": decoded.consistent,
        "posterior_method": decoded.posterior_method,
        "posterior_error": decoded.posterior_error,
        "true_probabilities": decoded.true_probabilities,
        "detection_limit_ct": decoded.detection_limit_ct,
        "expected_missed": decoded.expected_missed,
        "retest": ids(decoded.retest),
        "warnings": [*inherited, *design.names.warnings(notices)],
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
        "assay": Assay.of(decoded.assay),
        "stage1": {
            "cleared": np.count_nonzero(decoded.stage1.cleared),
            "definite": ids(np.flatnonzero(decoded.stage1.definite).tolist()),
            "undecided": np.count_nonzero(
                decoded.stage1.undecided & (decoded.calls != gt.Call.NOT_TESTED)
            ),
        },
        "complexity": vars(decoded.complexity)
        | {"elapsed_ms": vars(decoded.complexity.elapsed_ms)},
        "samples": [
            {
                "id": id,
                "probability": probability,
                "call": _CALLS[call],
                "basis": "individual" if id in confirmed else "pooled",
                "ct": own_cts.get(id),
                "measured_ct": None if call == gt.Call.NEGATIVE or rejected else measured.get(at),
            }
            for at, (id, probability, call) in enumerate(
                zip(sample_ids, probabilities, decoded.calls.tolist(), strict=True)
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
