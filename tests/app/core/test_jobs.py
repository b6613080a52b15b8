"""Background work when things go wrong. The tests share an API, and start workers as they need."""

from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.app import saboteur
from tests.app.harness import Lab, eventually, has_ended, refusal
from tests.app.receiver import Receiver

DEPTH = 8


class Bench:
    def __init__(self, lab):
        self.lab = lab
        self.api = lab.serve(worker=False, max_queue_depth=DEPTH).client
        self.design = self.api.design()
        self._worker = None

    def worker(self):
        """The running worker, started if there is none."""
        if self._worker is None or self._worker.popen.poll() is not None:
            self._worker = self.lab.worker("tests.app.saboteur")
        return self._worker

    def post(self, seed=0, **extra):
        return self.api.post_readout(self.design, y=[1, 1, 0, 0], decoder={"seed": seed}, **extra)

    def status(self, response):
        return self.api.get(response.headers["Location"]).json()["status"]

    def running(self, seed):
        response = self.post(seed)
        eventually(lambda: self.status(response) == "running", 600)
        return response

    def cancel(self, response):
        return self.api.post(response.headers["Location"] + "/cancel")

    def metric(self, name, **labels):
        families = text_string_to_metric_families(self.api.get("/metrics").text)
        samples = [sample for family in families for sample in family.samples]
        return sum(s.value for s in samples if s.name == name and s.labels == labels)


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    settings = {"worker_timeout_s": 1.5, "stop_grace_s": 2, "webhook_allow": "127.0.0.1"}
    with Lab(tmp_path_factory.mktemp("jobs"), **settings) as lab:
        yield Bench(lab)


def test_work_waits_for_a_worker_and_a_full_queue_refuses_more(bench):
    queued = [bench.post(headers={"Idempotency-Key": str(n)}) for n in range(DEPTH)]
    full = bench.post()
    assert "POOLWISE_MAX_QUEUE_DEPTH" in refusal(full, 429)["detail"]
    assert int(full.headers["Retry-After"]) > 0
    assert bench.post(headers={"Idempotency-Key": "0"}).content == queued[0].content
    assert bench.metric("poolwise_queue_depth", kind="decode") == DEPTH

    cancelled = queued.pop()
    assert bench.cancel(cancelled).json()["status"] == "cancelled"
    assert bench.post(wait=0.1).json()["status"] == "queued"

    # More requests are held than the API has threads, and it still answers.
    with ThreadPoolExecutor(60) as threads:
        url = queued[-1].headers["Location"] + "?wait=60"
        held = [threads.submit(bench.api.get, url) for _ in range(60)]
        assert bench.api.get("/v1/designs", timeout=20).status_code == 200
        assert not any(request.done() for request in held)
        bench.worker().wait_until_decoding()
    assert all(bench.api.succeeded(response) for response in queued)
    assert bench.status(cancelled) == "cancelled"
    assert bench.metric("poolwise_decode_seconds_count") >= len(queued)
    assert bench.metric("poolwise_queue_wait_seconds_sum", kind="decode") > 0.1


def test_a_decode_that_raises_fails_with_a_reason_and_keeps_its_readout(bench):
    worker = bench.worker()
    failures = bench.metric("poolwise_job_failures_total", kind="decode")
    decode = bench.api.ended(bench.post(saboteur.RAISE))
    assert (decode["status"], decode["result"]) == ("failed", None)
    assert "RuntimeError" in decode["error"]["message"]
    assert "SECRET-SAMPLE" not in worker.log
    assert bench.api.succeeded(bench.api.post(f"/v1/readouts/{decode['readout_id']}/decodes"))
    for _ in range(2):
        assert bench.metric("poolwise_job_failures_total", kind="decode") == failures + 1


def test_a_hook_that_raises_fails_its_job_and_spares_the_other_hooks(bench):
    worker = bench.worker()
    with Receiver() as receiver:
        hook = bench.api.post("/v1/webhooks", json={"url": receiver.url}).json()
        decode = bench.api.ended(bench.post(saboteur.HOOK_RAISES))
        deliveries = bench.api.everything(
            f"/v1/webhooks/{hook['id']}/deliveries", decode_id=decode["id"]
        )
        bench.api.delete(f"/v1/webhooks/{hook['id']}")
    assert (decode["status"], decode["error"]["code"]) == ("failed", "internal_error")
    assert [delivery["event"]["type"] for delivery in deliveries] == ["decode.failed"]
    assert "SECRET-SAMPLE" not in worker.log
    assert bench.api.succeeded(bench.post())


def test_cancelling_a_running_decode_frees_its_process(bench):
    bench.worker()
    hung = bench.running(saboteur.HANG)
    behind = bench.post()
    assert bench.cancel(hung).json()["status"] == "cancelled"
    assert bench.api.succeeded(behind)
    assert bench.cancel(hung).json()["result"] is None


def test_a_decode_that_always_kills_its_process_fails_and_blocks_nothing(bench):
    bench.worker()
    poison, innocent = bench.post(saboteur.KILL_CHILD), bench.post()
    assert bench.api.ended(poison)["error"]["code"] == "worker_died"
    assert bench.api.succeeded(innocent)


@pytest.mark.slow
def test_a_killed_workers_children_end_and_another_worker_takes_its_jobs(bench):
    worker = bench.worker()
    slow = bench.running(saboteur.SLOW)
    children = psutil.Process(worker.popen.pid).children(recursive=True)
    worker.kill()
    eventually(lambda: children and all(map(has_ended, children)), 20)
    assert bench.status(slow) == "running"
    bench.worker()
    assert bench.api.succeeded(slow)["result"]["defectives"] == ["a"]


def test_finished_work_leaves_nothing_in_the_engines_tables(bench):
    bench.worker()
    bench.api.succeeded(bench.post())
    table = "workflow_status" if bench.lab.engine.name == "sqlite" else "dbos.workflow_status"
    eventually(lambda: not bench.lab.sql(f"SELECT 1 FROM {table}"), 30)


def test_sigterm_hands_back_a_decode_that_outlasts_the_grace(bench):
    worker = bench.worker()
    hung = bench.running(saboteur.HANG)
    assert worker.stop() == 0
    assert bench.status(hung) == "queued"
    assert bench.lab.sql("SELECT attempts FROM jobs WHERE id = :id", id=hung.json()["id"]) == [(0,)]
    assert bench.metric("poolwise_workers") == 0
    bench.cancel(hung)
