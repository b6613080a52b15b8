"""Real `poolwise` processes on a real database, for the tests and the benchmarks."""

import contextlib
import json
import os
import secrets
import signal
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx
import psutil
import sqlalchemy as sa

from tests.app.launcher import Launched

ROOT = Path(__file__).resolve().parents[2]
SOURCES = (ROOT, ROOT / "client")
#: A PostgreSQL URL here, of a role that may create databases, moves the tests off SQLite.
POSTGRES = os.environ.get("POOLWISE_TEST_POSTGRES") or None


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def eventually(condition, seconds=60, every=0.05):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still not so after {seconds} s"
        time.sleep(every)
    return value


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Lab:
    """One empty database, and the processes started on it. Settings are keyword arguments."""

    def __init__(self, folder, postgres=POSTGRES, **settings):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.settings = {"data_dir": self.folder / "data", "decode_processes": 1, **settings}
        self.processes = []
        self._server_url = postgres and sa.make_url(postgres).set(drivername="postgresql+psycopg")
        if self._server_url:
            self.url = self._server_url.set(database=f"poolwise_test_{secrets.token_hex(6)}")
            self._administer(f"CREATE DATABASE {self.url.database}")
            self.settings["database_url"] = self.url.render_as_string(hide_password=False)
        else:
            self.url = sa.URL.create("sqlite", database=str(self.folder / "data" / "poolwise.db"))
        self.engine = sa.create_engine(self.url, poolclass=sa.NullPool)

    def environment(self, **settings):
        """The environment of a command. `env` adds variables that are not settings."""
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("POOLWISE_")}
        merged = self.settings | settings
        extra = merged.pop("env", {})
        ours = {f"POOLWISE_{name.upper()}": str(value) for name, value in merged.items()}
        return inherited | {"PYTHONPATH": os.pathsep.join(map(str, SOURCES))} | ours | extra

    def run(self, *arguments, **settings):
        """Run a command to its end."""
        with tempfile.TemporaryDirectory() as folder:
            outputs = Path(folder, "stdout"), Path(folder, "stderr")
            status = self.start("app", list(map(str, arguments)), settings, *outputs).wait(600)
            return subprocess.CompletedProcess(arguments, status, *map(Path.read_text, outputs))

    def start(self, module, arguments, settings, stdout, stderr):
        """Variables in `env` may bear on the imports, so such a command starts from nothing."""
        where = {"env": self.environment(**settings), "cwd": self.folder}
        if "env" not in self.settings | settings:
            return Launched(module, arguments, stdout=stdout, stderr=stderr, **where)
        with stdout.open("ab") as out, stderr.open("ab") as err:
            command = [sys.executable, "-m", module, *arguments]
            return subprocess.Popen(
                command, stdout=out, stderr=err, start_new_session=True, **where
            )

    def serve(self, *, worker=True, port=None, **settings):
        """Start `poolwise serve`, and wait until it answers."""
        port = port or free_port()
        arguments = ["serve", "--port", str(port), *([] if worker else ["--no-worker"])]
        server = Server(self, arguments, settings, port)
        server.wait_until_up()
        return server

    def worker(self, module="app", **settings):
        """Start `poolwise worker`."""
        return Process(self, ["worker"], settings, module)

    def sql(self, statement, **parameters):
        with self.engine.begin() as connection:
            result = connection.execute(sa.text(statement), parameters)
            return result.all() if result.returns_rows else None

    def close(self):
        for process in self.processes:
            process.close()
        if self._server_url:
            self._administer(f"DROP DATABASE {self.url.database} WITH (FORCE)")

    def _administer(self, statement):
        engine = sa.create_engine(
            self._server_url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool
        )
        with engine.connect() as connection:
            connection.execute(sa.text(statement))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()


class Process:
    def __init__(self, lab, arguments, settings, module="app"):
        self.lab = lab
        self.log_path = lab.folder / f"{arguments[0]}-{len(lab.processes)}.log"
        self.log_path.write_bytes(b"")
        self.popen = lab.start(module, list(arguments), settings, self.log_path, self.log_path)
        lab.processes.append(self)

    @property
    def log(self):
        return self.log_path.read_text()

    def events(self, message):
        """The log's entries with that message."""
        lines = [line for line in self.log.split("\n")[:-1] if line.startswith("{")]
        return [entry for entry in map(json.loads, lines) if entry["message"] == message]

    def wait_until_decoding(self):
        """Wait for a ready child, which the first time must compile the decoder."""
        eventually(lambda: self.events("process ready") and self.events("worker started"), 600)

    def stop(self):
        """SIGTERM; gives the exit status."""
        self.popen.terminate()
        return self.popen.wait(30)

    def kill(self):
        """SIGKILL, to this process alone."""
        self.popen.kill()
        self.popen.wait()

    def close(self):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self.popen.pid, signal.SIGKILL)
        self.popen.wait()


class Server(Process):
    def __init__(self, lab, arguments, settings, port, module="app"):
        super().__init__(lab, arguments, settings, module)
        self.port = port
        self.url = f"http://127.0.0.1:{port}"
        self.client = Api(base_url=self.url, timeout=90, trust_env=False)

    def wait_until_up(self):
        def answers():
            assert self.popen.poll() is None, self.log
            with contextlib.suppress(httpx.TransportError):
                return self.client.get("/healthz")

        eventually(answers, 300)

    def close(self):
        self.client.close()
        super().close()


#: Six samples in four pools (A1 to A4), each sample in its own pair of them.
SMALL = {
    "samples": list("abcdef"),
    "prior": {"kind": "independent", "prevalence": 0.002},
    "matrix": {"pools": [list("abc"), list("ade"), list("bdf"), list("cef")]},
}


class Api(httpx.Client):
    def design(self, body=SMALL, **changes):
        """Store a design: by default `SMALL`, where y = [1, 1, 0, 0] names sample a."""
        response = self.post("/v1/designs", json=body | changes)
        assert response.status_code == 201, response.text
        return response.json()

    def post_readout(self, design, *, wait=0, headers=None, **body):
        url = f"/v1/designs/{design['id']}/readouts"
        return self.post(url, json=body, params={"wait": wait} if wait else None, headers=headers)

    def decode(self, design, **body):
        """Post a readout, and give its decode once that has succeeded."""
        return self.succeeded(self.post_readout(design, wait=60, **body))

    def ended(self, response):
        """The job that a POST started, once it has ended."""
        assert response.status_code == 202, response.text
        job = response.json()
        for _ in range(5):
            if job["status"] in ("queued", "running"):
                job = self.get(response.headers["Location"], params={"wait": 60}).json()
        return job

    def succeeded(self, response):
        job = self.ended(response)
        assert job["status"] == "succeeded", job
        return job

    def everything(self, path, **params):
        """The items of every page of a list."""
        items = []
        while True:
            response = self.get(path, params=params)
            assert response.status_code == 200, response.text
            page = response.json()
            items += page["items"]
            if page["next_cursor"] is None:
                return items
            params["cursor"] = page["next_cursor"]


def refusal(response, status=422):
    """The problem document of a response that must be a refusal."""
    assert response.status_code == status, response.text
    assert response.headers["Content-Type"] == "application/problem+json"
    problem = response.json()
    assert problem["status"] == status
    return problem
