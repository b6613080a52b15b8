"""A private PostgreSQL server on loopback, which its user may stop and restart.

`python -m tests.app.postgres COMMAND...` runs a command with POOLWISE_TEST_POSTGRES set to one.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.app.harness import free_port


def find_programs():
    """The folder of `initdb`, or None."""
    on_path = shutil.which("initdb")
    found = [Path(on_path)] if on_path else sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    return found[-1].resolve().parent if found else None


class PrivatePostgres:
    def __enter__(self):
        self._programs = find_programs()
        if self._programs is None:
            sys.exit("this needs PostgreSQL's server programs: initdb was not found")
        self._folder = tempfile.mkdtemp(prefix="poolwise-postgres-")
        # The server refuses to run as root.
        self._user = "postgres" if os.geteuid() == 0 else None
        if self._user:
            shutil.chown(self._folder, self._user)
        self._port = free_port()
        self.url = f"postgresql://postgres@127.0.0.1:{self._port}/postgres"
        self._run("initdb", "--auth=trust", "--username=postgres", "--encoding=UTF8", "--no-sync")
        self.start()
        return self

    def __exit__(self, *_):
        if Path(self._folder, "data", "postmaster.pid").exists():
            self.crash()
        shutil.rmtree(self._folder)

    def start(self):
        options = f"-p {self._port} -c listen_addresses=127.0.0.1 -c unix_socket_directories="
        self._run("pg_ctl", "start", "--wait", "--log=server.log", f"--options={options}")

    @property
    def pid(self):
        return int(Path(self._folder, "data", "postmaster.pid").read_text().split()[0])

    def crash(self):
        """Stop with no checkpoint, so that the next start must recover."""
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")

    def _run(self, program, *arguments):
        subprocess.run(
            [self._programs / program, "--pgdata=data", *arguments],
            cwd=self._folder,
            user=self._user,
            stdout=subprocess.DEVNULL,
            check=True,
        )


if __name__ == "__main__":
    with PrivatePostgres() as server:
        environment = os.environ | {"POOLWISE_TEST_POSTGRES": server.url}
        status = subprocess.run(sys.argv[1:], env=environment).returncode
    sys.exit(status)
