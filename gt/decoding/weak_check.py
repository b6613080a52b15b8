"""Guards the calls against a weak positive, which lights only some of its pools."""

from dataclasses import replace

import numpy as np

from gt.arrays import Floats, listed
from gt.assays import UNREAD, Assay
from gt.decoding.deductions import FREE
from gt.decoding.history import Round
from gt.decoding.marginal_likelihood import LoadModel
from gt.decoding.observations import Observations
from gt.decoding.result import Call, Decoded
from gt.notices import Notice
from gt.priors import independent

WITHDRAWING = ("prior_rejected", "weak_positives", "unexplained_pools")
"""The warnings of a decode whose samples have been changed to retest."""
STAYS_POSITIVE, STAYS_NEGATIVE = 0.99, 0.03
WORST_DAY = 3
"""Times the prior's prevalence. A small plate says too little of the day to go by alone."""


def allow_for_late_pools(
    decoded: Decoded, observations: Observations, marginals: Floats, plate: Round
) -> Decoded:
    """For an assay stated as noiseless: withdraw the calls that a missed pool could overturn."""
    late = plate.late_pools(Assay())
    if not (lit_late := late & (plate.signs == 1)).any():
        return decoded
    # A Ct past the cutoff is no evidence against a weak positive.
    plate = replace(plate, readings=np.where(late & ~lit_late, UNREAD, plate.signs))
    prior = independent(len(marginals), np.where(observations.confirmed == 0, 0.0, marginals))
    _, allowing = LoadModel(prior, Assay(), plate, False, WORST_DAY).posterior([plate])
    shaky = (decoded.calls == Call.POSITIVE) & (allowing < STAYS_POSITIVE)
    shaky |= (decoded.calls == Call.NEGATIVE) & (allowing > STAYS_NEGATIVE)
    shaky &= observations.confirmed == FREE
    if decoded.probabilities is not None and decoded.true_probabilities:
        decoded = replace(decoded, probabilities=np.where(shaky, allowing, decoded.probabilities))
    message = (
        "Some pools amplified late. A positive that weak may have missed other pools, which an"
        " assay left noiseless rules out; state the assay for better probabilities."
    )
    if shaky.any():
        message += " The calls that a missed pool could overturn became retest."
    return _retest(decoded, Notice("weak_positives", message, listed(shaky), listed(lit_late)))


def account_for_pools(decoded: Decoded, observations: Observations) -> Decoded:
    """Name the positive pools that the calls dismiss, and retest whoever sits in two of them."""
    matrix = observations.matrix
    is_open = (decoded.calls == Call.POSITIVE) | (decoded.calls == Call.RETEST)
    dismissed = observations.readings == 1
    dismissed[matrix.sample_pools[np.repeat(is_open, matrix.splits)]] = False
    if not dismissed.any():
        return decoded
    suspects = (observations.matrix.count_pools(dismissed) > 1) & (observations.confirmed == FREE)
    message = (
        "Some pools read positive, and no likely positive accounts for them. They may hold a weak"
        " positive, or be contaminated: repeat them, or test their samples alone."
    )
    if suspects.any():
        message += " The samples that sit in two of them became retest."
    notice = Notice("unexplained_pools", message, listed(suspects), listed(dismissed))
    return _retest(decoded, notice)


def _retest(decoded: Decoded, notice: Notice) -> Decoded:
    calls = decoded.calls.copy()
    calls[list(notice.samples)] = Call.RETEST
    return replace(decoded, calls=calls, warnings=(*decoded.warnings, notice))
