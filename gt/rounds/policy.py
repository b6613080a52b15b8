"""What a lab asks of a batch."""

import math
from dataclasses import dataclass

from gt.errors import InputError

MAX_ROUNDS = 4


@dataclass(frozen=True, kw_only=True)
class Policy:
    """The limits that hold in every round, and when a result is final.

    Attributes:
        max_rounds: The last of two or more tests every open sample alone.
        confirm_positives: A positive is final only once it has been tested alone.
        min_sensitivity: The least share of positives to find, of those that testing singly finds.
        transfer_cost: What one pipetting step costs, in tests.
        max_pool_size: None sets no limit.
        max_pools_per_sample: In any one round.
        positive_at: The least probability at which pools make a sample positive.
        negative_at: The greatest probability at which pools clear a sample, if one of its pools
            was positive. By default a tenth of 1 − `min_sensitivity`, from 0.001 to 0.02. One whose
            every pool was negative is cleared up to `unsuspected_at`.
        seed: Seeds the forecasts, the posteriors and the later rounds.
    """

    max_rounds: int = 2
    confirm_positives: bool = True
    min_sensitivity: float = 0.9
    transfer_cost: float = 0.01
    max_pool_size: int | None = 32
    max_pools_per_sample: int | None = None
    positive_at: float = 0.99
    negative_at: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        size, splits = self.max_pool_size, self.max_pools_per_sample
        rules = (
            ("max_rounds", 1 <= self.max_rounds <= MAX_ROUNDS, f"from 1 to {MAX_ROUNDS}"),
            ("min_sensitivity", 0 <= self.min_sensitivity <= 1, "from 0 to 1"),
            ("transfer_cost", 0 <= self.transfer_cost < math.inf, "at least 0"),
            ("max_pool_size", size is None or size >= 1, "at least 1"),
            ("max_pools_per_sample", splits is None or splits >= 1, "at least 1"),
            ("positive_at", 0 < self.positive_at <= 1, "above 0 and at most 1"),
            (
                "negative_at",
                0 <= self.suspected_at < self.positive_at,
                "at least 0 and below positive_at",
            ),
            ("seed", self.seed >= 0, "at least 0"),
        )
        for name, holds, rule in rules:
            if not holds:
                raise InputError(f"{name} is {getattr(self, name)}; it must be {rule}", name)

    @property
    def pools_prove_positives(self) -> bool:
        """Whether a positive can end without a single test."""
        return self.max_rounds == 1 or not self.confirm_positives

    @property
    def suspected_at(self) -> float:
        """`negative_at`, filled in. Retests of the unlikely are what buys sensitivity."""
        if self.negative_at is not None:
            return self.negative_at
        return round(min(max((1 - self.min_sensitivity) / 10, 0.001), 0.02), 9)

    @property
    def unsuspected_at(self) -> float:
        """0.05, or ten times a stated `negative_at` if that is less.

        A test that misses 3% leaves 0.01 of a risk of 25%, so on a bad day `negative_at` itself
        would let no negative pool clear anyone.
        """
        stated = 1 if self.negative_at is None else 10 * self.negative_at
        return max(self.suspected_at, min(0.05, stated))
