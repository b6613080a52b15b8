"""Whether the sizes of the Cts fit the stated assay at all.

The readings are weighed under it against a rival in which the signs follow the matrix, but no Ct
has anything to do with another. Where each positive has one pool, the two can hardly differ.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import betaln

from gt.assays import Assay, Measurements
from gt.assays.wells import CT_SPAN
from gt.decoding.interface import Answer, Budget, Engine
from gt.decoding.observations import Observations
from gt.decoding.prior_check import log_range_probability
from gt.notices import Notice
from gt.priors import Trellis
from gt.priors.prevalence import without_clusters

MISFIT_AT, MISFIT_PER_CT = math.log(10), 0.1
"""A log Bayes factor. It grows with the plate, so that a small fault never adds up to it."""
BY_SIGN = Assay(0.97, 0.995)
"""At best. Dilution loses positive pools that the stated rates leave out."""
RIVAL = Assay(0.9, 0.99)
SMOOTHING, UNUSUAL_SHARE = 1.5, 0.1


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
    if budget.clock.cut_short:
        return False  # The fault may be the short run's, whose calls allow for its error.
    scattered, n_cts = without_clusters(prior), int((measured.sized > 0).sum())
    signs = replace(observations, assay=RIVAL, measured=None)
    rival = by_sign.log_evidence(signs, scattered, seed) + _log_unrelated(observations, measured)
    bar = rival + _log_past_cutoff(observations, measured) - MISFIT_AT - MISFIT_PER_CT * n_cts
    if answer.log_evidence - log_range_probability(prior, budget, answer) > bar:
        return False
    # The fault may be the prior's, which is for its own check to say.
    if prior.n_states > 1 or prior.forbids_some_sets or budget.options.enforce_k_range:
        return engine.log_evidence(observations, scattered, seed) <= bar
    return True


def _log_unrelated(observations: Observations, measured: Measurements) -> float:
    """ln P(Cts | which wells gave one): each that of a positive of its own, or all anything."""
    model, sized = observations.assay.ct_model, measured.sized > 0
    sizes, cts = observations.matrix.pool_sizes[sized, None], measured.mean[sized, None]
    own = model.typical_cts[4::8]
    shown = model.chance_amplifies(own, sizes)
    gaps = cts - np.minimum(own + model.delay(sizes), model.one_copy_ct)
    bells = np.exp(-((gaps / SMOOTHING) ** 2) / 2) / (SMOOTHING * math.sqrt(2 * math.pi))
    usual = (shown * bells).sum(axis=1) / shown.sum(axis=1)
    as_usual = np.log((1 - UNUSUAL_SHARE) * usual + UNUSUAL_SHARE / CT_SPAN).sum()
    return float(np.logaddexp(as_usual, -len(cts) * math.log(CT_SPAN))) - math.log(2)


def _log_past_cutoff(observations: Observations, measured: Measurements) -> float:
    """ln P(which negative pools amplified), at a rate that could be anything."""
    amplified = measured.amplified[observations.readings == 0] > 0
    return float(betaln(1 + amplified.sum(), 1 + (~amplified).sum())) if amplified.any() else 0.0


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
