"""Measures one `poolwise serve` with default settings and a key, on each database."""

import argparse
import json
import os
import random
import secrets
import statistics
import sys
import tempfile
import time
from collections import Counter

import sqlalchemy as sa

from app import db
from app.jobs.models import JobRow
from app.readouts.models import ReadoutRow
from benchmarks.load.clients import post_all
from benchmarks.plates import DESIGN, draw_readouts
from tests.app.harness import Lab, Server, eventually, free_port
from tests.app.postgres import PrivatePostgres, find_programs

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

    def rates(self):
        """Plates a second in each round: the bare route, acceptance, and end to end."""
        port = free_port()
        bare = Server(self.lab, [str(port)], {}, port, module="benchmarks.load.bare")
        bare.wait_until_up()
        rounds = []
        for seed in range(1, ROUNDS + 1):
            yardstick = self.post(bare, "/rows", seed)
            accepting = self.post(self.server, self.path, seed)
            whole = accepting + self.drain()
            rounds.append([self.plates / seconds for seconds in (yardstick, accepting, whole)])
        bare.close()
        return rounds

    def read_times(self):
        """The median seconds of each kind of read."""
        design, old, page = self.design["id"], self.old_design["id"], f"limit={PAGE}"
        decodes = self.lab.sql("SELECT id, readout_id FROM jobs WHERE design_id = :id", id=design)
        succeeded = f"/v1/decodes?{page}&status=succeeded"
        reads = {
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
        times = {name: [] for name in reads}
        for _ in range(100):
            for name, path in reads.items():
                times[name].append(self.api.get(path()).raise_for_status().elapsed.total_seconds())
        return {name: statistics.median(taken) for name, taken in times.items()}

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


def spread(values, form):
    middle = statistics.median(values)
    return f"{middle:{form}} ({min(values):{form}}–{max(values):{form}})"


def measure(postgres, arguments):
    with tempfile.TemporaryDirectory() as folder, Lab(folder, postgres) as lab:
        run = Run(lab, arguments.plates)
        idle = run.idle_latency()
        few = run.read_times()
        bare, accepted, decoded = zip(*run.rates(), strict=True)
        run.fill(arguments.stored)
        many = run.read_times()
        errors = run.errors()
    ratios = [ours / theirs for ours, theirs in zip(accepted, bare, strict=True)]
    slow = statistics.quantiles(idle, n=20)[-1]
    return errors, {
        "errors": str(errors),
        "bare route, rows a second": spread(bare, ".0f"),
        "readouts accepted a second, while decoding": spread(accepted, ".0f"),
        "accepted ÷ bare": spread(ratios, ".2f"),
        "plates decoded a second, end to end": spread(decoded, ".0f"),
        "idle answer, median and 95th percentile, ms": (
            f"{1000 * statistics.median(idle):.0f}, {1000 * slow:.0f}"
        ),
        **{
            f"reading {name}: ms with {IDLE_PLATES + PAGE} and {arguments.stored:,} stored": (
                f"{1000 * few[name]:.1f}, {1000 * many[name]:.1f} (×{many[name] / few[name]:.2f})"
            )
            for name in few
        },
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--database", choices=["sqlite", "postgresql"])
    parser.add_argument("--plates", type=int, default=2000, help="posted in each of three rounds")
    parser.add_argument("--stored", type=int, default=100_000)
    arguments = parser.parse_args()
    columns = {}
    if arguments.database != "postgresql":
        columns["SQLite"] = measure(None, arguments)
    if arguments.database == "postgresql" or (arguments.database is None and find_programs()):
        with PrivatePostgres() as server:
            columns["PostgreSQL"] = measure(server.url, arguments)
    tables = [table for _, table in columns.values()]
    print(f"16 clients, 384 × 48 noiseless plates, {os.cpu_count()} cores; median (range)\n")
    print("| |", " | ".join(columns), "|\n|---|" + "---|" * len(columns))
    for name in tables[0]:
        print(f"| {name} |", " | ".join(table[name] for table in tables), "|")
    sys.exit(any(errors for errors, _ in columns.values()))


if __name__ == "__main__":
    main()
