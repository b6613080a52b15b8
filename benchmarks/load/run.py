"""One `poolwise serve` with default settings and a key, and the loads that are put on it."""

import json
import random
import secrets
import time
from collections import Counter

import sqlalchemy as sa

from app.core import db
from app.core.jobs.models import JobRow
from app.readouts.models import ReadoutRow
from benchmarks.load.clients import post_all
from benchmarks.load.processor import seconds_by_role
from benchmarks.plates import DESIGN, draw_readouts
from tests.app.harness import Server, eventually, free_port

ROUNDS = 3
IDLE_PLATES = 100
PAGE = 20


class Run:
    def __init__(self, lab, plates):
        self.lab, self.plates, self.statuses = lab, plates, Counter()
        self.key = secrets.token_hex(32)
        # An empty value restores the default that the harness lowers.
        self.server = lab.serve(first_key=self.key, decode_processes="")
        self.api = self.server.client
        self.api.headers["Authorization"] = f"Bearer {self.key}"
        self.design = self.api.design(DESIGN)
        # Its decodes are the oldest, so a query that scans from the newest shows up.
        self.old_design = self.api.design(samples=["old"], matrix={"pools": [["old"]]})
        self.path = f"/v1/designs/{self.design['id']}/readouts"
        self.server.wait_until_decoding()
        for _ in range(PAGE):
            self.api.decode(self.old_design, y=[0])

    def idle_latency(self):
        """Seconds from posting a plate to holding its result, with nothing else going on."""
        times = []
        for y in draw_readouts(self.design, IDLE_PLATES, seed=0):
            # A random pause keeps the posts out of step with the worker's polling.
            time.sleep(random.uniform(0, 0.05))
            started = time.perf_counter()
            self.api.decode(self.design, y=y)
            times.append(time.perf_counter() - started)
        return times

    def post(self, server, path, seed):
        readouts = draw_readouts(self.design, self.plates, seed)
        bodies = [json.dumps({"y": y}).encode() for y in readouts]
        seconds, statuses = post_all(server.port, path, bodies, self.key)
        self.statuses += statuses
        return seconds

    def drain(self):
        started = time.perf_counter()
        busy = (
            "SELECT 1 FROM jobs WHERE kind = 'decode' AND status IN ('queued', 'running') LIMIT 1"
        )
        eventually(lambda: not self.lab.sql(busy), 1200, every=0.2)
        return time.perf_counter() - started

    def rates(self, database_pid):
        """Plates a second in each round (bare, accepted, end to end), and CPU seconds a plate."""
        port = free_port()
        bare = Server(self.lab, [str(port)], {}, port, module="benchmarks.load.bare")
        bare.wait_until_up()
        rounds, spent = [], Counter()
        for seed in range(1, ROUNDS + 1):
            yardstick = self.post(bare, "/rows", seed)
            spent.subtract(seconds_by_role(self.server, database_pid))
            accepting = self.post(self.server, self.path, seed)
            whole = accepting + self.drain()
            spent.update(seconds_by_role(self.server, database_pid))
            rounds.append([self.plates / seconds for seconds in (yardstick, accepting, whole)])
        bare.close()
        return rounds, {role: seconds / (ROUNDS * self.plates) for role, seconds in spent.items()}

    def reads(self):
        """By kind of read, a function that gives a path to get."""
        design, old, page = self.design["id"], self.old_design["id"], f"limit={PAGE}"
        decodes = self.lab.sql("SELECT id, readout_id FROM jobs WHERE design_id = :id", id=design)
        succeeded = f"/v1/decodes?{page}&status=succeeded"
        return {
            "a decode": lambda: f"/v1/decodes/{random.choice(decodes).id}",
            "a readout": lambda: f"/v1/readouts/{random.choice(decodes).readout_id}",
            "the newest decodes": lambda: f"/v1/decodes?{page}",
            "decodes by status": lambda: f"/v1/decodes?{page}&status=failed",
            "an old design's decodes": lambda: f"{succeeded}&design_id={old}",
            "a design's readouts": lambda: f"/v1/designs/{design}/readouts?{page}",
            "an old sample's results": lambda: f"/v1/results?{page}&sample_id=old",
            "a common sample's results": lambda: f"/v1/results?{page}&sample_id=17",
            "the home page": lambda: "/",
        }

    def fill(self, total):
        """Copy stored decodes and their readouts under new ids, until there are `total`."""
        jobs, readouts = JobRow.__table__, ReadoutRow.__table__
        query = sa.select(jobs).where(jobs.c.design_id == self.design["id"])
        with self.lab.engine.begin() as connection:
            models = connection.execute(query.limit(1000)).mappings().all()
            sources = {row.id: row._mapping for row in connection.execute(sa.select(readouts))}
            missing = total - len(sources)
            for start in range(0, missing, len(models)):
                copies = [(job, db.new_id("rdo")) for job in models[: missing - start]]
                connection.execute(
                    readouts.insert(), [{**sources[job.readout_id], "id": id} for job, id in copies]
                )
                connection.execute(
                    jobs.insert(),
                    [{**job, "id": db.new_id("dec"), "readout_id": id} for job, id in copies],
                )
        if self.lab.engine.name == "postgresql":
            # Autovacuum would have done this while the rows came in.
            self.lab.sql("ANALYZE")

    def errors(self):
        [(unfinished,)] = self.lab.sql("SELECT count(*) FROM jobs WHERE status <> 'succeeded'")
        return unfinished + sum(n for status, n in self.statuses.items() if status != 202)
