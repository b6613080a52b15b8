"""What goes wrong."""

import contextlib
import os
import signal
import time

import httpx


class Faults:
    def __init__(self, fleet, postgres, receiver):
        self.fleet, self.postgres, self.receiver = fleet, postgres, receiver

    def kill_api(self):
        self.fleet.apis[0].kill()

    def kill_worker(self):
        self.fleet.busy_worker().kill()

    def kill_child(self):
        _kill_child_of(self.fleet.busy_worker())

    def kill_worker_in_batch(self):
        self.fleet.dawdling_worker().kill()

    def kill_child_in_batch(self):
        _kill_child_of(self.fleet.dawdling_worker())

    def lose_worker(self):
        worker = self.fleet.busy_worker()
        with self.fleet.changing:
            self.fleet.workers.remove(worker)
        worker.kill()

    def restart_database(self):
        self.postgres.crash()
        api = self.fleet.apis[1]
        api.wait_until_up()
        for path in ("/readyz", "/v1/decodes"):
            assert httpx.get(api.url + path, timeout=60, trust_env=False).status_code == 503
        time.sleep(3)
        self.postgres.start()

    def break_receiver(self):
        # Batches end seldom, so one delivery may meet every failure, and it has only 11 tries.
        for path, failures in (("/decodes", 20), ("/batches", 5)):
            self.receiver.scripts[path] = [500] * failures + [204]


def _kill_child_of(worker):
    child = worker.events("process ready")[-1]["child_pid"]
    with contextlib.suppress(ProcessLookupError):
        os.kill(child, signal.SIGKILL)
