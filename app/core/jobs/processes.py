"""Child processes that each take one job at a time.

The standard pool cannot kill one job, and fails every job when any child dies.
"""

import logging
import multiprocessing
import os
import queue
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from app.core.jobs import child

logger = logging.getLogger(__name__)

# Forked from a warm server, a child that was killed is replaced in milliseconds.
if sys.platform == "linux":
    _CONTEXT = multiprocessing.get_context("forkserver")
else:
    _CONTEXT = multiprocessing.get_context("spawn")


def prepare_children(modules: Iterable[str]) -> None:
    """Call before any pool starts, with the modules that children should be born with."""
    # A decode is one thread's work; idle BLAS threads would only spin.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Or the fork server would import any package called `app` in the working folder.
    os.environ["PYTHONSAFEPATH"] = "1"
    _CONTEXT.set_forkserver_preload(["app.core.jobs.preload", child.__name__, *modules])


class Child:
    def __init__(self, niceness: int) -> None:
        self._pipe, theirs = _CONTEXT.Pipe()
        self.process = _CONTEXT.Process(target=child.main, args=(theirs, niceness))
        self.process.start()
        theirs.close()

    def send(self, message: object) -> None:
        try:
            self._pipe.send(message)
        except OSError:
            self.kill()

    def receive(self, timeout: float | None) -> Any:
        """The next message, or None if none comes in time. Raises EOFError once it is dead."""
        try:
            return self._pipe.recv() if self._pipe.poll(timeout) else None
        except (EOFError, OSError):
            self.kill()
            raise EOFError from None

    def kill(self) -> None:
        self.process.kill()
        self.process.join()


class ProcessPool:
    def __init__(self, name: str, size: int, niceness: int) -> None:
        self.name, self.size, self._niceness = name, size, niceness
        self._idle: queue.SimpleQueue[Child] = queue.SimpleQueue()
        self._started = threading.Lock()
        self._turn = threading.Lock()

    def start(self) -> None:
        if self._started.acquire(blocking=False):
            self._add(self.size)

    @contextmanager
    def borrow(self, *, alone: bool = False) -> Iterator[Child]:
        """A ready child. With `alone`, no other job of this pool runs while it is out."""
        self.start()
        with self._turn:
            taken = [self._take() for _ in range(self.size if alone else 1)]
        try:
            yield taken[0]
        finally:
            for one in taken:
                self._idle.put(one) if one.process.is_alive() else self._add(1)

    def _take(self) -> Child:
        while not (one := self._idle.get()).process.is_alive():
            self._add(1)
        return one

    def _add(self, count: int) -> None:
        threading.Thread(target=self._spawn, args=(count,), daemon=True).start()

    def _spawn(self, count: int) -> None:
        # One at a time, so that the kernels are compiled only once.
        pause = 1
        while count:
            try:
                new = Child(self._niceness)
                new.receive(None)
            except (EOFError, OSError):
                logger.error("a process could not start", extra={"pool": self.name})
                time.sleep(pause)
                pause = min(2 * pause, 60)
                continue
            logger.info("process ready", extra={"pool": self.name, "child_pid": new.process.pid})
            self._idle.put(new)
            count -= 1
