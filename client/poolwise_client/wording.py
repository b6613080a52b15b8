"""How calls and chances are put to people, the same here and in the service's reports."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple


class Outcome(NamedTuple):
    """What a call and its basis come to on a report."""

    key: Literal["confirmed", "presumptive", "retest", "negative", "not_tested"]
    label: str
    snomed_code: str
    snomed_term: str


CONFIRMED = Outcome("confirmed", "Positive", "260373001", "Detected")
PRESUMPTIVE = Outcome("presumptive", "Presumptive positive", "720735008", "Presumptive positive")
RETEST = Outcome("retest", "Retest", "419984006", "Inconclusive")
NEGATIVE = Outcome("negative", "Negative", "260415000", "Not detected")
NOT_TESTED = Outcome(
    "not_tested", "Not tested", "125154007", "Specimen unsatisfactory for evaluation"
)
#: In the order in which a reader needs them.
OUTCOMES = (CONFIRMED, PRESUMPTIVE, RETEST, NOT_TESTED, NEGATIVE)


def outcome_of(call: str, basis: str) -> Outcome:
    """A positive is presumptive until the sample has been tested alone."""
    if call == "positive":
        return CONFIRMED if basis == "individual" else PRESUMPTIVE
    return {"negative": NEGATIVE, "not_tested": NOT_TESTED}.get(call, RETEST)


def distrust(
    posterior_error: float | None, warnings: Iterable[str]
) -> Literal["unsettled", "prior_rejected"] | None:
    """Why a result's probabilities are not shown. Either cause can put 100% beside anyone."""
    if (posterior_error or 0) > 0.2:
        return "unsettled"
    return "prior_rejected" if "prior_rejected" in warnings else None


def percent(probability: float) -> str:
    """Rounded towards a half, so that no chance looks surer than it is.

    >>> [percent(p) for p in (1, 0.98999, 0.99, 0.5, 0.005001, 0)]
    ['>99.99%', '98.99%', '99%', '50%', '0.51%', '<0.01%']
    """
    hundredths = round(probability * 10_000, 6)
    if not 1 <= hundredths <= 9999:
        return "<0.01%" if hundredths < 1 else ">99.99%"
    return f"{(math.ceil if probability < 0.5 else math.floor)(hundredths) / 100:g}%"


def sentence(text: str) -> str:
    """A refusal's detail as a sentence. A field's name keeps its case.

    >>> sentence("the file is empty"), sentence("ct_cutoff is too low.")
    ('The file is empty.', 'ct_cutoff is too low.')
    """
    if text.partition(" ")[0].isalpha():
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?", "!")) else f"{text}."
