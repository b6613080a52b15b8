"""Markdown tables and intervals."""

import argparse
from collections.abc import Iterable, Sequence
from types import ModuleType

import numpy as np
from numpy.typing import ArrayLike

import gt
from benchmarks.common import Z_95


def run_parts(package: str, description: str, modules: Sequence[ModuleType]) -> None:
    """The command line of a package of benchmarks, each a module with a `run(scale)`."""
    parts = {module.__name__.rpartition(".")[2]: module for module in modules}
    parser = argparse.ArgumentParser(prog=f"python -m {package}", description=description)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--scale", type=float, default=1.0, help="the share of plates to run")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    gt.warm_up()
    for name in arguments.parts or parts:
        print(f"\n## {parts[name].__doc__}", flush=True)
        parts[name].run(arguments.scale)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints each row as it comes, since some take minutes."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def mean(values: ArrayLike) -> str:
    """A mean with its 95% interval."""
    array = np.asarray(values, np.float64)
    half = Z_95 * array.std(ddof=1) / np.sqrt(len(array))
    return f"{array.mean():.3f} ({array.mean() - half:.3f}–{array.mean() + half:.3f})"


def ratio(ours: ArrayLike, theirs: ArrayLike) -> str:
    """The ratio of two totals over the same plates, with its 95% bootstrap interval."""
    top, bottom = np.asarray(ours), np.asarray(theirs)
    picks = np.random.default_rng(0).integers(len(top), size=(2000, len(top)))
    low, high = np.percentile(top[picks].sum(axis=1) / bottom[picks].sum(axis=1), [2.5, 97.5])
    return f"{top.sum() / bottom.sum():.3f} ({low:.3f}–{high:.3f})"
