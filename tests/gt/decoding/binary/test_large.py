"""The binary engine's methods against one another, on plates too large to enumerate."""

import numpy as np
import pytest

import gt
from gt.decoding.engines.binary import all_sets, exact, ladders

N_SAMPLES = 150
PRIORS = {
    "independent": gt.independent(N_SAMPLES, 0.02),
    "long_runs": gt.gilbert_elliott(N_SAMPLES, prevalence=0.04, mean_run=6),
    "households": gt.groups(np.arange(N_SAMPLES) % 40, group_rate=0.04, attack_rate=0.5),
    "all_or_none": gt.groups(np.arange(N_SAMPLES) // 3, group_rate=0.03, attack_rate=1),
}
pytestmark = [
    pytest.mark.parametrize("name", PRIORS),
    pytest.mark.parametrize("enforce", [False, True], ids=["any_k", "k_enforced"]),
]


def plates(name, enforce, n_pools, assay, count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        matrix = gt.near_constant(N_SAMPLES, n_pools, k=4, seed=seed)
        readout = assay.read(matrix.outcome(PRIORS[name].sample(rng, 3)), rng)

        def decode(matrix=matrix, readout=readout, **options):
            options = gt.DecoderOptions(enforce_k_range=enforce, **options)
            return gt.decode(
                matrix, readout, PRIORS[name], k_range=(2, 4), assay=assay, options=options
            )

        yield decode


def test_the_tree_and_the_frontier_give_one_posterior(name, enforce, monkeypatch):
    for decode in plates(name, enforce, 20, gt.Assay(), 6):
        monkeypatch.setattr(all_sets, "SMALL_FRONTIER", all_sets.MAX_FRONTIER)
        by_frontier = decode()
        monkeypatch.setattr(all_sets, "SMALL_FRONTIER", 0)
        with monkeypatch.context() as patch:
            patch.setattr(exact, "sum_over_frontier", lambda *_: None)
            by_tree = decode(effort=10)
            patch.setattr(exact, "EXACT_BUDGET", 0)
            rough = decode()
        assert by_tree.posterior_method == by_frontier.posterior_method == "exact"
        for other, error in ((by_tree, 1e-6), (rough, rough.posterior_error or 1e-6)):
            assert other.probabilities == pytest.approx(by_frontier.probabilities, abs=error)
            for found, expected in zip(other.candidates, by_frontier.candidates, strict=False):
                assert found.posterior == pytest.approx(expected.posterior, abs=error)


@pytest.mark.parametrize(("n_pools", "assay"), [(20, gt.Assay()), (10, gt.Assay(0.95, 0.99))])
def test_the_search_and_the_sampler_agree_with_the_exact_answer(name, enforce, n_pools, assay):
    for decode in plates(name, enforce, n_pools, assay, 2):
        exact_answer, sampled = decode(), decode(posterior="sampled", list_size=1)
        assert exact_answer.posterior_method == "exact"
        assert sampled.candidates[0].log_joint == pytest.approx(
            exact_answer.candidates[0].log_joint
        )
        error = sampled.posterior_error or 1e-6
        assert error < 0.15
        assert sampled.probabilities == pytest.approx(exact_answer.probabilities, abs=error)


def test_the_sampler_is_still_right_with_its_clusters_cut_short(name, enforce, monkeypatch):
    monkeypatch.setattr(ladders, "MAX_CLUSTER_WORK", 1)
    [decode] = plates(name, enforce, 20, gt.Assay(), 1)
    sampled = decode(posterior="sampled")
    error = sampled.posterior_error or 1e-6
    assert sampled.probabilities == pytest.approx(decode().probabilities, abs=error)
