"""How a batch's states and results are put to people."""

from typing import Any, NamedTuple

from app.batches.schemas import DEFAULT_ANALYTE


class Look(NamedTuple):
    """What a badge takes: `key` gives its colour and shape."""

    key: str
    label: str


#: In the order in which a reader needs them.
RESULTS = {
    "positive": Look("confirmed", "Positive"),
    "presumptive_positive": Look("presumptive", "Presumptive positive"),
    "inconclusive": Look("retest", "Inconclusive"),
    "pending": Look("pending", "Pending"),
    "not_tested": Look("not_tested", "Not tested"),
    "negative": Look("negative", "Negative"),
}
STATUSES = {
    "held": Look("presumptive", "Held"),
    "needs_round": Look("retest", "Needs a round"),
    "awaiting_readout": Look("pending", "Awaits its plate"),
    "decoding": Look("pending", "Decoding"),
    "complete": Look("negative", "Complete"),
    "read": Look("negative", "Read"),
}
SCHEMES = {
    "poolwise": "poolwise",
    "dorfman": "Dorfman",
    "array": "Array",
    "single": "Testing singly",
}
_ROUNDS = ("one round", "two rounds", "three rounds", "four rounds")


def batch_name(name: str | None, batch_id: str) -> str:
    return name or f"Batch …{batch_id[-6:]}"


def analyte_name(name: str) -> str:
    """Nothing for the one analyte of a batch that names none."""
    return "" if name == DEFAULT_ANALYTE else name


def scheme_name(scheme: str, rounds: int) -> str:
    """
    >>> scheme_name("dorfman", 2), scheme_name("single", 1)
    ('Dorfman, two rounds', 'Testing singly')
    """
    return SCHEMES[scheme] + ("" if scheme == "single" else f", {_ROUNDS[rounds - 1]}")


#: What every template that shows a batch is given.
WORDING: dict[str, Any] = {
    "RESULTS": RESULTS,
    "STATUSES": STATUSES,
    "batch_name": batch_name,
    "analyte_name": analyte_name,
    "scheme_name": scheme_name,
}
