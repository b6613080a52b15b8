"""A webhook endpoint on loopback, for the tests and the benchmarks."""

import json
import threading
import time
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass(frozen=True)
class Received:
    path: str
    headers: dict
    body: bytes
    at: float

    @property
    def event(self):
        return json.loads(self.body)


class Receiver(ThreadingHTTPServer):
    """Keeps what it is posted, and answers 204 unless `scripts[path]` says otherwise.

    A script is a list of answers, of which the last is repeated: a status, a status with
    headers, or a function of the request handler.
    """

    request_queue_size = 128

    def __init__(self, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler)
        if tls is not None:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        self.received, self.scripts, self.connections = [], {}, 0
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def at(self, path):
        return [request for request in self.received if request.path == path]

    def verify_request(self, request, client_address):
        self.connections += 1
        return True

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        length = int(self.headers.get("Content-Length", 0))
        body = self.rfile.read(length)
        if len(body) < length:
            return
        self.server.received.append(Received(self.path, dict(self.headers), body, time.time()))
        script = self.server.scripts.get(self.path, [204])
        answer = script.pop(0) if len(script) > 1 else script[0]
        if callable(answer):
            answer(self)
        else:
            self.answer(*(answer if isinstance(answer, tuple) else [answer]))

    do_GET = do_POST

    def answer(self, status, headers=None):
        self.send_response(status)
        for name, value in (headers or {}).items():
            self.send_header(name, value)
        self.end_headers()

    def log_message(self, *_):
        pass
