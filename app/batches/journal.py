"""What happens to a batch, and the state that all of it adds up to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from pydantic import BaseModel, Field

from app.batches.schemas import Change, RoundCorrection, Verdict
from app.designs.store import StoredDesign, cached_design
from app.readouts.schemas import Pipetting

Decided = bool | Literal["inconclusive"]

# Events are stored as they stand here, so a field added later needs a default.


class RoundMade(BaseModel):
    """It takes the place of a round of that number that was withdrawn."""

    kind: ClassVar[Literal["round"]] = "round"

    round: int
    design_id: str


class Statement(BaseModel):
    """What a post or an amendment says of tubes, pipetting and single tests."""

    absent: list[str] = Field(default_factory=list)
    present: list[str] = Field(default_factory=list)
    corrections: list[RoundCorrection] = Field(default_factory=list)
    #: By sample, then by analyte.
    confirmed: dict[str, dict[str, Verdict]] = Field(default_factory=dict)


class PlatePosted(Statement):
    kind: ClassVar[Literal["readout"]] = "readout"

    round: int
    readout_ids: dict[str, str]
    check_plate: bool = True
    reason: str | None = None
    #: Its round's design, in case that round is laid out again at the same moment.
    of_design: str | None = None
    #: Whether it replaces readings, or says what only a person may.
    overrules: bool = False
    #: Why it counts only once a person has accepted it.
    needs_acceptance: str | None = None


class Amended(Statement):
    kind: ClassVar[Literal["amendment"]] = "amendment"

    reason: str
    accept_round: int | None = None
    discard_round: int | None = None
    undo: int | None = None
    #: The events of the plates that those meant, in case another is posted at the same moment.
    accepted: int | None = None
    discarded: int | None = None
    #: Whether the acceptance covers a conflict, and the plate and index of each of its pools.
    accepts_conflict: bool = True
    accepted_pools: list[tuple[int, int]] = Field(default_factory=list)


class ResultsChanged(BaseModel):
    """A record alone: results follow from the other events."""

    kind: ClassVar[Literal["results"]] = "results"

    revision: int
    changes: list[Change]


Event = RoundMade | PlatePosted | Amended | ResultsChanged
EVENTS: dict[str, type[Event]] = {
    event.kind: event for event in (RoundMade, PlatePosted, Amended, ResultsChanged)
}


@dataclass
class PostedPlate:
    sequence: int
    event: PlatePosted
    accepted: bool = False
    #: The event that accepted it against the rounds before it.
    conflict_accepted_at: int = 0

    @property
    def readout_ids(self) -> dict[str, str]:
        return self.event.readout_ids


@dataclass
class RoundState:
    number: int
    design: StoredDesign
    #: The event that laid it out.
    sequence: int
    #: Oldest first, without those that were discarded.
    plates: list[PostedPlate] = field(default_factory=list)
    #: The event of its first plate, discarded or not.
    first_posted: int = 0


@dataclass
class Statements:
    """What the statements that count add up to."""

    #: By round, from round 1.
    pipetting: list[Pipetting]
    #: By sample and analyte: the result of a single test outside the rounds, and its event.
    confirmed: dict[tuple[str, str], tuple[Decided, int]] = field(default_factory=dict)


@dataclass
class State:
    #: Of the last event.
    sequence: int = 0
    rounds: list[RoundState] = field(default_factory=list)
    #: By event, without those that were undone.
    amendments: dict[int, Amended] = field(default_factory=dict)
    #: Every readout that was ever posted.
    readout_ids: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, events: Iterable[tuple[int, Event]]) -> "State":
        state, events, undone = cls(), list(events), set()
        for sequence, event in reversed(events):
            if isinstance(event, Amended) and sequence not in undone:
                undone.add(event.undo)
        for state.sequence, event in events:
            if isinstance(event, RoundMade):
                made = RoundState(event.round, cached_design(event.design_id), state.sequence)
                state.rounds[event.round - 1 :] = [made]
            elif isinstance(event, PlatePosted):
                state.readout_ids += event.readout_ids.values()
                for each in state.rounds[event.round - 1 : event.round]:
                    if event.of_design in (None, each.design.id):
                        each.plates.append(PostedPlate(state.sequence, event))
                        each.first_posted = each.first_posted or state.sequence
            elif isinstance(event, Amended) and state.sequence not in undone:
                state._amend(event)
        return state

    @property
    def cohort(self) -> StoredDesign:
        return self.rounds[0].design

    def _amend(self, event: Amended) -> None:
        self.amendments[self.sequence] = event
        for each in self.rounds:
            each.plates = [plate for plate in each.plates if plate.sequence != event.discarded]
            for plate in each.plates:
                if plate.sequence == event.accepted:
                    plate.accepted = True
                    plate.conflict_accepted_at = self.sequence * event.accepts_conflict

    def statements(
        self, counting: Mapping[int, PostedPlate] | None = None, until: int | None = None
    ) -> Statements:
        """What a post said holds while its plate counts, or one that replaced it.

        Args:
            counting: By round, the plate that counts. By default it is the last one posted.
            until: The last event whose amendment is to be taken in.
        """
        said: dict[int, Statement] = {
            at: each for at, each in self.amendments.items() if at <= (until or at)
        }
        for each in self.rounds:
            last = each.plates[-1:] if counting is None else [counting.get(each.number)]
            said |= {
                plate.sequence: plate.event
                for plate in each.plates
                if last and last[0] and plate.sequence <= last[0].sequence
                if plate.accepted or plate is last[0] or not plate.event.needs_acceptance
            }
        said = dict(sorted(said.items()))
        found = Statements([_pipetting(each, said) for each in self.rounds])
        for at, statement in said.items():
            for id, verdicts in statement.confirmed.items():
                for name, verdict in verdicts.items():
                    found.confirmed.pop((id, name), None)
                    if verdict is not None:
                        found.confirmed[id, name] = verdict, at
        return found


def _pipetting(each: RoundState, said: Mapping[int, Statement]) -> Pipetting:
    """A post speaks of its own round, and an amendment of all that had been laid out."""
    absent: set[str] = set()
    corrections: list[RoundCorrection] = []
    for at, statement in said.items():
        if at > each.sequence and getattr(statement, "round", each.number) == each.number:
            absent.difference_update(statement.present)
            absent.update(id for id in statement.absent if id in each.design.sample_index)
            corrections += [one for one in statement.corrections if one.round == each.number]
    return Pipetting.model_construct(absent=sorted(absent), corrections=corrections)
