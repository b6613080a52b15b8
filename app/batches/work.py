"""Decoding all that has happened to a batch, as a worker's child process does it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, get_args

import numpy as np
from pydantic import BaseModel

import gt
import gt.rounds
from app.batches import store
from app.batches.analytes import compile_analyte, policy_of
from app.batches.holding import RoundReadings, read_rounds
from app.batches.journal import RoundState, State
from app.batches.models import Lesson, Progress
from app.batches.schemas import Detection, Status
from app.batches.warnings import read_without_a_tube, warnings_of
from app.core.jobs import kinds
from app.designs.store import StoredDesign
from app.readouts.cts import readings_for
from gt.rounds import Result, RoundNotice, Standing

Line = tuple[Result, bool, str | None, float | None, dict[str, Any] | None]


class Outcome(BaseModel):
    batch_id: str
    status: Status
    tests_used: int
    transfers: int
    progress: Progress
    lesson: Lesson | None
    #: The result, finality, basis, probability and own Ct of each line of the results.
    lines: list[Line]


def run(work: kinds.Work, _progress: kinds.Progress) -> Outcome:
    batch = store.get_batch(work.params["batch_id"])
    state, policy = batch.state, policy_of(batch.document)
    samples = state.cohort.document.samples
    analytes = {
        name: compile_analyte(one, samples) for name, one in batch.document.analytes.items()
    }
    read = read_rounds(state.rounds, analytes)
    matrices = [each.matrix for each in read]
    absent, standings = _absent(state, matrices), {}
    remarks = list(read_without_a_tube(state, read))
    for name, analyte in analytes.items():
        rounds = [
            _round(*parts, name, analyte.assay) for parts in zip(state.rounds, read, strict=True)
        ]
        confirmed, disputed = _confirmed(state, rounds, name)
        remarks += [(name, each) for each in disputed]
        standings[name] = gt.rounds.standing(
            analyte, rounds, policy, absent=absent, confirmed=confirmed
        )
    status = _status(read, list(standings.values()))
    progress = Progress(
        sequence=state.sequence,
        counts_by_analyte={name: _counts(each.result) for name, each in standings.items()},
        warnings=list(warnings_of(state, read, standings, remarks)),
        detection={
            name: Detection(detection_limit_ct=each.detection_limit_ct, expected_missed=missed)
            for name, each in standings.items()
            if (missed := each.expected_missed) is not None
        },
        held_rounds=[at + 1 for at, each in enumerate(read) if each.held],
    )
    if status == "needs_round":
        progress.next_pools = gt.rounds.next_round(list(standings.values()), policy)
        progress.next_risks = _risks(progress.next_pools, list(standings.values()))
    posted = [m for each, m in zip(state.rounds, matrices, strict=True) if each.plates]
    return Outcome(
        batch_id=batch.id,
        status=status,
        tests_used=sum(matrix.n_pools for matrix in posted) + len(state.confirmed),
        transfers=sum(matrix.n_entries for matrix in posted) + len(state.confirmed),
        progress=progress,
        lesson=_lesson(state.cohort, standings) if status == "complete" else None,
        lines=[_line(each, at) for at in range(len(samples)) for each in standings.values()],
    )


def _round(each: RoundState, read: RoundReadings, name: str, assay: gt.Assay) -> gt.rounds.Round:
    if not read.readouts:
        return gt.rounds.Round(read.matrix)
    return gt.rounds.Round(read.matrix, *readings_for(each.design, read.readouts[name], assay))


def _confirmed(
    state: State, rounds: Sequence[gt.rounds.Round], name: str
) -> tuple[gt.rounds.Confirmed, list[RoundNotice]]:
    """A single test outside the rounds overrules those before it. One after it may dispute it."""
    confirmed, disputed = {}, []
    for id, verdicts in state.confirmed.items():
        if (verdict := verdicts.get(name)) is None:
            continue
        sample = state.cohort.sample_index[id]
        later = {
            one.readings[pool]
            for each, one in zip(state.rounds, rounds, strict=True)
            if one.readings is not None and each.plates[0].sequence > state.confirmed_at[id, name]
            for pool in one.matrix.pools_of(sample).tolist()
            if len(one.matrix.members(pool)) == 1
        } - {None}
        if verdict == "inconclusive" and later:
            continue
        if later - {verdict}:
            verdict = "inconclusive"
            disputed.append(sample)
        confirmed[sample] = verdict
    message = "These samples' latest single test contradicts the result that was confirmed before."
    notice = RoundNotice("single_tests_disagree", message, tuple(disputed))
    return confirmed, [notice] if disputed else []


def _absent(state: State, matrices: Sequence[gt.Matrix]) -> list[int]:
    """A tube that ran dry in a later round has still been tested."""
    missing = {state.cohort.sample_index[id] for each in state.rounds for id in each.absent}
    return [sample for sample in sorted(missing) if not any(m.splits[sample] for m in matrices)]


def _status(read: Sequence[RoundReadings], standings: Sequence[Standing]) -> Status:
    if any(each.held for each in read):
        return "held"
    if not any(each.open for each in standings):
        return "complete"
    return "needs_round" if all(each.readouts for each in read) else "awaiting_readout"


def _counts(results: Sequence[Result]) -> dict[Result, int]:
    return dict.fromkeys(get_args(Result), 0) | Counter(results)


def _line(standing: Standing, sample: int) -> Line:
    basis = None if standing.basis[sample] == "none" else standing.basis[sample]
    probability = standing.probability[sample] if basis else None
    ct = vars(standing.own_cts[sample]) if sample in standing.own_cts else None
    return standing.result[sample], standing.final[sample], basis, probability, ct


def _risks(pools: list[list[int]], standings: Sequence[Standing]) -> dict[int, float]:
    """Of being positive for any analyte."""
    return {
        sample: round(1 - float(np.prod([1 - (s.probability[sample] or 0) for s in standings])), 6)
        for pool in pools
        for sample in pool
    }


def _lesson(cohort: StoredDesign, standings: Mapping[str, Standing]) -> Lesson:
    """Of the samples that have a result, with their groups as numbers."""
    numbers: dict[str, int] = {}
    groups = [
        None if sample.group is None else numbers.setdefault(sample.group, len(numbers))
        for sample in cohort.document.samples
    ]
    cohorts = {}
    for name, standing in standings.items():
        results = standing.result
        known = [
            at for at, said in enumerate(results) if said not in ("not_tested", "inconclusive")
        ]
        positives = [place for place, at in enumerate(known) if results[at] != "negative"]
        if known:
            cohorts[name] = (
                len(known),
                positives,
                [groups[at] for at in known] if numbers else None,
            )
    return Lesson(cohorts=cohorts)


DECODE_BATCH = kinds.JobKind(
    name="batch",
    id_prefix="job",
    collection="/v1/batches",
    schema=kinds.Job,
    queue="decodes",
    run=run,
    deadline_s=lambda _params: 900,
)
