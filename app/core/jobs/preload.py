"""Imported by the fork server, so that every child is born with the decoder compiled."""

import os
import signal
import sys
import threading


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    worker, done = os.getppid(), threading.Event()

    # The server notices its worker's end only once it serves, and compiling may take a minute.
    def watch() -> None:
        while not done.wait(0.2):
            if os.getppid() != worker:
                os._exit(0)

    watcher = threading.Thread(target=watch)
    watcher.start()
    try:
        import gt

        gt.warm_up()
    finally:
        done.set()
        watcher.join()


if "multiprocessing.forkserver" in sys.orig_argv[-1]:
    _prepare()
