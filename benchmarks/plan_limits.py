"""The CPU that the costliest legal requests take in the API process. It fails above 10 s.

python -m benchmarks.plan_limits [WORD ...]    only the corners whose names hold one of the words
"""

import json
import random
import secrets
import sys
import tempfile
from collections.abc import Callable, Iterator
from typing import Any

import psutil

from tests.app.harness import Api, Lab

LIMIT_S = 10
SAMPLES, POOLS = 100_000, 10_000
PLAN, DESIGN, FIT = "/v1/plans", "/v1/designs", "/v1/priors/fit"
Body = dict[str, Any]


def independent(prevalence: float | list[float]) -> Body:
    return {"kind": "independent", "prevalence": prevalence}


def runs(prevalence: float, mean_run: float) -> Body:
    return {"kind": "gilbert_elliott", "prevalence": prevalence, "mean_run": mean_run}


def chain(order: int, *tables: tuple[float, float]) -> Body:
    """Each table is the chance of a positive after a negative, and after a positive."""
    rows = [[[1 - chance, chance] for chance in table] * 2 ** (order - 1) for table in tables]
    initial, transitions = [1] + [0] * (2**order - 1), rows if len(rows) > 1 else rows[0]
    return {"kind": "markov", "order": order, "initial": initial, "transitions": transitions}


def risks(n_samples: int, highest: float) -> Body:
    return independent([round(highest * (at / n_samples) ** 2, 9) for at in range(n_samples)])


def grouped(size: int, n_samples: int = SAMPLES) -> list[Body]:
    return [{"id": str(at), "group": at // size} for at in range(n_samples)]


def long_ids(n_samples: int, length: int) -> list[str]:
    rng = random.Random(0)
    return [rng.randbytes(length // 2).hex() for _ in range(n_samples)]


def design(samples: int | list, prior: Body, n_pools: int | None = None, **matrix: Any) -> Body:
    cohort = {"n_samples" if isinstance(samples, int) else "samples": samples}
    seed = {} if {"pools", "from_design"} & set(matrix) else {"seed": 1}
    return cohort | {"prior": prior, "n_pools": n_pools, "matrix": seed | matrix}


def corners(client: Api) -> Iterator[tuple[str, str, Callable[[], Body]]]:
    """A name, a route, and what makes the body. A name with "keyed" sends an Idempotency-Key."""
    rare, clustered = independent(0.01), runs(0.05, 3)
    heavy = chain(8, (0.0019, 0.5))  # its law of K is just within the limit on work
    wide = chain(8, (0.0009, 0.5))  # and this one within that of a stored design
    full = {"n_pools": POOLS, "pools_per_sample": 100}
    quarter = full | {"pools_per_sample": 25}
    tables = chain(8, *[(0.0025, 0.5)] * 7692)
    stored_tables = chain(8, *[(0.0025, 0.5)] * 3992)
    noisy = {"assay": {"sensitivity": 0.9, "specificity": 0.95}}
    households = {"kind": "groups", "group_rate": 0.3, "attack_rate": 0.5}
    rising = [(round(at / 2e4, 5), 0.5) for at in range(SAMPLES)]
    layout = {
        "wells": 1536,
        "skip": [f"{plate}:A1" for plate in range(1, 10_001)],
        "pool_wells": [f"{plate}:B1" for plate in range(1, POOLS + 1)],
        "controls": {"positive": ["C1"]},
    }

    def stored(body: Body) -> str:
        return client.post(DESIGN, json=body).json()["id"]

    def fit(kind: str, cohorts: list[Body], **more: Any) -> Body:
        return {"kind": kind, "cohorts": cohorts, **more}

    plans: dict[str, Callable[[], Body]] = {
        "1,000 splits in runs": lambda: design(96, runs(0.02, 3), pools_per_sample=1000),
        "5,000 splits": lambda: design(96, rare, POOLS, pools_per_sample=5000),
        "500 splits, pools left open": lambda: design(20_000, clustered, pools_per_sample=500),
        "9,000 splits, risks in 9 levels": lambda: (
            design(1000, chain(1, *rising[:9990:10]), pools_per_sample=9000) | noisy
        ),
        "auto, risks in 9 levels, in runs": lambda: design(9000, chain(1, *rising[:8999])) | noisy,
        "auto, own prevalences to 1": lambda: design(SAMPLES, risks(SAMPLES, 1)) | noisy,
        "3,000 splits, own prevalences": lambda: design(
            3000, risks(3000, 0.02), 3300, pools_per_sample=3000
        ),
        "9,990 splits, 2 shared": lambda: design(
            1000, rare, POOLS, pools_per_sample=9990, shared_pools=2
        ),
        "199 splits, polished": lambda: design(2048, clustered, 210, pools_per_sample=199),
        "twins that barely part": lambda: design(SAMPLES, rare, 460, pools_per_sample=2),
        "twins, 100 splits": lambda: design(SAMPLES, risks(SAMPLES, 1), 103, pools_per_sample=100),
        "one group": lambda: design(grouped(SAMPLES), households) | {"k_min": 0, "k_max": SAMPLES},
        "the largest MAP bound": lambda: design(SAMPLES, runs(1e-9, 3)) | {"k_max": 148},
        "order 8, too wide": lambda: design(SAMPLES, chain(8, (0.01, 0.5))),
        "order 8, the widest, auto": lambda: design(SAMPLES, heavy),
        "order 8, 10 million entries": lambda: design(SAMPLES, chain(8, (5e-4, 0.5)), **full),
        "order 8, a table a sample": lambda: design(7700, tables),
        "plate lists at their limits": lambda: design(SAMPLES, rare) | {"plate": layout},
    }
    yield from ((name, PLAN, body) for name, body in plans.items())
    designs: dict[str, Callable[[], Body]] = {
        "10 million entries": lambda: design(SAMPLES, rare, **full),
        "10 million entries, in full pools, groups": lambda: design(
            grouped(50), households, **full, shared_pools=30, max_pool_size=1000
        ),
        "10 million entries, Bernoulli": lambda: design(SAMPLES, rare, **full, method="bernoulli"),
        "10 million entries, ids of 40, keyed": lambda: design(long_ids(SAMPLES, 40), rare, **full),
        "10 million entries, ids of 200": lambda: design(long_ids(SAMPLES, 200), rare, **full),
        "3.9 million entries, ids of 200": lambda: design(
            long_ids(SAMPLES, 200), rare, POOLS, pools_per_sample=39
        ),
        "10 million entries, order 8": lambda: design(SAMPLES, chain(8, (4e-5, 0.5)), **full),
        "the widest order 8": lambda: design(SAMPLES, wide),
        "a table a sample, keyed": lambda: design(4000, stored_tables),
        "a table a sample, 2 million entries": lambda: design(
            90_000, chain(3, *[(0.0025, 0.5)] * 89_997), **quarter
        ),
        "own matrix of 32 MB, all twins": lambda: design(
            SAMPLES, chain(8, (2e-4, 0.5)), pools=[list(map(str, range(1, 601)))] * 9500
        ),
        "from_design, 10 million entries": lambda: design(
            SAMPLES - 1, rare, from_design=stored(design(SAMPLES, rare, **full))
        ),
    }
    yield from ((name, DESIGN, body) for name, body in designs.items())
    yield (
        "search, the widest order 8",
        "/v1/design-searches",
        lambda: design(SAMPLES, chain(8, (5e-4, 0.5)), **quarter),
    )
    yield (
        "search, a table a sample",
        "/v1/design-searches",
        lambda: design(4000, stored_tables, POOLS),
    )
    yield (
        "simulation, order 8, range enforced",
        "/v1/simulations",
        lambda: {
            "design_id": stored(design(SAMPLES, wide, 100)),
            "decoder": {"enforce_k_range": True},
        },
    )
    fits: dict[str, Callable[[], Body]] = {
        "fit, one cohort of 32 MB": lambda: fit(
            "markov", [{"statuses": [0, 0, 1, 1] * 4_100_000}], order=8
        ),
        "fit, groups of one": lambda: fit(
            "groups", [{"statuses": [0, 1] * 2_300_000, "groups": [None] * 4_600_000}]
        ),
        "fit, groups of 4,000 sizes": lambda: fit(
            "groups", [{"statuses": [0] * size, "groups": [1] * size} for size in range(1, 4000)]
        ),
    }
    yield from ((name, FIT, body) for name, body in fits.items())


def main(words: list[str]) -> None:
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder, Lab(folder) as lab:
        server = lab.serve(worker=False)
        client, api = server.client, psutil.Process(server.popen.pid)
        client.post(PLAN, json=design(200, runs(0.02, 3))).raise_for_status()  # loads the kernels
        print("| request | route | body, MB | status | answer, MB | CPU s |\n" + "|---" * 6 + "|")
        for name, route, make_body in corners(client):
            if words and not any(word in name for word in words):
                continue
            body = json.dumps(make_body(), separators=(",", ":")).encode()
            headers = {"Content-Type": "application/json"}
            headers |= {"Idempotency-Key": secrets.token_hex()} if "keyed" in name else {}
            before = sum(api.cpu_times()[:2])
            with client.stream("POST", route, content=body, headers=headers) as response:
                size = sum(map(len, response.iter_raw()))
            seconds, status = sum(api.cpu_times()[:2]) - before, response.status_code
            cells = f"{len(body) / 1e6:.1f} | {status} | {size / 1e6:.1f} | {seconds:.1f}"
            print(f"| {name} | `{route}` | {cells} |", flush=True)
            if status not in (200, 201, 202, 422):
                sys.exit(f"{name}: neither answered nor refused for its content")
            worst = max(worst, seconds)
    if worst > LIMIT_S:
        sys.exit(f"a request took {worst:.1f} s of CPU; the limit is {LIMIT_S} s")


if __name__ == "__main__":
    main(sys.argv[1:])
