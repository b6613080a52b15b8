"""Success against pools in the paper's three regimes, and the plot of it."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from benchmarks.common import wilson
from benchmarks.decoder.plates import MAP_ONLY, PAPER, regime_plates
from benchmarks.decoder.report import print_table

PLOT = Path(__file__).resolve().parents[2] / "docs" / "images" / "success.png"
GOAL = 0.9
POOLS = {
    (500, 3): (10, 12, 14, 16, 18, 20, 24, 28, 32, 36, 40, 44, 50),
    (1024, 8): (42, 48, 54, 60, 66, 72, 80, 88, 96, 104, 112, 124),
    (10000, 13): (76, 88, 100, 112, 128, 144, 160, 176, 192, 208, 224, 240),
}
# With fewer pools than this, ML has too many covers to search in the time of a benchmark.
ML_FROM = {(500, 3): 0, (1024, 8): 48, (10000, 13): 112}
# The options, and an Okabe-Ito colour with a marker.
DECODERS: dict[str, tuple[dict[str, Any], str, str]] = {
    "DD": ({"algorithm": "dd"}, "#999999", "v"),
    "SCOMP": ({"algorithm": "scomp"}, "#E69F00", "s"),
    "ML": ({"algorithm": "ml", **MAP_ONLY}, "#009E73", "D"),
    "Algorithm 1": (PAPER, "#CC79A7", "^"),
    "poolwise default": (MAP_ONLY, "#0072B2", "o"),
}

Curves = dict[str, dict[int, int]]
"""By decoder and number of pools, the plates recovered exactly."""


def run(scale: float) -> None:
    count = int(500 * scale)
    curves = {regime: _measure(regime, count) for regime in POOLS}
    print_table(
        ["N, K", *DECODERS, "Algorithm 1 saves on SCOMP", "default saves on SCOMP"],
        (_needed_row(regime, measured, count) for regime, measured in curves.items()),
    )
    if scale >= 1:
        _plot(curves, count)


def _measure(regime: tuple[int, int], count: int) -> Curves:
    curves: Curves = {name: {} for name in DECODERS}
    for n_pools in POOLS[regime]:
        for plate in regime_plates(*regime, n_pools, count):
            for name, (options, *_) in DECODERS.items():
                if name != "ML" or n_pools >= ML_FROM[regime]:
                    right = plate.decode(**options).defectives == plate.truth
                    curves[name][n_pools] = curves[name].get(n_pools, 0) + right
    print_table(
        [f"N, K = {regime}: pools", *map(str, POOLS[regime])],
        (
            [name, *(f"{curve[t] / count:.2f}" if t in curve else "" for t in POOLS[regime])]
            for name, curve in curves.items()
        ),
    )
    return curves


def _crossing(pools: list[int], rates: list[float]) -> float:
    """Where a curve first reaches the goal, by linear interpolation."""
    reached = np.maximum.accumulate(rates)
    if reached[-1] < GOAL:
        return np.inf
    at = max(int(np.argmax(reached >= GOAL)), 1)
    return float(np.interp(GOAL, reached[at - 1 : at + 1], pools[at - 1 : at + 1]))


def _needed_row(regime: tuple[int, int], curves: Curves, count: int) -> list[str]:
    needed, cells = {}, []
    for name, curve in curves.items():
        low, high = zip(*(wilson(right, count) for right in curve.values()), strict=True)
        needed[name] = _crossing(list(curve), [right / count for right in curve.values()])
        fewest, most = _crossing(list(curve), list(high)), _crossing(list(curve), list(low))
        cells.append(f"{needed[name]:.0f} ({fewest:.0f}–{most:.0f})")
    savings = (1 - needed[name] / needed["SCOMP"] for name in ("Algorithm 1", "poolwise default"))
    return [", ".join(map(str, regime)), *cells, *(f"{saving:.0%}" for saving in savings)]


def _plot(curves: dict[tuple[int, int], Curves], count: int) -> None:
    figure = Figure(figsize=(11, 3.7), layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True)
    for panel, ((n_samples, k), measured) in zip(panels, curves.items(), strict=True):
        for name, curve in measured.items():
            _, colour, marker = DECODERS[name]
            rates = [right / count for right in curve.values()]
            panel.plot(list(curve), rates, color=colour, marker=marker, markersize=4, label=name)
            low, high = zip(*(wilson(right, count) for right in curve.values()), strict=True)
            panel.fill_between(list(curve), low, high, color=colour, alpha=0.15, linewidth=0)
        panel.axhline(GOAL, color="black", linestyle=":", linewidth=0.8)
        panel.set(title=f"{k} positives in {n_samples:,} samples", xlabel="pools", ylim=(0, 1.02))
        panel.spines[["top", "right"]].set_visible(False)
    panels[0].set_ylabel("plates recovered exactly")
    handles, labels = panels[0].get_legend_handles_labels()
    figure.legend(handles[::-1], labels[::-1], loc="outside lower center", ncols=5, frameon=False)
    PLOT.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(PLOT, dpi=120, metadata={"Software": None})
