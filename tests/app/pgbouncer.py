"""A private PgBouncer on loopback, in transaction mode, in front of a lab's database."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

from tests.app.harness import eventually, free_port

PROGRAM = shutil.which("pgbouncer", path=os.environ.get("PATH", "") + os.pathsep + "/usr/sbin")


@contextlib.contextmanager
def pgbouncer(url):
    """Gives the URL that reaches the same database through it."""
    port = free_port()
    # It forgets a session after each transaction, so what relies on one fails every time.
    settings = f"""
[databases]
* = host={url.host} port={url.port or 5432}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = trust
auth_file = users.txt
pool_mode = transaction
server_reset_query = DISCARD ALL
server_reset_query_always = 1
"""

    def listens():
        with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return True

    with tempfile.TemporaryDirectory(prefix="poolwise-pgbouncer-") as folder:
        Path(folder, "pgbouncer.ini").write_text(settings)
        Path(folder, "users.txt").write_text(f'"{url.username}" "{url.password or ""}"\n')
        # It refuses to run as root.
        user = "nobody" if os.geteuid() == 0 else None
        if user:
            shutil.chown(folder, user)
        process = subprocess.Popen([PROGRAM, "--quiet", "pgbouncer.ini"], cwd=folder, user=user)
        try:
            eventually(listens, 10)
            yield url.set(host="127.0.0.1", port=port).render_as_string(hide_password=False)
        finally:
            process.kill()
            process.wait()
