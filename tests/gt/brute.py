"""Random small cases, and their answers by enumeration, straight from the definitions."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

import gt

KINDS = ("independent", "gilbert_elliott", "markov", "markov_by_sample", "groups")


def warnings(result):
    return {warning.code: warning for warning in result.warnings}


def all_cohorts(n):
    """(2^n, n) every assignment of statuses."""
    return np.array(list(itertools.product((0, 1), repeat=n)), dtype=np.int64)


def random_prior(kind, n, rng, extremes=False):
    """A prior, and its probability for each row of `all_cohorts`. `extremes` adds 0s and 1s."""

    def chances(low, high, size=None):
        values = rng.uniform(low, high, size)
        if extremes:
            values = np.where(rng.random(size) < 0.2, rng.random(size) < 0.3, values)
        return values if size else float(values)

    cohorts = all_cohorts(n)
    if kind == "independent":
        rates = chances(0.02, 0.4, n) if rng.random() < 0.6 else chances(0.02, 0.4)
        return gt.independent(n, rates), np.where(cohorts, rates, 1 - rates).prod(axis=1)
    if kind == "gilbert_elliott":
        q, s = rng.uniform(0.01, 0.3), chances(0.1, 0.8)
        law = _chain_law(cohorts, 1, np.array([s, q]) / (q + s), np.tile([q, 1 - s], (n, 1)))
        return gt.gilbert_elliott(n, q=q, s=s), law
    if kind == "groups":
        labels = [None if label == 0 else f"g{label}" for label in rng.integers(0, 5, n)]
        exposed, attack = chances(0.05, 0.5), chances(0.2, 0.9)
        law = np.ones(len(cohorts))
        named = [[i for i in range(n) if labels[i] == label] for label in set(labels) - {None}]
        for members in named + [[i] for i in range(n) if labels[i] is None]:
            ill = cohorts[:, members].sum(axis=1)
            within = attack**ill * (1 - attack) ** (len(members) - ill)
            law *= exposed * within + (1 - exposed) * (ill == 0)
        return gt.groups(labels, group_rate=exposed, attack_rate=attack), law
    order = int(rng.integers(1, min(4, n) + 1))
    initial = rng.dirichlet(np.ones(2**order))
    shape = (n - order, 2**order) if kind == "markov_by_sample" else (2**order,)
    ones = chances(0.02, 0.6, shape)
    prior = gt.markov(n, order=order, initial=initial, transitions=np.stack([1 - ones, ones], -1))
    return prior, _chain_law(cohorts, order, initial, np.broadcast_to(ones, (n - order, 2**order)))


def _chain_law(cohorts, order, initial, ones):
    powers = 2 ** np.arange(order)[::-1]
    law = initial[cohorts[:, :order] @ powers]
    for i in range(order, cohorts.shape[1]):
        chance = ones[i - order][cohorts[:, i - order : i] @ powers]
        law = law * np.where(cohorts[:, i], chance, 1 - chance)
    return law


@dataclass
class Case:
    matrix: gt.Matrix
    readout: list
    prior: gt.Trellis
    law: np.ndarray
    assay: gt.Assay
    k_range: tuple
    confirmed: dict

    def decode(self, **options):
        return gt.decode(
            self.matrix,
            self.readout,
            self.prior,
            k_range=self.k_range,
            assay=self.assay,
            confirmed=self.confirmed,
            options=gt.DecoderOptions(**options),
        )

    def enumerate(self, enforce=False, assay=None):
        return Truth(self, assay or self.assay, enforce)


class Truth:
    def __init__(self, case, assay, enforce):
        self.cohorts = cohorts = all_cohorts(case.matrix.n_samples)
        self.held = cohorts @ case.matrix.to_dense().T > 0
        joint = case.law.copy()
        for pool, reading in enumerate(case.readout):
            if reading is not None:
                positive = np.where(self.held[:, pool], assay.sensitivity, 1 - assay.specificity)
                joint *= positive if reading else 1 - positive
        for sample, value in case.confirmed.items():
            joint *= cohorts[:, sample] == value
        if enforce:
            sizes = cohorts.sum(axis=1)
            joint *= (sizes >= case.k_range[0]) & (sizes <= case.k_range[1])
        self.joint = joint
        self.posterior = joint / (joint.sum() or 1)
        self.probabilities = self.posterior @ cohorts
        self.best_log_joint = math.log(joint.max()) if joint.any() else -math.inf

    def index(self, positives):
        return sum(1 << (self.cohorts.shape[1] - 1 - sample) for sample in positives)


ASSAYS = (gt.Assay(0.9, 0.95), gt.Assay(0.97, 0.995), gt.Assay(1, 0.9), gt.Assay(0.85, 1))


def random_case(kind, seed, noisy=False, extremes=False):
    """A plate drawn from its own model, with at least one positive pool."""
    rng = np.random.default_rng([seed, KINDS.index(kind), noisy, extremes])
    while True:
        n, n_pools = int(rng.integers(4, 13)), int(rng.integers(2, 10))
        prior, law = random_prior(kind, n, rng, extremes)
        matrix = gt.Matrix.from_dense(rng.random((n_pools, n)) < rng.uniform(0.15, 0.5))
        truth = prior.sample(rng)
        assay = ASSAYS[rng.integers(len(ASSAYS))] if noisy else gt.Assay()
        readings = assay.read(matrix.outcome(truth), rng).tolist()
        readout = [None if rng.random() < 0.08 else reading for reading in readings]
        if 1 in readout:
            break
    k_range = (max(len(truth) - int(rng.integers(2)), 0), min(len(truth) + int(rng.integers(2)), n))
    confirmed = {i: i in truth for i in range(n) if rng.random() < 0.05}
    return Case(matrix, readout, prior, law, assay, k_range, confirmed)
