"""Rounds that contradict each other, in a batch's own rounds, plates and wells."""

from collections.abc import Mapping

from pydantic import BaseModel, Field

import gt
from app.batches.journal import PostedPlate, State
from app.labfiles.messages import Notice


class BatchConflict(BaseModel):
    """It is stored with a batch's progress. Rounds count from 1."""

    #: The round whose acceptance ends it.
    last_round: int
    #: Those that could be at fault, and those among them of which the whole plate could be.
    rounds: list[int]
    whole_rounds: list[int]
    #: The round, the plate's event and the index of each pool that is contradicted.
    pools: list[tuple[int, int, int]]
    likeliest: str = Field(default="", exclude=True)

    @classmethod
    def of(cls, conflict: gt.Conflict, plates: Mapping[int, PostedPlate]) -> "BatchConflict":
        """`plates` are those that were weighed, by round."""
        pools = [(r + 1, plates[r + 1].sequence, p) for r, p in conflict.pools if r + 1 in plates]
        whole = sorted({slip.round + 1 for slip in conflict.slips})
        likeliest = "a well failed, or two wells changed places"
        if not conflict.one_well:
            likeliest = f"in round {conflict.slips[0].round + 1}, {conflict.slips[0].what}"
        return cls(
            last_round=max(plates),
            rounds=sorted({*whole, *(pool[0] for pool in pools), max(plates)}),
            whole_rounds=whole,
            pools=pools,
            likeliest=likeliest,
        )

    def beside(self, other: "BatchConflict | None") -> "BatchConflict":
        """With another analyte's."""
        parts = ("rounds", "whole_rounds", "pools") if other else ()
        both = {part: sorted({*getattr(self, part), *getattr(other, part)}) for part in parts}
        return self.model_copy(update=both)

    def warning(self, state: State) -> Notice:
        named = [
            f"{each.design.names.pools(own)} of round {each.number}"
            for each in state.rounds
            if (own := [pool for number, _, pool in self.pools if number == each.number])
        ]
        message = "The readings contradict each other."
        if named:
            message += f" The other tests do not bear out {' and '.join(named)}."
        *others, last = (f"round {number}" for number in self.rounds)
        suspects = f"{', '.join(others)} or {last}" if others else last
        message += f" The fault could be in {suspects}. The likeliest slip is that"
        return Notice("evidence_conflict", f"{message} {self.likeliest}.")
