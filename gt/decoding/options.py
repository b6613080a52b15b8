"""The decoder's settings."""

import math
from dataclasses import dataclass
from typing import Literal, get_args

from gt.errors import InputError

Algorithm = Literal["two_stage", "ml", "scomp", "dd", "comp"]
PosteriorMode = Literal["auto", "sampled", "none"]


@dataclass(frozen=True, kw_only=True)
class DecoderOptions:
    """How to decode. The defaults give the best answer that `decode` can.

    Attributes:
        algorithm: The two-stage decoder, or a baseline.
        exact_search: False stops at the paper's Algorithm 1.
        enforce_k_range: Condition on the number of positives being in range. Algorithm 1
            always does.
        list_size: The paper's L.
        gamma: The paper's γ; derived from the design if None.
        max_candidates: How many sets to return.
        positive_at: The least probability of a sample called positive.
        negative_at: The greatest probability of a sample called negative. With Cts, that of
            being positive and strong enough for its pools to show.
        check_prior: Where the readout rejects the prior's clusters, withdraw the calls that
            rest on them.
        check_plate: Where the readings do not look like this matrix's, withdraw every pooled call.
        use_ct: False decodes by sign, even where there are Cts and a model of them. So do the
            baselines and Algorithm 1.
        time_limit_s: A backstop. Work is budgeted in steps, so that answers repeat.
        seed: Seeds the sampler.
        posterior: "auto" is exact where feasible, and otherwise samples; "sampled" always
            samples; "none" stops at the most probable set.
        effort: Scales every step budget.
    """

    algorithm: Algorithm = "two_stage"
    exact_search: bool = True
    enforce_k_range: bool = False
    list_size: int = 500
    gamma: float | None = None
    max_candidates: int = 20
    positive_at: float = 0.99
    negative_at: float = 0.005
    check_prior: bool = True
    check_plate: bool = True
    use_ct: bool = True
    time_limit_s: float = 10.0
    seed: int = 0
    posterior: PosteriorMode = "auto"
    effort: float = 1.0

    @property
    def weighs_cts(self) -> bool:
        return self.use_ct and self.exact_search and self.algorithm == "two_stage"

    def __post_init__(self) -> None:
        rules = (
            ("algorithm", self.algorithm in get_args(Algorithm), _one_of(Algorithm)),
            ("posterior", self.posterior in get_args(PosteriorMode), _one_of(PosteriorMode)),
            ("list_size", self.list_size >= 1, "at least 1"),
            ("gamma", self.gamma is None or 1 <= self.gamma < math.inf, "at least 1"),
            ("max_candidates", self.max_candidates >= 1, "at least 1"),
            ("positive_at", 0 < self.positive_at <= 1, "above 0 and at most 1"),
            (
                "negative_at",
                0 <= self.negative_at < self.positive_at,
                "at least 0 and below positive_at",
            ),
            ("time_limit_s", self.time_limit_s > 0, "above 0"),
            ("seed", self.seed >= 0, "at least 0"),
            ("effort", 0 < self.effort <= 1e6, "above 0 and at most a million"),
        )
        for name, holds, rule in rules:
            if not holds:
                raise InputError(f"{name} is {getattr(self, name)}; it must be {rule}", name)


def _one_of(choices: object) -> str:
    return "one of " + ", ".join(get_args(choices))
