"""Measures the service on each database, and prints one table."""

import argparse
import os
import statistics
import sys
import tempfile
from collections import defaultdict

import psutil

from benchmarks.load.processor import stolen_share
from benchmarks.load.run import IDLE_PLATES, PAGE, Run
from tests.app.harness import Lab
from tests.app.postgres import PrivatePostgres, find_programs

READS = 100


def spread(values, form):
    middle = statistics.median(values)
    return f"{middle:{form}} ({min(values):{form}}–{max(values):{form}})"


def read_times(*runs):
    """By kind of read, each run's median seconds. They take turns, so drift hits all alike."""
    reads, times = [run.reads() for run in runs], defaultdict(list)
    for name in [*reads[0]] * READS:
        answers = [run.api.get(paths[name]()) for run, paths in zip(runs, reads, strict=True)]
        times[name].append([each.raise_for_status().elapsed.total_seconds() for each in answers])
    return {
        name: [statistics.median(column) for column in zip(*rows, strict=True)]
        for name, rows in times.items()
    }


def measure(postgres, arguments):
    url, before = postgres and postgres.url, psutil.cpu_times()
    with tempfile.TemporaryDirectory() as folder, Lab(f"{folder}/full", url) as lab:
        run = Run(lab, arguments.plates)
        idle = run.idle_latency()
        rounds, spent = run.rates(postgres and postgres.pid)
        run.fill(arguments.stored)
        with Lab(f"{folder}/small", url) as small_lab:
            small = Run(small_lab, arguments.plates)
            small.idle_latency()
            reads = read_times(small, run)
        errors = run.errors()
    bare, accepted, decoded = zip(*rounds, strict=True)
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
                f"{1000 * few:.1f}, {1000 * many:.1f} (×{many / few:.2f})"
            )
            for name, (few, many) in reads.items()
        },
        "processor time withheld by the host": f"{stolen_share(before):.0%}",
        **{f"processor ms a plate: {role}": f"{1000 * each:.1f}" for role, each in spent.items()},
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
            columns["PostgreSQL"] = measure(server, arguments)
    tables = [table for _, table in columns.values()]
    print(f"16 clients, 384 × 48 noiseless plates, {os.cpu_count()} cores; median (range)\n")
    print("| |", " | ".join(columns), "|\n|---|" + "---|" * len(columns))
    for name in tables[-1]:
        print(f"| {name} |", " | ".join(table.get(name, "") for table in tables), "|")
    sys.exit(any(errors for errors, _ in columns.values()))


if __name__ == "__main__":
    main()
