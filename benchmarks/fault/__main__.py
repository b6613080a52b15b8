"""Posts readouts and drives batches on two APIs, three workers and PostgreSQL, and kills them all.

`readouts.py` and `batches.py` say what must hold.
"""

import argparse
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

from benchmarks.fault.batches import Batches
from benchmarks.fault.faults import Faults
from benchmarks.fault.fleet import Fleet
from benchmarks.fault.readouts import Readouts
from tests.app.harness import Lab
from tests.app.postgres import PrivatePostgres
from tests.app.receiver import Receiver

POSTERS = 8


def in_turn(faults, repeats):
    each_time = [
        faults.kill_api,
        faults.kill_worker,
        faults.kill_child,
        faults.restart_database,
        faults.break_receiver,
    ]
    return [*each_time, faults.lose_worker, *each_time * (repeats - 1)]


def run(repeats, readouts_a_fault, batches_a_fault):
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
        readouts, faults = Readouts(fleet, receiver), Faults(fleet, postgres, receiver)
        for worker in fleet.workers:
            worker.wait_until_decoding()

        def announce(fault):
            print(f"{time.monotonic() - started:4.0f} s: {fault.__name__}", flush=True)

        aimed = [faults.kill_worker_in_batch, faults.kill_child_in_batch] * repeats
        struck = [*in_turn(faults, repeats), readouts.poison]
        with Batches(fleet, receiver) as batches:
            for fault in aimed:
                announce(fault)
                fault()
            for number, fault in enumerate(struck):
                announce(fault)
                batches.allow(batches_a_fault)
                readouts.strike(number, fault, readouts_a_fault, posters)
        fleet.settle("jobs", "status IN ('queued', 'running')")
        fleet.settle("webhook_deliveries", "status = 'pending'")
        assert not lab.sql("SELECT id FROM webhook_deliveries WHERE status <> 'delivered'")
        ends, totals = readouts.verify(), batches.verify()
        repeated = dict(lab.sql("SELECT kind, count(*) FROM jobs WHERE attempts > 1 GROUP BY kind"))
        assert repeated.keys() == {"decode", "batch"}, f"the faults missed some work: {repeated}"
        print(
            f"\n{len(readouts.accepted):,} readouts accepted through {len(aimed + struck)} faults"
            f" in {time.monotonic() - started:.0f} s; none lost, none stored twice, each announced."
            f"\nEnds: {dict(ends)}. Answers to posts: {dict(readouts.caller.answers)}.\n"
            f"Each batch ended with the results of its whole history: {dict(totals)}.\n"
            f"Answers to their posts: {dict(batches.caller.answers)}.\n"
            f"Jobs started more than once: {repeated}. Restarts: {dict(fleet.restarts)}.\n"
            f"Webhook requests received: {len(receiver.received):,}."
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="1,000 readouts rather than 10,000")
    run(*((1, 150, 1) if parser.parse_args().short else (5, 375, 3)))
