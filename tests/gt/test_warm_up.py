"""The warm-ups leave nothing to compile."""

import importlib
import json
import pkgutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import gt
import gt.design
import gt.rounds
from gt.kernel_cache import KernelCache
from tests.gt.brute import KINDS, random_case

ROOT = Path(__file__).parents[2]
DECODERS = (
    {},
    {"posterior": "sampled", "effort": 0.01},
    {"posterior": "none", "enforce_k_range": True},
    {"exact_search": False},
    *({"algorithm": name} for name in ("ml", "scomp")),
)


def signatures():
    """How many of each cached kernel this process holds."""
    modules = (each.name for each in pkgutil.walk_packages(gt.__path__, "gt."))
    return {
        f"{value.__module__}.{value.__name__}": len(value.signatures)
        for module in modules
        for value in vars(importlib.import_module(module)).values()
        if isinstance(getattr(value, "_cache", None), KernelCache)
    }


def varied_use():
    for kind in KINDS:
        for noisy in (False, True):
            case = random_case(kind, 0, noisy=noisy, extremes=not noisy)
            for options in DECODERS:
                case.decode(**options)
    for prior in (
        gt.independent(96, np.linspace(0.001, 0.05, 96)),
        gt.gilbert_elliott(96, prevalence=0.03, mean_run=3),
        gt.groups(np.arange(96) % 32, group_rate=0.03, attack_rate=0.6),
    ):
        for method in ("auto", "bernoulli", "near_constant", "balanced", "overlapping"):
            matrix = gt.build_matrix(prior, prior.k_range(), 24, gt.MatrixOptions(method)).matrix
        gt.build_matrix(prior, (1, 3), None, gt.MatrixOptions(alone_above=0.045))
        gt.analyse(prior, (0, 3), matrix, method=None, assay=gt.Assay(0.95, 1))
        gt.simulate(matrix, prior, trials=3)
        gt.simulate(matrix, prior, trials=3, k=4, assay=gt.Assay(0.97, 0.995))
        gt.design.dorfman_beats(prior, matrix)
        for assay in (gt.Assay(), gt.Assay(0.97, 1)):
            analyte, policy = gt.rounds.Analyte(prior, assay), gt.rounds.Policy(max_rounds=3)
            first = gt.rounds.plan([analyte], policy, n_pools=12).matrix
            now = gt.rounds.standing(analyte, [gt.rounds.Round(first, first.outcome([5]))], policy)
            gt.rounds.next_round([now], policy)
    gt.search_design(prior, n_pools=24, time_limit_s=0.2)
    gt.fit_prior("markov", [[0] * 20 + [1] * 3 + [0] * 20] * 5)


def before_and_after_use():
    gt.design.warm_up()
    gt.warm_up()
    gt.rounds.warm_up()
    warm = signatures()
    varied_use()
    return warm, signatures()


def test_the_warm_ups_compile_every_kernel_as_real_use_calls_it():
    script = f"import json, {__name__} as test; print(json.dumps(test.before_and_after_use()))"
    warm, used = json.loads(subprocess.check_output([sys.executable, "-c", script], cwd=ROOT))
    assert "gt.priors.passes.draw" in warm
    assert [name for name, count in warm.items() if not count] == []
    assert used == warm


def test_the_image_runs_every_warm_up():
    steps = [line for line in (ROOT / "Dockerfile").read_text().splitlines() if line[:4] == "RUN "]
    assert all(f"{part}.warm_up()" in steps[-1] for part in ("gt", "gt.design", "gt.rounds"))
