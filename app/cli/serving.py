"""The processes behind `poolwise serve` and `poolwise worker`."""

import gc
import logging
import multiprocessing
import os
import signal
import socket
import threading
import time
from multiprocessing.process import BaseProcess
from types import FrameType
from typing import NoReturn

import uvicorn

import gt.design
import gt.rounds
from app.cli.setting_checks import check_settings, warn_of_unused_settings
from app.core import db, logs
from app.core.errors import StartupError
from app.core.jobs import waiting
from app.core.jobs.child import when_parent_ends
from app.core.jobs.processes import prepare_children
from app.core.jobs.worker import run_worker
from app.core.migrate import migrate, why_not_ready
from app.core.settings import Settings
from app.features import FEATURES
from app.main import create_app

logger = logging.getLogger(__name__)

WAIT_FOR_DATABASE_S = 60


def work() -> None:
    check_settings()
    logs.configure()
    if multiprocessing.parent_process() is None:
        warn_of_unused_settings()
    else:
        when_parent_ends(lambda: os.kill(os.getpid(), signal.SIGTERM))
    _wait_for_database()
    kinds = [kind for feature in FEATURES for kind in feature.job_kinds]
    prepare_children(["app.cli", *(kind.run.__module__ for kind in kinds)])
    run_worker(
        kinds,
        [task for feature in FEATURES for task in feature.tasks],
        [hook for feature in FEATURES for hook in feature.on_job_end],
    )


def _wait_for_database() -> None:
    deadline = time.monotonic() + WAIT_FOR_DATABASE_S
    while True:
        try:
            if (cause := why_not_ready()) is None:
                return
        except Exception as error:
            if not db.is_outage(error):
                raise
            cause = "does not answer"
        message = f"the database {db.database_url()} {cause}"
        if time.monotonic() > deadline:
            raise StartupError(message)
        logger.warning(message)
        time.sleep(1)


class _OwnWorker:
    """A worker in a process of its own, so that it shares no interpreter lock with the API."""

    def __init__(self) -> None:
        self._stopping = threading.Event()
        self._process = self._spawn()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    @staticmethod
    def _spawn() -> BaseProcess:
        process = multiprocessing.get_context("spawn").Process(target=work)
        process.start()
        return process

    def _watch(self) -> None:
        while not self._stopping.wait(0.2):
            if not self._process.is_alive():
                logger.error("the worker ended", extra={"exit_code": self._process.exitcode})
                if self._stopping.wait(1):
                    break
                self._process = self._spawn()
        self._process.terminate()
        self._process.join(Settings.get().stop_grace_s + 3)
        self._process.kill()

    def ask_to_stop(self) -> None:
        self._stopping.set()

    def stop(self) -> None:
        self.ask_to_stop()
        self._watcher.join()


class _Server(uvicorn.Server):
    worker: _OwnWorker | None = None

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        # Not the inherited method, which raises the signal again and so ends with an error code.
        self.force_exit = self.should_exit and sig == signal.SIGINT
        self.should_exit = True
        waiting.stop()
        if self.worker is not None:
            self.worker.ask_to_stop()


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        raise StartupError(
            f"cannot listen on {host} port {port}: {error.strerror}; try another --port or --host"
        ) from None


def warm_up() -> None:
    gt.design.warm_up()
    gt.rounds.warm_up()


def _warm_up_unless_stopped(server: _Server) -> None:
    """Compiling can take longer than the grace period."""
    compiling = threading.Thread(target=warm_up, daemon=True)
    compiling.start()
    while compiling.is_alive() and not server.should_exit:
        compiling.join(0.1)


def serve_api(*, with_worker: bool) -> NoReturn:
    check_settings()
    logs.configure()
    warn_of_unused_settings()
    settings = Settings.get()
    migrate()
    for feature in FEATURES:
        for check in feature.before_serving:
            check()
    listener = _listen(settings.host, settings.port)
    server = _Server(
        uvicorn.Config(
            create_app(),
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=int(settings.stop_grace_s),
            timeout_keep_alive=75,
        )
    )
    signal.signal(signal.SIGTERM, server.handle_exit)
    server.worker = _OwnWorker() if with_worker else None
    try:
        _warm_up_unless_stopped(server)
        gc.freeze()  # Or a large body has the collector walk all that is loaded, again and again.
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        url = f"http://{host}:{listener.getsockname()[1]}"
        logger.info(f"serving; try it at {url}/docs", extra={"database": str(db.database_url())})
        server.run([listener])
    finally:
        if server.worker is not None:
            server.worker.stop()
    logger.info("stopped")
    # A request that is still computing in a thread would hold up an ordinary exit.
    os._exit(0)
