"""Exact answers against enumeration, and the sampler against exact answers."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

import gt
from benchmarks.common import SHARED_DATA, households, rate
from benchmarks.decoder.plates import NOISY_ASSAY, Plate, drawn_plates, regime_plates
from benchmarks.decoder.report import print_table
from tests.gt.brute import KINDS, random_case


def run(scale: float) -> None:
    count = max(int(50 * scale), 2)
    print_table(["cases", "count", "largest difference"], _against_enumeration(count))
    print_table(
        ["sampler forced on", "within stated error", "mean stated error", "mean worst error"],
        (_sampler_row(name, plates) for name, plates in _solvable_plates(count).items()),
    )


def _against_enumeration(count: int) -> Iterator[tuple[str, int, str]]:
    gaps = []
    for kind, seed in np.ndindex(len(KINDS), 2 * count):
        case, enforce = random_case(KINDS[kind], seed, seed % 2 == 1, seed % 3 == 0), seed % 4 > 1
        result, truth = case.decode(enforce_k_range=enforce), case.enumerate(enforce)
        best_gap = abs(result.candidates[0].log_joint - truth.best_log_joint)
        gaps.append(max(np.abs(result.probabilities - truth.probabilities).max(), best_gap))
    yield "random, every prior and assay", len(gaps), f"{max(gaps):.0e}"
    path = SHARED_DATA / "known_answers.json"
    if path.exists():
        gaps = [_known_answer_gap(case) for case in json.loads(path.read_text())]
        yield "independently computed answers", len(gaps), f"{max(gaps):.0e}"


def _known_answer_gap(case: dict[str, Any]) -> float:
    design, parameters = case["design"], dict(case["design"]["prior"])
    samples = [each if isinstance(each, dict) else {"id": each} for each in design["samples"]]
    index = {sample["id"]: place for place, sample in enumerate(samples)}
    kind = parameters.pop("kind")
    cohort = [sample.get("group") for sample in samples] if kind == "groups" else len(samples)
    pools = [[index[name] for name in pool] for pool in design["matrix"]["pools"]]
    result = gt.decode(
        gt.Matrix.from_pools(len(samples), pools),
        case["readout"]["y"],
        getattr(gt, kind)(cohort, **parameters),
        k_range=(design["k_min"], design["k_max"]),
        assay=gt.Assay(**design["assay"]),
        options=gt.DecoderOptions(**case["readout"]["decoder"]),
    )
    gaps = np.abs(result.probabilities - np.array(case["probabilities"])).tolist()
    found = {candidate.defectives: candidate for candidate in result.candidates}
    for expected in case["candidates"]:
        candidate = found[tuple(index[name] for name in expected["defectives"])]
        gaps += [abs(getattr(candidate, key) - expected[key]) for key in ("posterior", "log_joint")]
    return float(max(gaps))


def _solvable_plates(count: int) -> dict[str, Iterator[Plate]]:
    long_runs = gt.gilbert_elliott(384, prevalence=0.02, mean_run=8)
    wide, narrow = gt.near_constant(384, 40, k=6, seed=1), gt.near_constant(96, 12, k=3, seed=1)
    return {
        "1024 × 50, K = 8 enforced, noiseless": regime_plates(1024, 8, 50, count),
        "384 × 40, runs of 8, noiseless": drawn_plates(wide, long_runs, gt.Assay(), count, 1),
        "384 × 40, households, noiseless": drawn_plates(
            wide, households(384), gt.Assay(), count, 2
        ),
        "96 × 12, households, noisy": drawn_plates(narrow, households(96), NOISY_ASSAY, count, 3),
        "96 × 12, runs of 8, noisy": drawn_plates(
            narrow, gt.gilbert_elliott(96, prevalence=0.05, mean_run=8), NOISY_ASSAY, count, 4
        ),
    }


def _sampler_row(name: str, plates: Iterator[Plate]) -> tuple[str, str, str, str]:
    stated, worst = [], []
    for plate in plates:
        enforce = plate.k_range is not None
        exact = plate.decode(enforce_k_range=enforce, effort=5)
        sampled = plate.decode(enforce_k_range=enforce, posterior="sampled")
        if exact.posterior_method == "exact" and sampled.posterior_error is not None:
            best_gap = abs(sampled.candidates[0].posterior - exact.candidates[0].posterior)
            worst.append(max(np.abs(sampled.probabilities - exact.probabilities).max(), best_gap))
            stated.append(sampled.posterior_error)
    within = int((np.array(worst) <= stated).sum())
    return (
        name,
        f"{within} of {len(worst)}: {rate(within, len(worst))}",
        f"{np.mean(stated):.3f}",
        f"{np.mean(worst):.3f}",
    )
