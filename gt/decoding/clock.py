"""The time limit, and the timing of phases."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from numba.core import event


class Clock:
    """Seconds since a decode began, leaving out any spent compiling or loading kernels."""

    def __init__(self, limit_s: float, compiling: event.TimingListener) -> None:
        self._limit_s = limit_s
        self._compiling = compiling
        self._began = time.perf_counter()
        self.phase_ms: defaultdict[str, float] = defaultdict(float)
        self.cut_short = False

    @property
    def elapsed_s(self) -> float:
        lost: float = self._compiling.duration if self._compiling.done else 0.0
        return time.perf_counter() - self._began - lost

    def must_stop(self, share: float = 1.0) -> bool:
        """Whether that share of the limit is spent. Ask only when there is work left to do."""
        spent = self.elapsed_s >= share * self._limit_s
        self.cut_short |= spent
        return spent

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        began = self.elapsed_s
        yield
        self.phase_ms[name] += 1000 * (self.elapsed_s - began)


@contextmanager
def start_clock(limit_s: float) -> Iterator[Clock]:
    compiling = event.TimingListener()  # type: ignore[no-untyped-call]
    with event.install_listener("numba:compiler_lock", compiling):
        yield Clock(limit_s, compiling)
