"""The service's processes, and a careful client of them."""

import itertools
import threading
import time
from collections import Counter

import httpx

from tests.app import saboteur
from tests.app.harness import Server, eventually, free_port

PATIENCE_S = 600


class Fleet:
    """The processes, each restarted when it dies, as an orchestrator would."""

    def __init__(self, lab):
        self.lab = lab
        self.apis = [lab.serve(worker=False), self._api(free_port())]
        self.workers = [self._worker() for _ in range(3)]
        self.restarts = Counter()
        self.changing = threading.Lock()
        self._done = threading.Event()
        self._supervisor = threading.Thread(target=self._supervise, daemon=True)
        self._supervisor.start()

    def _api(self, port):
        return Server(self.lab, ["serve", "--no-worker", f"--port={port}"], {}, port)

    def _worker(self):
        return self.lab.worker(saboteur.__name__)

    def _supervise(self):
        while not self._done.wait(0.5):
            with self.changing:
                for at, api in enumerate(self.apis):
                    if api.popen.poll() is not None:
                        self.apis[at] = self._api(api.port)
                        self.restarts["API"] += 1
                for at, worker in enumerate(self.workers):
                    if worker.popen.poll() is not None:
                        self.workers[at] = self._worker()
                        self.restarts["worker"] += 1

    def busy_worker(self):
        """A worker that holds claimed decodes at this moment."""

        def find():
            query = "SELECT executor_id FROM dbos.workflow_status WHERE status = 'PENDING'"
            holders = {row.executor_id for row in self.lab.sql(query + " AND name = 'job'")}
            for worker in self.workers:
                ids = {event["worker_id"] for event in worker.events("worker started")}
                if ids & holders and worker.events("process ready") and worker.popen.poll() is None:
                    return worker

        return eventually(find, PATIENCE_S)

    def dawdling_worker(self):
        """A worker whose child is in the middle of a batch's decode at this moment."""
        seen = {worker: worker.log.count(saboteur.DAWDLING) for worker in self.workers}

        def find():
            for worker in self.workers:
                if worker.log.count(saboteur.DAWDLING) > seen.get(worker, 0):
                    return worker

        return eventually(find, PATIENCE_S)

    def settle(self, table, condition):
        """Wait until no row meets the condition."""
        query = f"SELECT 1 FROM {table} WHERE {condition} LIMIT 1"
        eventually(lambda: not self.lab.sql(query), PATIENCE_S, every=0.5)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._done.set()
        self._supervisor.join()


class Caller:
    """Asks the two APIs in turn, with the same key, until there is an answer."""

    def __init__(self, fleet):
        self.urls = [api.url for api in fleet.apis]
        self.http = httpx.Client(timeout=60, trust_env=False)
        #: To posts, by status.
        self.answers = Counter()

    def post(self, path, body, key, first):
        return self._ask("POST", path, first, json=body, headers={"Idempotency-Key": key})

    def get(self, path, first, **params):
        return self._ask("GET", path, first, params=params).raise_for_status().json()

    def _ask(self, method, path, first, **request):
        deadline = time.monotonic() + PATIENCE_S
        answers = self.answers if method == "POST" else Counter()
        for turn in itertools.count(first):
            assert time.monotonic() < deadline, f"{method} {path} was never answered"
            try:
                response = self.http.request(method, self.urls[turn % 2] + path, **request)
            except httpx.TransportError:
                answers["no answer"] += 1
            else:
                answers[response.status_code] += 1
                if response.status_code != 503:
                    return response
            time.sleep(0.2)
