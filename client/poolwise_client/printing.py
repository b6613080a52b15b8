"""What the commands print."""

import io
import sys
from typing import TYPE_CHECKING

import click

from poolwise_client.wording import (
    NEGATIVE,
    NOT_TESTED,
    OUTCOMES,
    distrust,
    outcome_of,
    percent,
    sentence,
)

if TYPE_CHECKING:
    from poolwise_client.models import Decode

PROGRAM = "poolwise-client"


def say(message: str, program: str = PROGRAM) -> None:
    click.echo(f"{program}: {printable(message)}", err=True)


def show(output: str | bytes) -> None:
    """Bytes go out as they are. Text takes the console's encoding, which may lack a letter."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    click.echo(output, nl=isinstance(output, str))


def printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def as_text(decode: "Decode", report_url: str) -> str:
    assert decode.result is not None
    trusted = not distrust(decode.result.posterior_error, (w.code for w in decode.result.warnings))
    trusted &= decode.result.true_probabilities is not False

    def chance(probability: float | None) -> str:
        return percent(probability) if trusted and probability is not None else "unknown"

    groups = {
        outcome: [s for s in decode.calls if outcome_of(s.call, s.basis) is outcome]
        for outcome in OUTCOMES
    }
    rows = [
        (printable(s.id), s.result, "" if outcome is NOT_TESTED else chance(s.probability))
        for outcome, group in groups.items()
        for s in group
        if outcome is not NEGATIVE
    ]
    lines = []
    if rows:
        rows.insert(0, ("sample", "result", "probability"))
        widths = [max(len(row[at]) for row in rows) for at in (0, 1)]
        lines += [f"{a:{widths[0]}}  {b:{widths[1]}}  {c}".rstrip() for a, b, c in rows] + [""]
    tally = [f"{len(group):,} {o.label.lower()}" for o, group in groups.items() if group]
    lines.append(
        f"{len(decode.calls):,} sample{'s' * (len(decode.calls) != 1)}: {', '.join(tally)}."
    )
    for pool in decode.result.suspect_pools:
        well = pool.well if pool.plate == 1 else f"{pool.plate}:{pool.well}"
        read = "positive" if pool.observed else "negative"
        lines.append(
            f"Suspect: pool {pool.number} ({well}) read {read}."
            f" The chance that this is wrong is {chance(pool.probability_wrong)}."
        )
    lines += [f"Warning: {printable(sentence(w.message))}" for w in decode.result.warnings]
    return "\n".join([*lines, f"Report: {report_url}"])
