"""Batches taken through their rounds by requests that race each other on the two APIs.

No accepted amendment may be lost and no round made twice. Revisions only rise, the last results
are those of the whole history, and `batch.completed` arrives with their revision.
"""

import dataclasses
import itertools
import random
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor

import gt
import gt.rounds
from benchmarks.fault.fleet import PATIENCE_S, Caller
from tests.app import saboteur

DRIVERS = 3
PREVALENCE = 0.04
SAMPLES = [str(number) for number in range(1, 97)]
ASSAY = {"sensitivity": 0.99, "specificity": 0.995}
BODY = {
    "samples": SAMPLES,
    "prior": {"kind": "independent", "prevalence": PREVALENCE},
    "assay": ASSAY,
    "max_rounds": 3,
    "matrix": {"seed": saboteur.SLOW},
}


class Cohort:
    """One batch, and all that the service accepted for it."""

    def __init__(self, number, caller, threads):
        self.name, self.caller, self.threads = f"cohort-{number}", caller, threads
        self.random, self.keys = random.Random(number), itertools.count()
        self.infected = set(self.random.sample(SAMPLES, self.random.randint(2, 6)))
        made = caller.post("/v1/batches", BODY, self.name, number)
        assert made.status_code == 201, made.text
        self.batch = made.json()
        self.path = f"/v1/batches/{self.batch['id']}"
        #: Amendments by their reason, and plates by their round.
        self.amendments, self.plates = {}, {}
        self.rounds_made = self.rounds_refused = 0

    def run(self):
        amended_at_the_end = False
        while self.batch["status"] != "complete" or not amended_at_the_end:
            status = self.batch["status"]
            if status == "awaiting_readout":
                if self.together(self.plate(), *self.rival_amendments())[0] == 409:
                    self.plates.popitem()  # An amendment had its round withdrawn first.
            elif status == "needs_round":
                self.ask_for_round()
            else:
                # Only a decode that died with its worker, time and again, may hold it.
                held_by = {warning["code"] for warning in self.batch["warnings"]}
                assert status == "complete" or "decode_failed" in held_by, self.batch
                amended_at_the_end = status == "complete"
                self.together(*self.rival_amendments())
            self.await_decode()
        return self

    def plate(self):
        last = self.batch["rounds"][-1]
        y = [int(not self.infected.isdisjoint(pool["samples"])) for pool in last["pools"]]
        assert last["number"] not in self.plates, f"{self.path} has lost a plate"
        self.plates[last["number"]] = y
        return f"rounds/{last['number']}/readouts", {"y": y, "decoder": {"check_plate": False}}

    def rival_amendments(self):
        """Two that each change a result, and that disagree on one sample, so their order shows."""
        contested, confirmed, absent = self.random.sample(SAMPLES, 3)
        return [
            self.amendment(confirmed={contested: True, confirmed: confirmed in self.infected}),
            self.amendment(confirmed={contested: False}, absent=[absent]),
        ]

    def amendment(self, **said):
        reason = f"amendment {len(self.amendments)}"
        self.amendments[reason] = said
        return "amendments", said | {"reason": reason}

    def ask_for_round(self):
        """Of both APIs at once, and every other time against an amendment."""
        sample = self.random.choice(SAMPLES)
        rival = self.random.random() < 0.5
        rivals = [self.amendment(confirmed={sample: sample in self.infected})] if rival else []
        made = self.together(("rounds", {}), ("rounds", {}), *rivals).count(201)
        assert made == 1 or (rival and not made), f"{self.path}: {made} rounds at once"
        self.rounds_made += made
        self.rounds_refused += 2 - made

    def together(self, *requests):
        """Send them at one moment, to the two APIs in turn. Gives their statuses."""
        start = threading.Barrier(len(requests))

        def send(at, key, tail, body):
            start.wait()
            response = self.caller.post(f"{self.path}/{tail}", body, key, at)
            allowed = (201, 409) if tail == "rounds" else (202,)
            assert response.status_code in allowed or "withdrawn" in response.text, response.text
            return response.status_code

        sent = [
            self.threads.submit(send, at, f"{self.name}-{next(self.keys)}", *request)
            for at, request in enumerate(requests)
        ]
        return [each.result() for each in sent]

    def await_decode(self):
        deadline = time.monotonic() + PATIENCE_S
        while True:
            now = self.caller.get(self.path, next(self.keys), wait=1)
            assert now["revision"] >= self.batch["revision"], f"{self.path} went back"
            self.batch = now
            if now["status"] != "decoding":
                return
            assert time.monotonic() < deadline, f"{self.path} is stuck"

    def verify(self, announced):
        history = defaultdict(list)
        for item in (items := self.caller.get(f"{self.path}/history", 1)["items"]):
            history[item["kind"]].append(item)
        assert sorted(item["reason"] for item in history["amendment"]) == sorted(self.amendments)
        assert [item["round"] for item in history["readout"]] == list(self.plates)
        assert len(history["round"]) == self.rounds_made + 1
        # A round is made again only after an amendment, and before it has a plate.
        laid_out, again = 0, False
        for item in items:
            if item["kind"] == "round":
                assert item["round"] == laid_out + 1 or (again and item["round"] == laid_out), items
                laid_out = item["round"]
            if item["kind"] in ("round", "readout"):
                again, posted = False, item["kind"] == "readout"
            again |= item["kind"] == "amendment" and not posted

        # Read again: an overtaken decode may have ended since the batch was last seen.
        results = self.caller.get(f"{self.path}/results", 1)
        last = results["revision"]
        assert (results["status"], last) == ("complete", self.batch["revision"]), self.path
        assert [item["revision"] for item in history["results"]] == [*range(1, last + 1)]
        stored = [(line["result"], line["final"], line["basis"]) for line in results["items"]]
        assert stored == self.implied_by(items), f"{self.path} holds an older result"

        completed = [revision for revision, _ in announced[self.batch["id"]]]
        assert max(completed) == last and completed.count(last) == 1, (self.path, completed)

    def implied_by(self, history):
        """One decode of what was sent. Of the service's record it takes the order alone."""
        confirmed, absent, posted_since = {}, [], {}
        for item in history:
            if item["kind"] == "round":
                absent[item["round"] - 1 :] = [set()]
            elif item["kind"] == "readout":
                for numbers in posted_since.values():
                    numbers.add(item["round"])
            elif item["kind"] == "amendment":
                said = self.amendments[item["reason"]]
                for id in said.get("absent", ()):
                    for of_round in absent:
                        of_round.add(id)
                confirmed |= {int(id) - 1: verdict for id, verdict in said["confirmed"].items()}
                posted_since |= {int(id) - 1: set() for id in said["confirmed"]}
        rounds, pooled, missing = [], set(), set()
        for each, gone in zip(self.batch["rounds"], absent, strict=True):
            laid_out = [pool["samples"] for pool in each["pools"]]
            pools = [[int(id) - 1 for id in pool if id not in gone] for pool in laid_out]
            matrix = gt.Matrix.from_pools(len(SAMPLES), pools)
            rounds.append(gt.rounds.Round(matrix, self.plates.get(each["number"])))
            for pool, sign in zip(pools, self.plates.get(each["number"], ()), strict=False):
                later = len(pool) == 1 and each["number"] in posted_since.get(pool[0], ())
                if later and sign != confirmed[pool[0]]:
                    confirmed[pool[0]] = "inconclusive"
            pooled.update(*pools)
            missing.update(int(id) - 1 for id in gone)
        analyte = gt.rounds.Analyte(gt.independent(len(SAMPLES), PREVALENCE), gt.Assay(**ASSAY))
        settings = {field.name for field in dataclasses.fields(gt.rounds.Policy)} & set(self.batch)
        policy = gt.rounds.Policy(**{name: self.batch[name] for name in settings})
        found = gt.rounds.decode_rounds(
            analyte, rounds, policy, absent=sorted(missing - pooled), confirmed=confirmed
        )
        basis = [None if each == "none" else each for each in found.basis]
        return list(zip(found.result, found.final, basis, strict=True))


class Batches:
    """Drives several batches at once: without end at first, and then as many as it is allowed."""

    def __init__(self, fleet, receiver):
        self.fleet, self.receiver, self.caller = fleet, receiver, Caller(fleet)
        hook = {"url": receiver.url + "/batches", "events": ["batch.completed"]}
        fleet.apis[0].client.post("/v1/webhooks", json=hook).raise_for_status()
        self.cohorts, self._numbers, self._enough = [], itertools.count(), threading.Event()
        self._allowed = None
        self._threads = ThreadPoolExecutor(DRIVERS * 4)

    def allow(self, count):
        self._allowed = self._allowed or threading.Semaphore(0)
        self._allowed.release(count)

    def _drive(self):
        while not self._enough.is_set():
            if self._allowed is None or self._allowed.acquire(timeout=0.1):
                self.cohorts.append(Cohort(next(self._numbers), self.caller, self._threads).run())

    def __enter__(self):
        self._drivers = [self._threads.submit(self._drive) for _ in range(DRIVERS)]
        return self

    def __exit__(self, *_):
        self._enough.set()
        with self._threads:
            for driver in self._drivers:
                driver.result()

    def verify(self):
        announced = defaultdict(set)
        for request in self.receiver.at("/batches"):
            data = request.event["data"]
            announced[data["batch_id"]].add((data["revision"], request.headers["webhook-id"]))
        totals = Counter(batches=len(self.cohorts))
        for cohort in self.cohorts:
            cohort.verify(announced)
            totals.update(
                plates=len(cohort.plates),
                amendments=len(cohort.amendments),
                later_rounds=cohort.rounds_made,
                rounds_refused=cohort.rounds_refused,
                revisions=cohort.batch["revision"],
            )
        # The readouts have one design. A request that lost its race must leave none behind.
        designs = 1 + totals["batches"] + totals["later_rounds"]
        assert self.fleet.lab.sql("SELECT count(*) FROM designs") == [(designs,)]
        return totals
