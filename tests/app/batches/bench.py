"""A lab that takes batches through their rounds, and knows who is infected."""

import itertools

PERFECT = {"sensitivity": 1.0, "specificity": 1.0}
#: Sixteen samples in four of Dorfman's pools: s1 to s4 in A1, s5 to s8 in A2, and so on.
DORFMAN = {
    "samples": [f"s{number}" for number in range(1, 17)],
    "prior": {"kind": "independent", "prevalence": 0.02},
    "matrix": {"method": "dorfman", "pool_size": 4},
}
_runs = itertools.count()


class Bench:
    def __init__(self, api, body=DORFMAN, **changes):
        self.api = api
        self.batch = self._took(api.post("/v1/batches", json=body | changes), 201)
        self.path = f"/v1/batches/{self.batch['id']}"

    def _took(self, response, status):
        assert response.status_code == status, response.text
        self.batch = response.json()
        while self.batch["status"] == "decoding":
            self.batch = self.api.get(response.headers["Location"], params={"wait": 60}).json()
        return self.batch

    @property
    def status(self):
        return self.batch["status"]

    @property
    def warnings(self):
        return {each["code"]: each["message"] for each in self.batch["warnings"]}

    def pools(self, number=None):
        return self.batch["rounds"][(number or 0) - 1]["pools"]

    def signs(self, infected, number=None):
        return [int(not set(infected).isdisjoint(pool["samples"])) for pool in self.pools(number)]

    def export(self, infected, number=None, **more_wells):
        """A qPCR file, unlike any other. `infected` is by target."""
        rows = [
            f"{pool['well']},{target},{26.5 if lit else 'Undetermined'}\n"
            for target, ids in infected.items()
            for pool, lit in zip(self.pools(number), self.signs(ids, number), strict=True)
        ]
        rows += [f"{well},{t},{ct}\n" for t in infected for well, ct in more_wells.items()]
        return f"* Run = {self.batch['id']} {next(_runs)}\n\nWell,Target,Ct\n" + "".join(rows)

    def readouts(self, number=None):
        return f"{self.path}/rounds/{number or len(self.batch['rounds'])}/readouts"

    def post(self, number=None, **body):
        return self._took(self.api.post(self.readouts(number), json=body, params={"wait": 60}), 202)

    def post_file(self, content, number=None, **options):
        path, query = f"{self.readouts(number)}/file", options | {"wait": 60}
        return self._took(self.api.post(path, content=content, params=query), 202)

    def amend(self, reason="A slip at the bench.", **body):
        path, body = f"{self.path}/amendments", body | {"reason": reason}
        return self._took(self.api.post(path, json=body, params={"wait": 60}), 202)

    def next_round(self):
        return self._took(self.api.post(f"{self.path}/rounds"), 201)

    def finish(self, infected):
        while self.status != "complete":
            if self.status == "needs_round":
                self.next_round()
            assert self.status == "awaiting_readout", self.batch["warnings"]
            self.post(y=self.signs(infected))
        return self

    def lines(self, analyte="default"):
        items = self.api.get(f"{self.path}/results").json()["items"]
        return {line["sample_id"]: line for line in items if line["analyte"] == analyte}

    def having(self, result, analyte="default"):
        return {id for id, line in self.lines(analyte).items() if line["result"] == result}
