"""The process that does a job's computing, and the messages that it sends its worker."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection

from pydantic import BaseModel
from pydantic_core import to_json

import gt
from app.core import db, logs
from app.core.errors import Problem
from app.core.jobs.kinds import Progress, Work
from app.core.naming import Names
from app.core.packing import pack

logger = logging.getLogger(__name__)

PROGRESS_EVERY_S = 0.25


@dataclass(frozen=True)
class Succeeded:
    packed: bytes
    size: int


@dataclass(frozen=True)
class Failed:
    code: str
    message: str


class Outage:
    """The child could not read its input, so the job is to be tried again."""


def when_parent_ends(action: Callable[[], object]) -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None

    def watch() -> None:
        parent.join()
        action()

    threading.Thread(target=watch, daemon=True).start()


def lower_priority(niceness: int) -> None:
    if hasattr(os, "nice"):
        os.nice(niceness)


def main(pipe: Connection, niceness: int) -> None:
    # A signal to the whole process group is the worker's to handle: it lets running jobs finish.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    when_parent_ends(lambda: os._exit(1))
    logs.configure()
    gt.warm_up()
    lower_priority(niceness)
    try:
        pipe.send("ready")
        while True:
            run, work = pipe.recv()
            pipe.send(_do(run, work, _reporter(pipe)))
    except (EOFError, OSError):
        return


def _reporter(pipe: Connection) -> Progress:
    last = time.monotonic()

    def report(done: float) -> None:
        nonlocal last
        if time.monotonic() - last >= PROGRESS_EVERY_S:
            last = time.monotonic()
            pipe.send(min(max(float(done), 0.0), 1.0))

    return report


def _do(
    run: Callable[[Work, Progress], BaseModel], work: Work, progress: Progress
) -> Succeeded | Failed | Outage:
    try:
        result = to_json(run(work, progress), inf_nan_mode="null")
    except Problem as error:
        return Failed("invalid_input", error.detail)
    except gt.InputError as error:
        return Failed("invalid_input", Names().describe(error))
    except Exception as error:
        if db.is_outage(error):
            return Outage()
        logger.exception("a job raised an error", extra={"job_id": work.id})
        return Failed(
            "internal_error",
            f"an unexpected {type(error).__name__}; the job's id finds it in the worker's log",
        )
    return Succeeded(pack(result), len(result))
