"""Batches driven over HTTP by a simulated lab that knows the truth, and that sometimes slips."""

import argparse
import itertools
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import gt
from app.labfiles.wells import all_wells, parse_well
from benchmarks.batches.replay import FILE
from benchmarks.decoder.report import print_table
from benchmarks.real_plates import CUTOFF, Instrument, have_real_cts, real_cts
from tests.app.harness import Api, Lab

#: Samples, prevalence and rounds. The planner chooses the pools.
COHORTS = ((96, 0.05, 2), (384, 0.01, 2), (192, 0.03, 3), (372, 0.015, 2))
HOUSEHOLDS, ATTACK_RATE = 372, 0.6
MODES = ("Cts, with `assay.ct`", "Cts", "by sign")
MOVES = ("shifted", "turned")
SLIPS = (*MOVES, "two wells swapped", "another cohort's")
SENT = ("sent as JSON", "sent as a whole plate's file", "sent as JSON, with automatic controls")
REAL_GUESS = 0.015
CONTROL_CT, EARLY_CT = 25.0, 32
EARLY = f"those that put a Ct under {EARLY_CT} into a negative pool"
HELD = ["readings", "held", "held, where no well lost a strong positive"]


@dataclass
class History:
    """One batch. `slip` strikes the plate of `slip_round`, which is sent as a file or as JSON."""

    seed: int
    mode: str
    slip: str | None = None
    slip_round: int = 1
    controls: bool = False
    #: After which the lab stops.
    last_round: int | None = None
    as_file: bool = False
    wave: str = "first"
    #: A real cohort's positives, as a mask, in place of a simulated one.
    real: np.ndarray | None = None
    #: What came of it.
    changed: bool = False
    #: Whether the slip put an early Ct into a pool that was negative.
    early: bool = False
    statuses: list[str] = field(default_factory=list)
    wrong: bool = False
    lost_in_a_failed_well: bool = False

    def play(self, api: Api) -> "History":
        self.rng = np.random.default_rng(self.seed)
        size, prevalence, rounds = COHORTS[self.seed % len(COHORTS)]
        if self.real is not None:
            size, prevalence, rounds = len(self.real), REAL_GUESS, 2 + self.seed % 2
        groups = np.repeat(np.arange(size), self.rng.integers(1, 6, size))[:size]
        self.truth = gt.independent(size, prevalence)
        body: dict[str, Any] = {"prior": {"kind": "independent", "prevalence": prevalence}}
        samples: list[Any] = [str(sample) for sample in range(size)]
        if size == HOUSEHOLDS:
            rate = prevalence / ATTACK_RATE
            self.truth = gt.groups(groups.tolist(), group_rate=rate, attack_rate=ATTACK_RATE)
            samples = [{"id": id, "group": int(groups[int(id)])} for id in samples]
            body = {"prior": body["prior"] | {"kind": "recent"}, "series": f"series {self.seed}"}
        body |= {"samples": samples, "max_rounds": rounds, "matrix": {"seed": self.seed}}
        body |= {"assay": {"ct": {}}} if self.mode == MODES[0] else {}
        body |= {"plate": {"controls": "auto"}} if self.controls else {}
        self.positives, self.own_cts = self._draw()
        #: The positives that the slip took a positive pool from, and those later tested alone.
        self.lost, self.retested = np.zeros((2, size), np.bool_)
        batch = api.post("/v1/batches", json=body).raise_for_status().json()
        path = f"/v1/batches/{batch['id']}"
        while batch["status"] in ("awaiting_readout", "needs_round"):
            if batch["status"] == "needs_round":
                batch = api.post(f"{path}/rounds").raise_for_status().json()
            batch = self._post(api, path, batch["rounds"][-1])
            self.statuses.append(batch["status"])
            if len(self.statuses) == self.last_round:
                break
        results = np.array([line["result"] for line in api.get(f"{path}/results").json()["items"]])
        infected = np.isin(np.arange(size), self.positives)
        wrong = ((results == "negative") & self.lost) | ((results == "positive") & ~infected)
        # A single test that fails or strays does so with no slip in round 1.
        self.wrong = bool((wrong & ~self.retested).any())
        api.delete(path).raise_for_status()
        return self

    def _draw(self) -> tuple[np.ndarray, np.ndarray]:
        positives = self.truth.sample(self.rng) if self.real is None else self.real.nonzero()[0]
        return positives, self.rng.choice(real_cts(self.wave), len(positives))

    def _post(self, api: Api, path: str, round: dict[str, Any]) -> dict[str, Any]:
        pools, number = round["pools"], round["number"]
        matrix = gt.Matrix.from_pools(len(self.lost), [list(map(int, p["samples"])) for p in pools])
        places = tuple(np.array([(p["plate"] - 1, *parse_well(p["well"])) for p in pools]).T)
        layout = api.get(f"/v1/designs/{round['design_id']}").json()["plate"]["controls"]

        def plates(cts: np.ndarray) -> np.ndarray:
            grid = np.full((places[0].max() + 1, 8, 12), np.nan)
            grid[places] = cts
            for well in layout["positive"]:
                grid[:, *parse_well(well)] = CONTROL_CT
            return grid

        right = Instrument().read(matrix, self.positives, self.own_cts, self.rng)
        grid = plates(right)
        if self.slip and number == self.slip_round:
            other = Instrument().read(matrix, *self._draw(), self.rng)
            grid = plates(other) if self.slip == SLIPS[3] else self._moved(grid, places)
            self.changed = bool(((grid[places] < CUTOFF) != (right < CUTOFF)).any())
            self.early = bool(((grid[places] < EARLY_CT) & ~(right < CUTOFF)).any())
            taken = matrix.count_pools((right < CUTOFF) & ~(grid[places] < CUTOFF)) > 0
            self.lost[self.positives] = taken[self.positives]
        strong = self.positives[self.own_cts < 30]
        self.lost_in_a_failed_well |= bool((np.isnan(right) & (matrix.outcome(strong) == 1)).any())
        self.retested |= (number > 1) & (matrix.count_pools(matrix.pool_sizes == 1) > 0)
        here = f"{path}/rounds/{number}/readouts"
        controls = [*layout["positive"], *layout["negative"]]
        self._send(api, here, grid, places, controls).raise_for_status()
        return api.get(path, params={"wait": 60}).json()

    def _moved(self, grid: np.ndarray, places: tuple[np.ndarray, ...]) -> np.ndarray:
        if self.slip == "turned":
            return grid[:, ::-1, ::-1]
        if self.slip == "shifted":
            down, right = [(0, 1), (0, -1), (1, 0), (-1, 0)][self.rng.integers(4)]
            wide = np.pad(grid, ((0, 0), (1, 1), (1, 1)), constant_values=np.nan)
            return wide[:, 1 - down : 9 - down, 1 - right : 13 - right]
        cts = grid[places]
        positive, negative = np.flatnonzero(cts < CUTOFF), np.flatnonzero(~(cts < CUTOFF))
        if positive.size and negative.size:
            pair = [self.rng.choice(positive), self.rng.choice(negative)]
            cts[pair] = cts[pair[::-1]]
        grid[places] = cts
        return grid

    def _send(self, api: Api, path: str, grid: np.ndarray, places: Any, controls: list[str]) -> Any:
        def value(ct: float) -> Any:
            if self.mode == "by sign":
                return "positive" if ct < CUTOFF else "negative"
            return "Undetermined" if np.isnan(ct) else round(float(ct), 3)

        if self.as_file and len(grid) == 1:
            rows = (f"{well},{value(grid[0, *well])}\n" for well in all_wells(96))
            heading = "Well,Result\n" if self.mode == "by sign" else "Well,Ct\n"
            content = f"* Run = {path}\n\n{heading}{''.join(rows)}"
            return api.post(f"{path}/file", content=content, params={"wait": 60})
        body: dict[str, Any] = {
            "y" if self.mode == "by sign" else "ct": [*map(value, grid[places])]
        }
        if controls:
            wells = itertools.product(range(len(grid)), controls)
            body["controls"] = {f"{n + 1}:{w}": value(grid[n, *parse_well(w)]) for n, w in wells}
        return api.post(path, json=body, params={"wait": 60})


def share(histories: Iterable[History], holds: Callable[[History], bool]) -> str:
    outcomes = [holds(each) for each in histories]
    return f"{sum(outcomes)} of {len(outcomes)} ({np.mean(outcomes):.1%})" if outcomes else ""


def slips(play: Callable[..., list[History]], count: int) -> None:
    """Slips in round 1 that change a reading: complete and wrong."""
    _slips(play, count // 5, "first")


def strong_slips(play: Callable[..., list[History]], count: int) -> None:
    """The same with the second wave's Cts, of which few are weak."""
    _slips(play, count * 3 // 10, "second")


def _slips(play: Callable[..., list[History]], count: int, wave: str) -> None:
    played = defaultdict(list)
    kinds = list(itertools.product(MODES, SLIPS, SENT))
    cases = itertools.product(range(count), enumerate(kinds))
    made = (
        History(1000 * at + n, mode, slip, 1, sent == SENT[2], None, sent == SENT[1], wave)
        for n, (at, (mode, slip, sent)) in cases
    )
    for each in play(made):
        sent = SENT[each.as_file + 2 * each.controls]
        for row in (each.slip, sent, "all", *[EARLY] * each.early) if each.changed else ():
            played[row, each.mode].append(each)
    rows = [*SLIPS, *SENT, "all", EARLY]

    def silent(each: History) -> bool:
        return each.statuses[-1] == "complete" and each.wrong

    print_table(
        ["slip", *MODES], ([r, *(share(played[r, m], silent) for m in MODES)] for r in rows)
    )


def truthful(play: Callable[..., list[History]], count: int) -> None:
    """Batches with no slip."""
    rows = []
    for at, mode in enumerate(MODES):
        every = play(History(100_000 * (at + 1) + n, mode) for n in range(3 * count))
        homes = range(100_000 * at + 500_003, 100_000 * at + 500_003 + 8 * count, len(COHORTS))
        plates = [each for each in every if each.truth.kind == "groups"]
        plates += play(History(seed, mode, last_round=1) for seed in homes)
        rows.append([*_held(every), share(plates, lambda each: each.statuses[0] == "held")])
    print_table([*HELD, "household plates rejected"], rows)


def real(play: Callable[..., list[History]], count: int) -> None:
    """A real lab's cohorts with no slip, under a prior that knows nothing of their clusters."""
    masks = [np.array(list(line)) == "1" for line in FILE.read_text().split()][: 4 * count]
    rows = []
    for mode, controls in ((MODES[1], "auto"), (MODES[2], "auto"), (MODES[1], "none")):
        made = (History(n, mode, controls=controls == "auto", real=m) for n, m in enumerate(masks))
        rows.append([controls, *_held(play(made))])
    print_table(["controls", *HELD], rows)


def _held(every: list[History]) -> list[str]:
    intact = [each for each in every if not each.lost_in_a_failed_well]
    shares = (share(own, lambda each: each.statuses[-1] == "held") for own in (every, intact))
    return [every[0].mode, *shares]


def controls(play: Callable[..., list[History]], count: int) -> None:
    """Turned and shifted plates that count, with automatic controls."""
    rows = []
    for number, slip in itertools.product((1, 2), MOVES):
        made = (
            History(900_000 + 1000 * number + n, MODES[1 + n // 4 % 2], slip, number, True, number)
            for n in range(count // 2 + count % 2)
        )
        reached = [each for each in play(made) if len(each.statuses) == number]
        reached = [each for each in reached if number == 1 or each.statuses[0] != "held"]
        rows.append([number, slip, share(reached, lambda each: each.statuses[-1] != "held")])
    print_table(["round", "slip", "counted"], rows)


def main() -> None:
    parts = {part.__name__: part for part in (real, truthful, slips, strong_slips, controls)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.histories", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--scale", type=float, default=1.0, help="the share of batches to run")
    arguments = parser.parse_args()
    if not have_real_cts():
        print("Skipped: the public lab data are not here.")
        return
    with (
        tempfile.TemporaryDirectory() as folder,
        Lab(folder, decode_processes=2) as lab,
        ThreadPoolExecutor(3) as threads,
    ):
        api = lab.serve().client

        def play(histories: Iterable[History]) -> list[History]:
            return list(threads.map(lambda each: each.play(api), histories))

        for name in arguments.parts or parts:
            print(f"\n## {parts[name].__doc__}", flush=True)
            parts[name](play, max(1, int(80 * arguments.scale)))


if __name__ == "__main__":
    main()
