"""Decoding all that has happened to a batch, as a worker's child process does it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import get_args

import numpy as np
from pydantic import BaseModel, Field

import gt.rounds
from app.batches import store
from app.batches.analytes import plate_qc, policy_of
from app.batches.decoding import BatchDecoder
from app.batches.lines import Line, cohort_outcome, lines_of
from app.batches.models import CohortOutcome, Progress
from app.batches.schemas import Detection, Status
from app.batches.warnings import BatchWarnings
from app.core.jobs import kinds
from app.labfiles.messages import blocking
from gt.rounds import Result, Standing


class Outcome(BaseModel):
    batch_id: str
    status: Status
    tests_used: int
    transfers: int
    progress: Progress
    lesson: CohortOutcome | None
    #: In the order of the results.
    lines: list[Line]
    #: Whether a line that is decided is final.
    released: bool = True
    #: By id, whether each readout has been discarded or replaced.
    withdrawn: dict[str, bool] = Field(default_factory=dict)


def run(work: kinds.Work, _progress: kinds.Progress) -> Outcome:
    batch = store.get_batch(work.params["batch_id"], with_withdrawn=True)
    decoder = BatchDecoder(plate_qc(batch), policy_of(batch.document))
    state, qc = batch.state, decoder.qc
    standings, lines, progress = _decode(batch.id, decoder)
    status = _status(decoder, progress, lines)
    if status == "needs_round":
        progress.next_pools = gt.rounds.next_round(standings, decoder.policy)
        progress.next_risks = _risks(progress.next_pools, standings)
        for stale in state.rounds[decoder.n_posted :]:
            progress.withdrawn_designs.append(stale.design.id)
            progress.warnings.insert(0, BatchWarnings.withdrawal(stale))
    posted = [decoder.matrices[number - 1] for number in qc.faults]
    outside = len({id for id, _ in decoder.said.confirmed})
    current = [*qc.counting.values(), *(each.plates[-1] for each in state.rounds if each.plates)]
    kept = {id for plate in current for id in plate.readout_ids.values()}
    return Outcome(
        batch_id=batch.id,
        status=status,
        tests_used=sum(matrix.n_pools for matrix in posted) + outside,
        transfers=sum(matrix.n_entries for matrix in posted) + outside,
        progress=progress,
        lesson=cohort_outcome(state.cohort, lines) if status == "complete" else None,
        lines=[line for sample in zip(*lines.values(), strict=True) for line in sample],
        released=status == "complete" or batch.document.release == "as_cleared",
        withdrawn={id: id not in kept for id in state.readout_ids},
    )


def _decode(
    batch_id: str, decoder: BatchDecoder
) -> tuple[list[Standing], dict[str, list[Line]], Progress]:
    qc, standings, lines = decoder.qc, {}, {}
    warnings, conflict, doubting = BatchWarnings(qc), qc.conflict, qc.open_conflict
    held = [number for number, faults in qc.faults.items() if faults.held]
    warnings.add(None, [*decoder.read_without_a_tube(), *decoder.corrections_carried_over()])
    for name in qc.analytes:
        standings[name], notices = decoder.decode(name)
        negative = np.array(standings[name].result) == "negative"
        if not held and (unaccounted := qc.unaccounted(name, negative)):
            warnings.add_conflict(name, unaccounted)
            conflict = doubting = unaccounted.beside(conflict)
        warnings.add(name, notices)
    doubted = {
        sample
        for number, _, pool in (doubting.pools if doubting else ())
        for sample in decoder.matrices[number - 1].members(pool).tolist()
    }
    for number in doubting.whole_rounds if doubting else ():
        doubted.update(decoder.matrices[number - 1].pool_members.tolist())
    for name, now in standings.items():
        lines[name] = lines_of(now, decoder.measured_cts(name), doubted)
        warnings.add_reopened(name, lines[name], store.reported_negative(batch_id, name))
    progress = Progress(
        sequence=qc.state.sequence,
        counts_by_analyte={name: _counts(own) for name, own in lines.items()},
        warnings=warnings.merged(),
        detection={
            name: Detection(detection_limit_ct=each.detection_limit_ct, expected_missed=missed)
            for name, each in standings.items()
            if (missed := each.expected_missed) is not None
        },
        held_rounds=held,
        counting=[plate.sequence for plate in qc.counting.values()],
        conflict=conflict,
    )
    return list(standings.values()), lines, progress


def _status(decoder: BatchDecoder, progress: Progress, lines: Mapping[str, list[Line]]) -> Status:
    if blocking(progress.warnings):
        return "held"
    state = decoder.qc.state
    undecided = {
        state.cohort.sample_ids[at]
        for own in lines.values()
        for at, line in enumerate(own)
        if not line.decided
    }
    if not undecided:
        return "complete"
    # A round that awaits its plate has gone stale if it leaves out someone who is now open.
    awaited = state.rounds[decoder.n_posted :]
    serves = awaited and undecided <= awaited[0].design.sample_index.keys()
    unread = len(decoder.qc.counting) < decoder.n_posted
    return "awaiting_readout" if serves or unread else "needs_round"


def _counts(lines: Sequence[Line]) -> dict[Result, int]:
    return dict.fromkeys(get_args(Result), 0) | Counter(line.result for line in lines)


def _risks(pools: list[list[int]], standings: Sequence[Standing]) -> dict[int, float]:
    """Of being positive for any analyte."""
    return {
        sample: round(1 - float(np.prod([1 - (s.probability[sample] or 0) for s in standings])), 6)
        for pool in pools
        for sample in pool
    }


DECODE_BATCH = kinds.JobKind(
    name="batch",
    id_prefix="job",
    collection="/v1/batches",
    schema=kinds.Job,
    queue="decodes",
    run=run,
    deadline_s=lambda _params: 900,
)
