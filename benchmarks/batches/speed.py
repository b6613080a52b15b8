"""Processor time to plan a batch, and to decode its rounds and make the next."""

import time

import numpy as np

import gt
from benchmarks.batches.play import by_sign, play
from benchmarks.decoder.report import print_table
from gt.rounds import Analyte, Policy, plan

SIZES, PREVALENCE, COHORTS = (400, 4_000), 0.02, 3
ASSAYS = {"noiseless": gt.Assay(), "0.99, 0.995": gt.Assay(0.99, 0.995)}


def _seconds(size: int, assay: gt.Assay, rounds: int) -> tuple[float, float]:
    analyte, policy = Analyte(gt.independent(size, PREVALENCE), assay), Policy(max_rounds=rounds)
    started = time.process_time()
    matrix = plan([analyte], policy).matrix
    planning, rng = time.process_time() - started, np.random.default_rng(0)
    reads = (by_sign(assay, analyte.prior.sample(rng), rng) for _ in range(COHORTS))
    return planning, max(play(analyte, policy, matrix, read).slowest_round_s for read in reads)


def _row(name: str, rounds: int) -> list[object]:
    times = np.array([_seconds(size, ASSAYS[name], rounds) for size in SIZES])
    return [name, rounds, *(f"{seconds:.2f}" for seconds in times.T.ravel())]


def run(_: float) -> None:
    header = [f"{what}, {size:,}" for what in ("plan", "round") for size in SIZES]
    rows = (_row(name, rounds) for name in ASSAYS for rounds in (2, 3))
    print_table(["assay", "rounds", *header], rows)
