"""The priors as clients write them."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field, SerializeAsAny

import gt
from app.core.schemas import Input, Many, Probability, is_none

Groups = Sequence[str | None]
Row = Annotated[list[Probability], Field(min_length=2, max_length=2)]
Table = Annotated[Many[Row], Field(max_length=256)]


class IndependentPrior(Input):
    """Each sample is positive or not whatever the others are."""

    kind: Literal["independent"]
    prevalence: Probability | Many[Probability]
    """The chance of being positive: one number, or one for each sample."""

    def compile(self, groups: Groups) -> gt.Trellis:
        return gt.independent(len(groups), self.prevalence)


class GilbertElliottPrior(Input):
    """Positives come in runs of neighbours. Give `q` and `s`, or `prevalence` and `mean_run`."""

    kind: Literal["gilbert_elliott"]
    q: Probability | None = Field(default=None, exclude_if=is_none)
    """The chance that a positive follows a negative."""
    s: Probability | None = Field(default=None, exclude_if=is_none)
    """The chance that a negative follows a positive."""
    prevalence: Probability | None = Field(default=None, exclude_if=is_none)
    mean_run: float | None = Field(default=None, ge=1, exclude_if=is_none)
    """The mean length of a run of positives."""

    def compile(self, groups: Groups) -> gt.Trellis:
        return gt.gilbert_elliott(
            len(groups), q=self.q, s=self.s, prevalence=self.prevalence, mean_run=self.mean_run
        )


class MarkovPrior(Input):
    """Each sample depends on the `order` samples before it."""

    kind: Literal["markov"]
    order: int = Field(ge=1, le=8)
    initial: Many[Probability] = Field(max_length=256)
    """The law of the first `order` samples: 2^order numbers."""
    transitions: SerializeAsAny[Table | Many[Table]]
    """2^order rows of `[P(negative), P(positive)]`, or such a table for each sample after the
    first `order`. A row's place is the samples before, in binary, the oldest as the highest bit."""

    def compile(self, groups: Groups) -> gt.Trellis:
        return gt.markov(
            len(groups), order=self.order, initial=self.initial, transitions=self.transitions
        )


class GroupsPrior(Input):
    """Positives cluster in each sample's `group`, such as a household."""

    kind: Literal["groups"]
    group_rate: Probability
    """The chance that a group is exposed. A sample with no group is a group of one."""
    attack_rate: Probability
    """The chance that a member of an exposed group is positive."""

    def compile(self, groups: Groups) -> gt.Trellis:
        return gt.groups(groups, group_rate=self.group_rate, attack_rate=self.attack_rate)


StatedPrior = IndependentPrior | GilbertElliottPrior | MarkovPrior | GroupsPrior
Prior = Annotated[StatedPrior, Field(discriminator="kind")]
