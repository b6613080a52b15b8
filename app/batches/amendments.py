"""Checks what an amendment or a readout says of a batch's samples and rounds."""

from collections.abc import Sequence

from app.batches.journal import Amended, RoundState
from app.batches.schemas import Amendment, Confirmed, RoundCorrection, Verdict
from app.batches.store import StoredBatch
from app.core.errors import Conflict, Invalid, json_pointer
from app.labfiles.messages import counted, listing, quote
from app.readouts.pipetting import indices_of, numbered
from app.readouts.schemas import Correction


def amended(batch: StoredBatch, asked: Amendment) -> Amended:
    if not asked.model_dump(exclude_defaults=True, exclude={"reason"}):
        raise Invalid(
            "an amendment needs one of absent, present, corrections, confirmed, accept_round,"
            " discard_round and undo"
        )
    for field in ("absent", "present"):
        indices_of(batch.state.cohort, getattr(asked, field), field)
    if both := set(asked.absent) & set(asked.present):
        raise Invalid(f"both absent and present: {listing(sorted(both))}", "/present")
    corrections: list[RoundCorrection] = []
    pipetting = batch.state.statements().pipetting
    for at, given in enumerate(asked.corrections):
        pointer = f"/corrections/{at}"
        each = round_of(batch, given.round, f"{pointer}/round")
        absent = set(pipetting[given.round - 1].absent) - set(asked.present)
        if given.add and given.sample in absent:
            raise Invalid(
                f"sample {given.sample} is marked absent; name it in present too, which puts it"
                " back into its own pools",
                f"{pointer}/sample",
            )
        earlier = [*pipetting[given.round - 1].corrections]
        earlier += [own for own in corrections if own.round == given.round]
        corrections.append(corrected(batch, each, given, earlier, pointer))
    _check_undo(batch, asked.undo)
    conflict = batch.progress.conflict
    ended = conflict if conflict and conflict.last_round == asked.accept_round else None
    # A plate that was rejected as misplaced has been weighed against the earlier rounds too.
    weighed = any(warning.code == "plate_rejected" for warning in batch.progress.warnings)
    return Amended(
        **asked.model_dump(exclude={"corrections", "confirmed"}),
        corrections=corrections,
        confirmed=verdicts(batch, asked.confirmed),
        accepted=_last_plate(batch, asked.accept_round, "accept_round"),
        discarded=_last_plate(batch, asked.discard_round, "discard_round"),
        accepts_conflict=bool(ended) or weighed,
        accepted_pools=[(plate, pool) for _, plate, pool in ended.pools] if ended else [],
    )


def _check_undo(batch: StoredBatch, sequence: int | None) -> None:
    if sequence is None:
        return
    if (earlier := batch.state.amendments.get(sequence)) is None:
        raise Invalid(
            f"undo is {sequence}, which in this batch's history is no amendment that still holds",
            "/undo",
        )
    number = earlier.discard_round
    if number and not any(r.sequence < sequence for r in batch.state.rounds[number - 1 : number]):
        raise Conflict(
            f"undo: round {number} has been withdrawn since its plate was discarded, so that plate"
            " has no round to go back to"
        )


def round_of(batch: StoredBatch, number: int, pointer: str) -> RoundState:
    rounds = batch.state.rounds
    if number > len(rounds):
        raise Invalid(f"this batch has {counted(len(rounds), 'round')} so far", pointer)
    return rounds[number - 1]


def corrected(
    batch: StoredBatch,
    each: RoundState,
    given: Correction,
    earlier: Sequence[Correction],
    pointer: str,
) -> RoundCorrection:
    """Any sample of the cohort may have gone into a later round's pool by mistake."""
    cohort = batch.state.cohort
    checked = numbered(each.design, given, earlier, pointer, cohort)
    return RoundCorrection(**dict(checked), round=each.number)


def _last_plate(batch: StoredBatch, number: int | None, field: str) -> int | None:
    if number is None:
        return None
    plates = round_of(batch, number, f"/{field}").plates
    if not plates:
        raise Conflict(f"{field}: round {number} has no plate yet")
    if field == "accept_round" and not plates[-1].accepted:
        decoded = plates[-1].sequence <= batch.progress.sequence
        conflict = batch.progress.conflict
        held = [*batch.progress.held_rounds, *([conflict.last_round] if conflict else [])]
        if not decoded or number not in held:
            now = "is not held" if decoded else "is still being checked"
            now += f"; accept round {held[0]}" if decoded and held else ""
            raise Conflict(f"accept_round: the plate of round {number} {now}")
    return plates[-1].sequence


def verdicts(batch: StoredBatch, given: Confirmed) -> dict[str, dict[str, Verdict]]:
    """By sample, then by analyte. The two keys may come in either order."""
    analytes, samples = batch.document.analytes, batch.state.cohort.sample_index
    found: dict[str, dict[str, Verdict]] = {}
    for outer, value in given.items():
        pointer = json_pointer("confirmed", outer[:200])
        if not isinstance(value, dict):
            if len(analytes) > 1 and outer in samples:
                raise Invalid(
                    f"confirmed must say which analyte: give {quote(outer)} an object with any of"
                    f" {listing(map(quote, analytes))}",
                    pointer,
                )
            value = {next(iter(analytes)): value}
        for inner, verdict in value.items():
            by_sample = outer in samples and inner in analytes
            id, name = (outer, inner) if by_sample or outer not in analytes else (inner, outer)
            if id not in samples:
                raise Invalid(
                    f"confirmed names a sample that is not in this batch: {id[:200]}", pointer
                )
            if name not in analytes:
                known = listing(map(quote, analytes))
                raise Invalid(
                    f"confirmed names the analyte {quote(name)}; there is {known}", pointer
                )
            found.setdefault(id, {})[name] = verdict
    return found
