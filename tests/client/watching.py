"""Watchers of a folder, against the real service. Their clock is the tests' own."""

import ssl

import httpx
from click.testing import CliRunner

from poolwise_client import Client
from poolwise_client.cli import cli
from poolwise_client.exports import Address
from poolwise_client.folder import Folder
from poolwise_client.options import Options
from poolwise_client.watch import Watcher
from tests.app.harness import eventually
from tests.app.markup import rows_of

SETTLE, PATIENCE = 5, 60


class Killed(BaseException):
    pass


class Wire(httpx.HTTPTransport):
    """Calls `before` and `after` round each request."""

    before = after = staticmethod(lambda request: None)

    def __init__(self):
        super().__init__(ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))  # Quicker than the default.

    def handle_request(self, request):
        self.before(request)
        response = super().handle_request(request)
        response.read()
        self.after(request)
        return response


def raising(error):
    def hook(*_, **__):
        raise error

    return hook


def on_post(hook):
    return lambda request: request.method == "POST" and hook(request)


class Bench:
    """A folder, a design, and watchers of them."""

    def __init__(self, server, folder, capsys):
        self.server, self.folder, self.capsys = server, folder, capsys
        self.design = server.client.design()["id"]
        self.file = folder / f"run {self.design}.csv"
        self.time, self.wire = 0, Wire()
        folder.mkdir()

    def start(self, design=None, results=None, round=None, key=None, **reading):
        # Not strict, since many tests send the same few plates.
        options = Options(reading, "text", self.server.url, None, 900, 0, key, strict=False)
        results = results or self.folder / "results"
        folder = Folder(self.folder, results, Address(design, round), reading, lambda: self.time)
        client = Client(self.server.url, retries=0, transport=self.wire)
        return Watcher(client, folder, options, SETTLE, PATIENCE)

    def run(self, watcher, seconds=SETTLE):
        """Look, let the time pass, and see through whatever is then sent. Gives what was said."""
        watcher.sweep()
        self.time += seconds

        def idle():
            watcher.sweep()
            return not any(e.job and e.status is None for e in watcher.folder.exports.values())

        eventually(idle, 600)
        return self.capsys.readouterr().err

    def once(self, *words):
        words = ["watch", self.folder, "--once", "--settle", 0, "--no-strict", *words]
        return CliRunner().invoke(cli, [*map(str, words)], env={"POOLWISE_URL": self.server.url})

    def result(self, ending, file=None):
        return self.folder / "results" / f"{(file or self.file).name}.{ending}"

    def flagged(self, file=None):
        """The samples that its saved calls do not clear, or None if it has none."""
        if self.result("csv", file).exists():
            rows = rows_of(self.result("csv", file).read_bytes())
            return [row["sample_id"] for row in rows if row["result"] != "negative"]

    def stored(self, design=None):
        return len(self.server.client.everything(f"/v1/designs/{design or self.design}/readouts"))
