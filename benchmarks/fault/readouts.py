"""Every readout that got a 202 must end with one stored result, and its webhook must arrive."""

from collections import Counter, defaultdict

import gt
from benchmarks.fault.fleet import PATIENCE_S, Caller
from benchmarks.plates import DESIGN, PREVALENCE, draw_readouts, matrix_of
from tests.app import saboteur
from tests.app.harness import eventually


class Readouts:
    def __init__(self, fleet, receiver):
        self.fleet, self.receiver, self.caller = fleet, receiver, Caller(fleet)
        api = fleet.apis[0].client
        api.post("/v1/webhooks", json={"url": receiver.url + "/decodes"}).raise_for_status()
        self.design = api.design(DESIGN)
        #: By decode id, the readout that got a 202 with it.
        self.accepted = {}

    def post(self, key, y, seed=0):
        path = f"/v1/designs/{self.design['id']}/readouts"
        response = self.caller.post(path, {"y": y, "decoder": {"seed": seed}}, key, hash(key))
        assert response.status_code == 202, response.text
        self.accepted[response.json()["id"]] = (y, seed)

    def poison(self):
        for seed in (saboteur.KILL_WORKER, saboteur.KILL_CHILD):
            self.post(f"poison-{seed}", [0] * 48, seed)

    def strike(self, number, fault, count, posters):
        """Cause the fault once a third of `count` readouts has been accepted."""
        before = len(self.accepted)
        # One decode is slow, so that some job is surely running at the fault.
        posts = [
            posters.submit(self.post, f"{number}-{at}", y, saboteur.SLOW * (at == count // 3))
            for at, y in enumerate(draw_readouts(self.design, count, seed=number))
        ]
        eventually(lambda: len(self.accepted) >= before + count // 3, PATIENCE_S, every=0.005)
        fault()
        for post in posts:
            post.result()
        self.fleet.settle("jobs", "status = 'queued' AND kind = 'decode'")

    def verify(self):
        lab, api = self.fleet.lab, self.fleet.apis[1].client
        decodes = api.everything("/v1/decodes", limit=200)
        assert sorted(decode["id"] for decode in decodes) == sorted(self.accepted)
        stored = lab.sql(
            "SELECT count(*) FROM readouts WHERE design_id = :id", id=self.design["id"]
        )
        assert stored == [(self.caller.answers[202],)]
        # A delivery is made in the transaction that stores a result, so it counts those stores.
        announced = defaultdict(set)
        for request in self.receiver.at("/decodes"):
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
