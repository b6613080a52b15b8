"""Starts `python -m MODULE` by forking a process that has already imported the service.

The imports take seconds, and the tests start a hundred commands. Each is still a process and a
session of its own. A worker's own children start as they do in service.
"""

import contextlib
import json
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import threading
import time
from functools import cache
from pathlib import Path

_asking = threading.Lock()


@cache
def _launcher(python_path):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("POOLWISE_")}
    return subprocess.Popen(
        [sys.executable, "-P", __file__],
        env=environment | {"PYTHONPATH": python_path},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


class Launched:
    """As much of `subprocess.Popen` as the tests use. `stdout` and `stderr` are paths."""

    def __init__(self, module, arguments, *, env, cwd, stdout, stderr):
        self._folder = tempfile.TemporaryDirectory()
        self._status = Path(self._folder.name, "status")
        paths = map(str, (cwd, stdout, stderr, self._status))
        with _asking:
            launcher = _launcher(env["PYTHONPATH"])
            print(json.dumps([module, arguments, env, *paths]), file=launcher.stdin, flush=True)
            self.pid = int(launcher.stdout.readline())

    def poll(self):
        with contextlib.suppress(FileNotFoundError, ValueError):
            return int(self._status.read_text())

    def wait(self, timeout=600):
        deadline = time.monotonic() + timeout
        while (status := self.poll()) is None:
            if time.monotonic() > deadline:
                raise subprocess.TimeoutExpired(str(self.pid), timeout)
            time.sleep(0.01)
        return status

    def terminate(self):
        self._signal(signal.SIGTERM)

    def kill(self):
        self._signal(signal.SIGKILL)

    def _signal(self, number):
        if self.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.kill(self.pid, number)


def _next_command():
    """Returns only in a new process, which is to run the module that it gives."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while line := sys.stdin.readline():
        if os.fork():
            continue
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        module, arguments, environment, folder, stdout, stderr, status = json.loads(line)
        streams = [os.open(os.devnull, os.O_RDONLY)]
        streams += [os.open(p, os.O_WRONLY | os.O_CREAT | os.O_APPEND) for p in (stdout, stderr)]
        ready, tell = os.pipe()
        if pid := os.fork():
            os.read(ready, 1)
            print(pid, flush=True)
            code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
            with contextlib.suppress(OSError):
                Path(status).write_text(str(code))
            os._exit(0)
        os.setsid()
        for number, stream in enumerate(streams):
            os.dup2(stream, number)
        os.write(tell, b".")
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        sys.argv[1:] = arguments
        return module
    sys.exit()


if __name__ == "__main__":
    import app.cli.serving

    app.cli.serving.warm_up()
    runpy.run_module(_next_command(), run_name="__main__", alter_sys=True)
