"""Whether the sizes of the Cts fit the stated assay at all.

The readings are weighed under it against a rival in which the signs follow the matrix, and a Ct
could be anything.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import betaln

from gt.arrays import Flags
from gt.assays import Assay, Measurements
from gt.assays.wells import CT_SPAN
from gt.decoding.interface import Answer, Budget, Engine
from gt.decoding.observations import Observations
from gt.decoding.prior_check import log_range_probability, without_clusters
from gt.notices import Notice
from gt.priors import Trellis

MISFIT_AT, MISFIT_PER_CT = math.log(100), 0.25
"""A log Bayes factor. It grows with the plate, so that a small fault never adds up to it."""
BY_SIGN = Assay(0.97, 0.995)
"""At best. Dilution loses positive pools that the stated rates leave out."""
RIVAL = Assay(0.9, 0.99)
LATE_WITHIN = 3.0
"""A pool so many cycles short of the limit of detection is late."""
NARROWEST_SPREAD = 1.0


def misfit(
    engine: Engine,
    by_sign: Engine,
    observations: Observations,
    prior: Trellis,
    budget: Budget,
    answer: Answer,
) -> bool:
    measured, seed = observations.measured, budget.options.seed
    if measured is None or answer.log_evidence is None or not measured.sized.any():
        return False
    scattered, n_cts = without_clusters(prior), int((measured.sized > 0).sum())
    signs = replace(observations, assay=RIVAL, measured=None)
    rival = by_sign.log_evidence(signs, scattered, seed) - n_cts * math.log(CT_SPAN)
    bar = rival + _log_past_cutoff(observations, measured) - MISFIT_AT - MISFIT_PER_CT * n_cts
    if answer.log_evidence - log_range_probability(prior, budget, answer) > bar:
        return False
    # The fault may be the prior's, which is for its own check to say.
    if prior.n_states > 1 or prior.forbids_some_sets or budget.options.enforce_k_range:
        return engine.log_evidence(observations, scattered, seed) <= bar
    return True


def _log_past_cutoff(observations: Observations, measured: Measurements) -> float:
    """ln P(which negative pools amplified), at a rate that could be anything."""
    amplified = measured.amplified[observations.readings == 0] > 0
    return float(betaln(1 + amplified.sum(), 1 + (~amplified).sum()))


def fall_back(stated: Assay) -> tuple[Assay, Notice]:
    assay = Assay(
        min(stated.sensitivity, BY_SIGN.sensitivity), min(stated.specificity, BY_SIGN.specificity)
    )
    return assay, Notice(
        "ct_misfit",
        "The Cts do not fit the stated assay, so their sizes were set aside. The plate was decoded"
        f" by sign, at sensitivity {assay.sensitivity:g} and specificity {assay.specificity:g}."
        " Check the limit of detection, the scatter and the dilution, and that these are Cts.",
    )


def late_pools(measured: Measurements, assay: Assay) -> Flags:
    return measured.mean > assay.ct_model.limit_of_detection - LATE_WITHIN


def log_evidence_of_signs(observations: Observations, log_evidence: float) -> float:
    """For the plate check: the evidence, less what Cts with no regard for the matrix would earn."""
    measured = observations.measured
    if measured is None or not measured.sized.any():
        return log_evidence
    cts = measured.mean[measured.sized > 0]
    variance = max(float(cts.var()), NARROWEST_SPREAD**2)
    return (
        log_evidence + float(np.log(2 * math.pi * variance) + cts.var() / variance) * len(cts) / 2
    )
