"""Posts readouts to two APIs and three workers on PostgreSQL while all of them are being killed.

Every readout that got a 202 must end with exactly one stored result, and its webhook must arrive.
"""

import argparse
import contextlib
import os
import signal
import tempfile
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor

import httpx

import gt
from benchmarks.plates import DESIGN, PREVALENCE, draw_readouts, matrix_of
from tests.app import saboteur
from tests.app.harness import Lab, Server, eventually, free_port
from tests.app.postgres import PrivatePostgres
from tests.app.receiver import Receiver

POSTERS = 8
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

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._done.set()
        self._supervisor.join()


class Trial:
    def __init__(self, fleet, postgres, receiver):
        self.fleet, self.postgres, self.receiver = fleet, postgres, receiver
        self.urls = [api.url for api in fleet.apis]
        self.http = httpx.Client(timeout=60, trust_env=False)
        api = fleet.apis[0].client
        api.post("/v1/webhooks", json={"url": receiver.url + "/hook"}).raise_for_status()
        self.design = api.design(DESIGN)
        #: By decode id, the readout that got a 202 with it.
        self.accepted = {}
        self.answers = Counter()

    def post(self, key, y, seed=0):
        """Post as a careful client does: again, with the same key, until there is an answer."""
        path = f"/v1/designs/{self.design['id']}/readouts"
        body = {"y": y, "decoder": {"seed": seed}}
        deadline = time.monotonic() + PATIENCE_S
        turn = hash(key)
        while time.monotonic() < deadline:
            turn += 1
            try:
                response = self.http.post(
                    self.urls[turn % 2] + path, json=body, headers={"Idempotency-Key": key}
                )
            except httpx.TransportError:
                self.answers["no answer"] += 1
            else:
                self.answers[response.status_code] += 1
                if response.status_code == 202:
                    self.accepted[response.json()["id"]] = (y, seed)
                    return
                assert response.status_code == 503, response.text
            time.sleep(0.2)
        raise TimeoutError("a readout was never accepted")

    def kill_api(self):
        self.fleet.apis[0].kill()

    def kill_worker(self):
        self.fleet.busy_worker().kill()

    def kill_child(self):
        child = self.fleet.busy_worker().events("process ready")[-1]["child_pid"]
        with contextlib.suppress(ProcessLookupError):
            os.kill(child, signal.SIGKILL)

    def lose_worker(self):
        worker = self.fleet.busy_worker()
        with self.fleet.changing:
            self.fleet.workers.remove(worker)
        worker.kill()

    def restart_database(self):
        self.postgres.crash()
        self.fleet.apis[1].wait_until_up()
        assert self.http.get(self.urls[1] + "/readyz").status_code == 503
        assert self.http.get(self.urls[1] + "/v1/decodes").status_code == 503
        time.sleep(3)
        self.postgres.start()

    def break_receiver(self):
        self.receiver.scripts["/hook"] = [500] * 20 + [204]

    def strike(self, number, fault, batch, posters):
        """Cause the fault once a third of a batch of readouts has been accepted."""
        before = len(self.accepted)
        # Each batch holds one slow decode, so that some job is surely running at the fault.
        posts = [
            posters.submit(self.post, f"{number}-{at}", y, saboteur.SLOW * (at == batch // 3))
            for at, y in enumerate(draw_readouts(self.design, batch, seed=number))
        ]
        eventually(lambda: len(self.accepted) >= before + batch // 3, PATIENCE_S, every=0.005)
        fault()
        for post in posts:
            post.result()
        self.settle("status = 'queued'")

    def settle(self, condition):
        query = f"SELECT 1 FROM jobs WHERE {condition} LIMIT 1"
        eventually(lambda: not self.fleet.lab.sql(query), PATIENCE_S, every=0.5)

    def verify(self):
        lab, api = self.fleet.lab, self.fleet.apis[1].client
        self.settle("status IN ('queued', 'running')")
        pending = "SELECT 1 FROM webhook_deliveries WHERE status <> 'delivered' LIMIT 1"
        eventually(lambda: not lab.sql(pending), PATIENCE_S, every=0.5)

        decodes = api.everything("/v1/decodes", limit=200)
        assert sorted(decode["id"] for decode in decodes) == sorted(self.accepted)
        assert lab.sql("SELECT count(*) FROM readouts") == [(self.answers[202],)]
        # A delivery is made in the transaction that stores a result, so it counts those stores.
        announced = defaultdict(set)
        for request in self.receiver.received:
            event = request.event
            announced[event["data"]["decode_id"]].add(
                (event["type"], request.headers["webhook-id"])
            )
        matrix = matrix_of(self.design)
        prior = gt.independent(matrix.n_samples, PREVALENCE)
        k_range = self.design["k_min"], self.design["k_max"]
        for decode in decodes:
            y, seed = self.accepted[decode["id"]]
            assert [kind for kind, _ in announced[decode["id"]]] == [f"decode.{decode['status']}"]
            if seed in (saboteur.KILL_WORKER, saboteur.KILL_CHILD):
                assert decode["error"]["code"] == "worker_died", decode
                continue
            assert decode["status"] == "succeeded", decode
            options = gt.DecoderOptions(seed=seed)
            expected = gt.decode(matrix, y, prior, k_range=k_range, options=options)
            assert decode["result"]["defectives"] == [str(at + 1) for at in expected.defectives]
        return Counter(decode["status"] for decode in decodes)


def run(rounds, batch):
    started = time.monotonic()
    with (
        tempfile.TemporaryDirectory() as folder,
        PrivatePostgres() as postgres,
        Receiver() as receiver,
        Lab(
            folder,
            postgres.url,
            worker_timeout_s=4,
            webhook_allow=receiver.url,
            webhook_retry_s=",".join(["1"] * 10),
        ) as lab,
        Fleet(lab) as fleet,
        ThreadPoolExecutor(POSTERS) as posters,
    ):
        trial = Trial(fleet, postgres, receiver)
        for worker in fleet.workers:
            worker.wait_until_decoding()

        def poison():
            for seed in (saboteur.KILL_WORKER, saboteur.KILL_CHILD):
                trial.post(f"poison-{seed}", [0] * 48, seed)

        each_round = [
            trial.kill_api,
            trial.kill_worker,
            trial.kill_child,
            trial.restart_database,
            trial.break_receiver,
        ]
        faults = [*each_round, trial.lose_worker, *each_round * (rounds - 1), poison]
        for number, fault in enumerate(faults):
            print(f"{time.monotonic() - started:4.0f} s: {fault.__name__}", flush=True)
            trial.strike(number, fault, batch, posters)
        ends = trial.verify()
        [(repeated,)] = lab.sql("SELECT count(*) FROM jobs WHERE attempts > 1")
        print(
            f"\n{len(trial.accepted):,} readouts accepted through {len(faults)} faults in"
            f" {time.monotonic() - started:.0f} s; none lost, none stored twice, each announced.\n"
            f"Ends: {dict(ends)}. Decodes started more than once: {repeated}.\n"
            f"Answers to posts: {dict(trial.answers)}. Restarts: {dict(fleet.restarts)}.\n"
            f"Webhook requests received: {len(receiver.received):,}."
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="1,000 readouts rather than 10,000")
    run(*((1, 150) if parser.parse_args().short else (5, 375)))
