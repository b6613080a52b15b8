"""Markdown tables and intervals."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from benchmarks.common import Z_95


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
