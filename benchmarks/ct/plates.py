"""Real-Ct plates on the P-BEST matrix, decoded and scored."""

import time
from dataclasses import dataclass
from functools import cache

import numpy as np

import gt
from benchmarks.common import published_matrix
from benchmarks.real_plates import Instrument, RealPlate, real_cts, real_plate

STRONG_CT = 31
BY_SIGN = gt.Assay(0.97, 0.995)
DEFAULT = gt.Assay(ct=gt.CtModel())


@cache
def pbest() -> gt.Matrix:
    return published_matrix("pbest_48x384")


@cache
def fitted() -> gt.Assay:
    """The defaults, but with the lab's own positives."""
    return gt.Assay(ct=gt.CtModel(positives=gt.PositiveCts(values=real_cts())))


def draw_plates(
    prior: gt.Trellis,
    n_plates: int,
    seed: int,
    instrument: Instrument | None = None,
    wave: str = "first",
) -> list[RealPlate]:
    rng = np.random.default_rng(seed)
    return [real_plate(pbest(), prior, rng, instrument, wave) for _ in range(n_plates)]


@dataclass(frozen=True)
class Scored:
    plate: RealPlate
    result: gt.Decoded
    seconds: float

    @property
    def truth(self) -> np.ndarray:
        return np.isin(np.arange(len(self.result.calls)), self.plate.positives)

    @property
    def codes(self) -> set[str]:
        return {warning.code for warning in self.result.warnings}

    def figures(self, prior: gt.Trellis) -> dict[str, float]:
        """A rejected plate has no probabilities, and is scored by the prior's."""
        result, truth, own = self.result, self.truth, self.plate.own_cts
        chances = prior.marginals if result.probabilities is None else result.probabilities
        missed = result.calls[self.plate.positives] == gt.Call.NEGATIVE
        intervals = [
            (result.own_cts[sample], ct)
            for sample, ct in zip(self.plate.positives.tolist(), own, strict=True)
            if sample in result.own_cts
        ]
        return {
            "positives": len(own),
            "strong": (own < STRONG_CT).sum(),
            "right": (truth & (result.calls == gt.Call.POSITIVE)).sum(),
            "wrong": (~truth & (result.calls == gt.Call.POSITIVE)).sum(),
            "missed": missed.sum(),
            "expected missed": result.expected_missed or 0.0,
            "strong missed": (missed & (own < STRONG_CT)).sum(),
            "retests": len(result.retest),
            "Brier": ((chances - truth) ** 2).sum(),
            "seconds": self.seconds,
            "intervals": len(intervals),
            "covered": sum(each.low <= ct <= each.high for each, ct in intervals),
            "error": result.posterior_error or 0.0,
            **{
                code: code in self.codes
                for code in ("plate_rejected", "ct_misfit", "chains_disagree")
            },
        }


def score(plate: RealPlate, prior: gt.Trellis, assay: gt.Assay, **options: object) -> Scored:
    began = time.process_time()
    result = gt.decode(
        pbest(),
        plate.signs,
        prior,
        assay=assay,
        cts=plate.cts,
        options=gt.DecoderOptions(**options),
    )
    return Scored(plate, result, time.process_time() - began)


def columns(scored: list[Scored], prior: gt.Trellis) -> dict[str, np.ndarray]:
    rows = [each.figures(prior) for each in scored]
    return {name: np.array([row[name] for row in rows], np.float64) for name in rows[0]}
