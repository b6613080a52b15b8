"""The paper's regimes: Algorithm 1's recovery, and the default against an integer program."""

import numpy as np

from benchmarks.common import rate
from benchmarks.decoder.integer_program import log_joint, solve_chain
from benchmarks.decoder.plates import PAPER, regime_plates
from benchmarks.decoder.report import print_table, ratio


def run(scale: float) -> None:
    count = int(1000 * scale)
    print_table(
        ["N, K, pools", "Algorithm 1's exact recovery"],
        (_paper_row(regime, count) for regime in ((500, 3, 20), (1024, 8, 80))),
    )
    header = [
        "N, K, pools",
        "exact recovery",
        "proven",
        "less probable than HiGHS",
        "exact posterior",
    ]
    header += ["HiGHS, ms", "decode, ms", "all but posterior ÷ HiGHS", "whole decode ÷ HiGHS"]
    print_table(header, (_race(regime, count) for regime in ((1024, 8, 60), (10000, 13, 104))))


def _paper_row(regime: tuple[int, int, int], count: int) -> tuple[str, str]:
    right = sum(p.decode(**PAPER).defectives == p.truth for p in regime_plates(*regime, count))
    return ", ".join(map(str, regime)), rate(right, count)


def _race(regime: tuple[int, int, int], count: int) -> list[object]:
    rows = []
    for plate in regime_plates(*regime, count):
        result, seconds = plate.timed_decode(enforce_k_range=True)
        _, search_seconds = plate.timed_decode(enforce_k_range=True, posterior="none")
        rival = solve_chain(plate)
        worse = log_joint(plate, rival.positives or ()) > log_joint(plate, result.defectives) + 1e-7
        flags = result.defectives == plate.truth, result.optimal, worse
        exact = result.posterior_method == "exact"
        rows.append((*flags, exact, rival.seconds, seconds, search_seconds))
    right, proven, lost, exacts, theirs, whole, search = np.array(rows).T
    return [
        ", ".join(map(str, regime)),
        rate(right.sum(), count),
        rate(proven.sum(), count),
        int(lost.sum()),
        f"{exacts.mean():.2f}",
        f"{1000 * theirs.mean():.1f}",
        f"{1000 * whole.mean():.1f}",
        ratio(search, theirs),
        ratio(whole, theirs),
    ]
