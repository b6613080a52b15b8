"""Where a plate goes: to a plain design, or to one round of one batch. It is never guessed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from poolwise_client.base import File
from poolwise_client.client import Client
from poolwise_client.connection import PoolwiseError, Refused
from poolwise_client.exports import Address, is_design
from poolwise_client.models import Batch, BatchMatch, Decode, RoundMatch

#: A file's time may lag the clock by as much.
_FILE_TIME_STEP_S = 0.05


class Unplaced(PoolwiseError):
    """Nothing was sent, since the address names no batch or round."""


class Unclear(Unplaced):
    """The same, where it names too many or the wrong ones. Trying later would be a guess."""


class Place(BaseModel):
    design_id: str
    batch_id: str | None = None
    round: int = 1

    def __str__(self) -> str:
        return f"round {self.round} of {self.batch_id}" if self.batch_id else self.design_id

    def post(self, client: Client, files: Sequence[File], **options: Any) -> Batch | Decode:
        if self.batch_id:
            return client.submit_round_file(
                self.batch_id, self.round, *files, wait=False, **options
            )
        return client.submit_file(self.design_id, *files, wait=False, **options)


@dataclass
class Plate:
    """One that is about to be sent."""

    address: Address
    sha256s: Sequence[str]
    key: str
    #: By its file's own clock, where nothing better tells when it came.
    written_at: float | None
    #: Whether the address was given for a whole folder, and so perhaps for another plate.
    watched: bool = False
    #: The designs of the rounds that it can be of, where that is known.
    possible: Collection[str] | None = None
    #: Where another content of its file went.
    earlier: Place | None = None


def find_place(client: Client, plate: Plate) -> Place:
    """Raises `Unplaced`."""
    address = plate.address
    matches = look_up(client, address, plate.sha256s, plate.key)
    if is_design(address.lead):
        # A design that some batch once adopted may since have served other cohorts.
        own = [each for each in matches if _claims(each, address.lead)]
        if not own and not address.means_batch:
            return Place(design_id=address.lead)
        matches = own or matches
    batch = _batch_among(matches, plate)
    chosen = _round_of(batch, plate)
    place = Place(design_id=chosen.design_id, batch_id=batch.id, round=chosen.number)
    if not batch.key_used:
        _check(place, batch, plate)
    return place


def look_up(
    client: Client, address: Address, sha256s: Sequence[str] = (), key: str | None = None
) -> list[BatchMatch]:
    try:
        return client.look_up_batch(address.lead, sha256=sha256s, idempotency_key=key)
    except Refused as error:
        if error.status == 404 and is_design(address.lead):  # Release 0.1.0 has no batches.
            return []
        raise


def _claims(batch: BatchMatch, design_id: str) -> bool:
    own = next((each for each in batch.rounds if each.design_id == design_id), None)
    return own is not None and (batch.key_used or own.wants_plate or not own.adopted)


def _batch_among(matches: list[BatchMatch], plate: Plate) -> BatchMatch:
    lead = plate.address.lead
    if not matches:
        known = "no batch has a round with the design" if is_design(lead) else None
        raise Unplaced(f"{known or 'there is no design or batch with the id or name'} {lead!r}")
    for clue in plate.address.clues:
        matches = [m for m in matches if clue in (m.id, m.name, *(r.design_id for r in m.rounds))]
        if not matches:
            raise Unplaced(f"{lead} and {clue} are not of one batch; check the file's name")
    unfinished = [each for each in matches if each.status != "complete"]
    matches = [each for each in matches if each.key_used] or unfinished or matches
    if len(matches) > 1:
        ids = ", ".join(each.id for each in matches[:5]) + ", …" * (len(matches) > 5)
        kind = "unfinished" if unfinished else "complete"
        raise Unclear(f"{lead!r} fits {len(matches)} {kind} batches ({ids}); give one by its id")
    return matches[0]


def _round_of(batch: BatchMatch, plate: Plate) -> RoundMatch:
    address = plate.address
    named = {each.number for each in batch.rounds if each.design_id in address.clues}
    named |= {address.round} if address.round else set()
    if len(named) > 1:
        numbers = " and ".join(map(str, sorted(named)))
        raise Unplaced(f"the command and the file's name point to rounds {numbers} of {batch.id}")
    if named:
        if (number := named.pop()) > len(batch.rounds):
            # Or a watcher would keep this file for a round that was not yet laid out.
            raise Unclear(f"{batch.id} has no round {number}; its last is {len(batch.rounds)}")
        return batch.rounds[number - 1]
    if batch.key_used:
        # A rerun. Whichever round is tried, a used key stores nothing.
        had = [each for each in batch.rounds if each.has_file]
        had = [each for each in had if each.design_id in (plate.possible or ())] or had
        if not had:
            raise Unclear(f"this idempotency key was used for something else in {batch.id}")
        return had[0]
    wanting = [each for each in batch.rounds if each.wants_plate]
    if len(wanting) != 1:
        numbers = " and ".join(str(each.number) for each in wanting)
        state = f"awaits plates for rounds {numbers}" if wanting else "has no round that awaits one"
        raise Unclear(f"this plate's round is not known: {batch.id} ({batch.status}) {state}")
    return wanting[0]


def _check(place: Place, batch: BatchMatch, plate: Plate) -> None:
    """Refuse what may be another round's plate, unless the round was named for this very one."""
    address = plate.address
    inferred = not (address.round or is_design(address.lead))
    if not inferred and (not plate.watched or place.design_id in address.in_name):
        return
    if had := [r.number for r in batch.rounds if r.has_file and r.number != place.round]:
        raise Unclear(f"this file is already the plate of round {had[0]} of {batch.id}")
    if plate.possible is not None and place.design_id not in plate.possible:
        raise Unclear(f"this file was there before {place} was laid out")
    laid_out = batch.rounds[place.round - 1].created_at.timestamp() - _FILE_TIME_STEP_S
    if inferred and place.round > 1 and (plate.written_at or laid_out) < laid_out:
        raise Unclear(f"by its date, this file was written before {place} was laid out")
    earlier = plate.earlier
    if inferred and earlier and earlier.batch_id == batch.id and earlier.round != place.round:
        raise Unclear(f"a file of this name went to {earlier}, so this may be that plate again")
    if batch.status == "complete" and address.lead == batch.name:
        raise Unclear(f"the only batch named {batch.name!r} is complete")
