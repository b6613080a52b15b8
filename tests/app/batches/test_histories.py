"""Random histories of posts, discards and amendments, held against the truth."""

import random

import pytest

from tests.app.batches.bench import PERFECT, Bench

SAMPLES = [f"s{number}" for number in range(1, 37)]
CONTROLS = {"H12": "positive", "A1": "negative"}


class Day:
    """Every plate that is left to count is right. Whatever else is said is taken back."""

    def __init__(self, api, seed):
        self.random = random.Random(seed)
        self.infected = set(self.random.sample(SAMPLES, self.random.randint(1, 3)))
        self.bench = Bench(
            api,
            {"samples": SAMPLES, "prior": {"kind": "independent", "prevalence": 0.04}},
            assay=PERFECT,
            matrix={"seed": seed},
            plate={"controls": "auto"},
            max_rounds=self.random.choice([2, 3]),
            release=self.random.choice(["as_cleared", "when_complete"]),
        )

    def state(self):
        lines = self.bench.lines().values()
        results = [(line["result"], line["final"], line["basis"]) for line in lines]
        return self.bench.status, [each["status"] for each in self.bench.batch["rounds"]], results

    def lies(self):
        members = sorted({id for pool in self.bench.pools() for id in pool["samples"]})
        sample, other = self.random.choice(members), self.random.choice(SAMPLES)
        own = next(pool["number"] for pool in self.bench.pools() if sample in pool["samples"])
        return [
            {"absent": [sample]},
            {"confirmed": {other: other not in self.infected}},
            {"corrections": [{"sample": sample, "remove": [own]}]},
        ]

    def go_on(self):
        if self.bench.status == "needs_round":
            self.bench.next_round()
        elif self.bench.status == "awaiting_readout":
            self.bench.post(y=self.bench.signs(self.infected), controls=CONTROLS)

    def post_a_failed_plate_and_discard_it(self):
        before, y = self.state(), [self.random.randint(0, 1) for _ in self.bench.pools()]
        self.bench.post(y=y, controls=CONTROLS | {"H12": 0}, **self.random.choice(self.lies()))
        assert self.bench.status == "held"
        self.check()
        self.bench.amend(discard_round=len(self.bench.batch["rounds"]))
        assert self.state() == before

    def amend_wrongly_and_undo_it(self):
        before, rounds = self.state(), self.bench.batch["rounds"]
        options = self.lies()
        options[-1]["corrections"][0]["round"] = len(rounds)
        options += [{"discard_round": each["number"]} for each in rounds if each["readout_ids"]]
        self.bench.amend(**self.random.choice(options))
        items = self.bench.api.get(f"{self.bench.path}/history").json()["items"]
        self.bench.amend(undo=max(each["sequence"] for each in items if each["reason"]))
        assert self.state() == before

    def confirm_rightly(self):
        sample = self.random.choice(SAMPLES)
        self.bench.amend(confirmed={sample: sample in self.infected})

    def check(self):
        for id, line in self.bench.lines().items():
            if line["final"]:
                assert line["result"] == ("positive" if id in self.infected else "negative")
        severities = {each["severity"] for each in self.bench.batch["warnings"]}
        assert ("blocking" in severities) == (self.bench.status == "held")


@pytest.mark.parametrize("seed", range(8))
def test_no_final_result_is_wrong_and_whatever_is_taken_back_leaves_no_trace(api, seed):
    day = Day(api, seed)
    slips = day.post_a_failed_plate_and_discard_it, day.amend_wrongly_and_undo_it
    for _ in range(10):
        day.random.choice([day.go_on, day.go_on, day.confirm_rightly, *slips])()
        day.check()
    for _ in range(6):
        day.go_on()
    day.check()
    assert (day.bench.status, day.bench.having("positive")) == ("complete", day.infected)
