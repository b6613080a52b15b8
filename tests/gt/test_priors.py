import math

import numpy as np
import pytest
from scipy import stats

import gt
from gt.decoding.deductions import FREE
from gt.decoding.engines.binary.kernels.bitsets import unpack
from gt.decoding.engines.binary.kernels.list_viterbi import list_viterbi
from gt.decoding.engines.binary.kernels.problem import Lattice
from gt.decoding.engines.binary.kernels.reduction import collapse
from tests.gt.brute import KINDS, all_cohorts, random_prior

every_kind = pytest.mark.parametrize("kind", KINDS)


def priors(kind, count=12):
    for seed in range(count):
        rng = np.random.default_rng([seed, KINDS.index(kind)])
        n = int(rng.integers(1, 10))
        yield *random_prior(kind, n, rng, extremes=seed % 3 == 2), all_cohorts(n), rng


@every_kind
def test_log_probability_follows_the_definition(kind):
    for prior, law, cohorts, _ in priors(kind):
        found = [prior.log_probability(np.flatnonzero(cohort)) for cohort in cohorts]
        assert np.exp(found) == pytest.approx(law, abs=1e-12)


@every_kind
def test_the_law_of_k_the_marginals_and_the_entropy_match_enumeration(kind):
    for prior, law, cohorts, _ in priors(kind):
        expected = np.bincount(cohorts.sum(axis=1), law)
        found = prior.count_distribution
        assert np.pad(found, (0, len(expected) - len(found))) == pytest.approx(expected, abs=1e-12)
        logs = [prior.log_count_probability(k) for k in range(len(expected))]
        assert np.exp(logs) == pytest.approx(expected, abs=1e-12)
        assert prior.tail_probability(1, 2) == pytest.approx(1 - expected[1:3].sum(), abs=1e-12)
        assert prior.marginals == pytest.approx(law @ cohorts, abs=1e-12)
        assert prior.entropy_bits == pytest.approx(stats.entropy(law, base=2), abs=1e-10)


@every_kind
@pytest.mark.parametrize("k", [None, 2])
def test_draws_follow_the_prior(kind, k):
    rng = np.random.default_rng(5)
    prior, law = random_prior(kind, 5, rng)
    if k is not None:
        law = law * (all_cohorts(5).sum(axis=1) == k)
    drawn = [int((1 << (4 - prior.sample(rng, k))).sum()) for _ in range(4000)]
    counts, possible = np.bincount(drawn, minlength=32), law > 0
    assert not counts[~possible].any()
    assert stats.chisquare(counts[possible], 4000 * law[possible] / law.sum()).pvalue > 1e-4


@every_kind
def test_list_viterbi_gives_the_most_probable_cohorts_that_fit_the_known_samples(kind):
    for prior, law, cohorts, rng in priors(kind, 30):
        n, size = prior.n_samples, int(rng.choice([1, 2, 7, 40, 600]))
        known = np.where(rng.random(n) < 0.3, cohorts[rng.choice(len(law), p=law)], FREE)
        by_step = known.astype(np.int8)[prior.order]
        free = np.flatnonzero(by_step == FREE)
        rows, child, weight, start = collapse(
            prior.table_of, prior.next_state, prior.log_weight, by_step, free
        )
        lattice = Lattice(rows, np.arange(len(free) + 2) * prior.n_states, child, weight, start)
        sets, scores = list_viterbi(lattice, size)

        listed = np.tile(known, (len(sets), 1))
        listed[:, prior.order[free]] = [unpack(bits, len(free)) for bits in sets]
        indices = listed @ 2 ** np.arange(n)[::-1]
        fits = ((cohorts == known) | (known == FREE)).all(axis=1) & (law > 0)
        assert len(set(indices)) == len(indices)
        assert law[indices] == pytest.approx(np.sort(law[fits])[::-1][:size], rel=1e-9)
        assert scores - scores[0] == pytest.approx(np.log(law[indices] / law[indices[0]]))


def test_the_law_of_k_is_binomial_for_a_large_independent_cohort():
    prior = gt.independent(20_000, 0.01)
    law = prior.count_distribution
    assert law == pytest.approx(stats.binom.pmf(np.arange(len(law)), 20_000, 0.01), abs=1e-12)
    assert prior.k_range() == tuple(stats.binom.ppf([0.01, 0.99], 20_000, 0.01))


def test_the_range_of_k_fills_in_only_what_is_left_out():
    prior = gt.independent(400, 0.01)
    assert prior.k_range() == (0, 9)
    assert prior.k_range(epsilon=0.25) == (3, 5)
    assert prior.k_range(1, 500) == (1, 400)
    assert prior.k_range(k_min=12) == (12, 12)
    assert prior.k_range(k_max=2, epsilon=0.25) == (2, 2)


def test_a_chain_given_by_runs_has_that_prevalence_and_run_length():
    prior = gt.gilbert_elliott(50, prevalence=0.02, mean_run=4)
    assert prior.marginals == pytest.approx(0.02)
    longer = prior.log_probability([10, 11]) - prior.log_probability([10])
    assert longer == pytest.approx(math.log(0.75 / (1 - 0.25 * 0.02 / 0.98)))


def test_a_cohort_shorter_than_the_order_takes_the_initial_law():
    prior = gt.markov(1, order=2, initial=[0.5, 0.2, 0.2, 0.1], transitions=[[0.5, 0.5]] * 4)
    assert prior.marginals == pytest.approx([0.3])


def chain(initial=(0.5, 0.5), transitions=((0.9, 0.1), (0.5, 0.5)), order=1):
    return gt.markov(4, order=order, initial=initial, transitions=transitions)


@pytest.mark.parametrize(
    ("make", "field", "words"),
    [
        (lambda: gt.independent(3, [0.1, 0.2]), "prevalence", "2 values"),
        (lambda: gt.independent(3, math.nan), "prevalence", "from 0 to 1"),
        (lambda: gt.independent(0, 0.1), "n_samples", "at least one"),
        (lambda: gt.gilbert_elliott(3, q=0.1, mean_run=2), "prior", "either"),
        (lambda: gt.gilbert_elliott(3, q=0, s=0), "s", "steady state"),
        (lambda: gt.gilbert_elliott(3, prevalence=0.9, mean_run=2), "mean_run", "at least 9"),
        (lambda: chain(initial=[0.5, 0.6]), "initial", "sums to 1.1"),
        (lambda: chain(transitions=[[0.9, 0.1], [0.5, 0.4]]), "transitions", "state 1 sums to 0.9"),
        (lambda: chain(transitions=[[0.9, 0.1], [1]]), "transitions", "equal length"),
        (lambda: chain(transitions=[[[0.5, 0.5]] * 2] * 2), "transitions", "3 such tables"),
        (lambda: chain(order=9), "order", "1 to 8"),
        (lambda: gt.groups("ab", group_rate=2, attack_rate=1), "group_rate", "from 0 to 1"),
        (lambda: chain().k_range(3, 2), "k_min", "above k_max"),
        (lambda: chain().k_range(5, 6), "k_min", "4 samples"),
        (lambda: gt.independent(3, 0).sample(np.random.default_rng(0), 1), "k", "never"),
    ],
)
def test_a_bad_parameter_is_named(make, field, words):
    with pytest.raises(gt.InputError, match=words) as refusal:
        make()
    assert refusal.value.field == field
