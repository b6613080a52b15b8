"""Random small Ct plates, and their answers by numerical integration over every sample's load."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

import gt
from gt.assays import as_measurements
from tests.gt.brute import KINDS, all_cohorts, random_prior


@dataclass
class CtCase:
    matrix: gt.Matrix
    readout: list
    cts: list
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
            cts=self.cts,
            confirmed=self.confirmed,
            options=gt.DecoderOptions(check_plate=False, **options),
        )

    def integrate(self, enforce=False, n_points=31):
        """P(set, readings) for each row of `all_cohorts`, by the midpoint rule."""
        n, model = self.matrix.n_samples, self.assay.ct
        edges = np.linspace(7, model.one_copy_ct, n_points + 1)
        below = np.append(0, ndtr((edges[1:] - model.positives.mean) / model.positives.sd))
        chances = 0.99 * np.diff(below) / below[-1] + 0.01 / n_points
        loads = np.append(0, model.copies((edges[1:] + edges[:-1]) / 2))
        grid = np.append(0, np.geomspace(1, 1e11, 2000))
        readings = np.array([gt.UNREAD if sign is None else sign for sign in self.readout])
        measured = as_measurements(self.cts, readings)
        weights, _ = self.assay.weigh_cts(measured, self.matrix.pool_sizes, grid)

        likelihood = np.ones((1,) * n)
        for pool, weight in enumerate(weights):
            held = sum(loads.reshape(-1, *[1] * (n - 1 - i)) for i in self.matrix.members(pool))
            likelihood = likelihood * np.interp(held, grid, weight)
        likelihood = np.broadcast_to(likelihood, (n_points + 1,) * n)
        by_status = np.array([np.eye(n_points + 1)[0], np.append(0, chances)])
        for _ in range(n):
            likelihood = np.tensordot(likelihood, by_status, (0, 1))

        cohorts, joint = all_cohorts(n), self.law * likelihood.ravel()
        for sample, value in self.confirmed.items():
            joint *= cohorts[:, sample] == value
        if enforce:
            sizes = cohorts.sum(axis=1)
            joint *= (sizes >= self.k_range[0]) & (sizes <= self.k_range[1])
        return joint


def random_ct_case(kind, seed, extremes=False, n=4):
    """With replicates, Cts past the cutoff, unread pools, and wells that gave no number."""
    rng = np.random.default_rng([seed, KINDS.index(kind), extremes])
    while True:
        prior, law = random_prior(kind, n, rng, extremes)
        matrix = gt.Matrix.from_dense(rng.random((rng.integers(2, 6), n)) < 0.55)
        model = gt.CtModel(sd=rng.uniform(0.9, 1.3), shift=rng.uniform(-1, 1))
        assay, truth = gt.Assay(0.97, 0.98, model), prior.sample(rng)
        own = model.draw_own_cts(len(truth), rng)
        wells = np.transpose([assay.read_cts(matrix, truth, own, rng) for _ in range(2)])
        cts = [row[: rng.integers(1, 3)].tolist() for row in wells]
        readout = [None if rng.random() < 0.08 else int(min(row) < 37) for row in cts]
        if 1 in readout:
            break
    if readout[0] and rng.random() < 0.3:
        cts[0] = gt.DETECTED
    k_range = (max(len(truth) - int(rng.integers(2)), 0), min(len(truth) + int(rng.integers(2)), n))
    confirmed = {i: i in truth for i in range(n) if rng.random() < 0.1}
    return CtCase(matrix, readout, cts, prior, law, assay, k_range, confirmed)


def gaps(result, joint):
    """How far the probabilities, and the candidates' posteriors, are from the integral's."""
    n, posterior = len(result.calls), joint / joint.sum()
    by_set = [
        abs(each.posterior - posterior[sum(1 << (n - 1 - sample) for sample in each.defectives)])
        for each in result.candidates
    ]
    return float(np.abs(result.probabilities - posterior @ all_cohorts(n)).max()), max(by_set)
