"""What the commands print."""

import io
import sys
from collections.abc import Iterable, Mapping, Sequence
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
    from poolwise_client.models import Batch, CurrentResult, Decode, Notice, Result, SampleResult

PROGRAM = "poolwise-client"
#: In the order in which a reader needs them.
_RESULTS: tuple["Result", ...] = (
    "positive",
    "presumptive_positive",
    "inconclusive",
    "pending",
    "not_tested",
    "negative",
)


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


def decode_as_text(decode: "Decode", report_url: str) -> str:
    result = decode.result
    assert result is not None
    trusted = _has_probabilities(decode)
    groups = {
        outcome: [s for s in decode.calls if outcome_of(s.call, s.basis) is outcome]
        for outcome in OUTCOMES
    }
    rows = [
        (s.id, s.result, "" if o is NOT_TESTED else _chance(s.probability, trusted), _ct(s))
        for o, group in groups.items()
        for s in group
        if o is not NEGATIVE
    ]
    lines = _table(("sample", "result", "probability", "Ct"), rows)
    lines.append(_tally({outcome.label.lower(): len(group) for outcome, group in groups.items()}))
    lines += _unseen(result.detection_limit_ct, result.expected_missed)
    for pool in result.suspect_pools:
        well = pool.well if pool.plate == 1 else f"{pool.plate}:{pool.well}"
        read = "positive" if pool.observed else "negative"
        lines.append(
            f"Suspect: pool {pool.number} ({well}) read {read}."
            f" The chance that this is wrong is {_chance(pool.probability_wrong, trusted)}."
        )
    return "\n".join([*lines, *warning_lines(result.warnings), f"Report: {report_url}"])


def _has_probabilities(decode: "Decode") -> bool:
    """A share of a list of candidates is no probability."""
    result = decode.result
    assert result is not None
    if distrust(result.posterior_error, (each.code for each in result.warnings)):
        return False
    if result.true_probabilities is not None:
        return result.true_probabilities
    # Release 0.1.0 did not say.
    weighs_all_sets = result.posterior_method in ("exact", "sampled")
    return weighs_all_sets and decode.decoder.get("algorithm") != "ml"


def batch_as_text(batch: "Batch", results: Sequence["CurrentResult"], round: int) -> str:
    """Negatives are only counted, unless they are corrections. So is what no plate has read."""
    named = list(batch.analytes) != ["default"]
    rows = [
        (
            each.sample_id,
            each.analyte if named else "",
            each.result.replace("_", " ") + " (corrected)" * each.corrected,
            _chance(each.probability, True) if each.basis else "",
            _ct(each),
        )
        for result in _RESULTS
        for each in results
        if each.result == result
        if each.corrected or (result != "negative" and (each.basis or each.final))
    ]
    title = f"{printable(batch.name)} ({batch.id})" if batch.name else batch.id
    lines = [f"Round {round} of {title}: {batch.status}, revision {batch.revision}"]
    lines += _table(("sample", "analyte", "result", "probability", "Ct"), rows)
    for name, counts in batch.counts_by_analyte.items():
        own = [_tally({result.replace("_", " "): counts[result] for result in _RESULTS})]
        if unseen := batch.detection.get(name):
            own += _unseen(unseen.detection_limit_ct, unseen.expected_missed)
        lines += [f"{printable(name)}: {line}" if named else line for line in own]
    return "\n".join([*lines, *warning_lines(batch.warnings)])


def next_step(batch: "Batch", url: str) -> str:
    page = f"{url}/batches/{batch.id}"
    wanting = [each for each in batch.rounds if each.wants_plate]
    if batch.status == "held":
        held = [str(each.number) for each in wanting if each.status == "held"]
        mends = [each.mend for each in batch.warnings if each.severity == "blocking"]
        if not held or any(each.code == "evidence_conflict" for each in batch.warnings):
            return f"Next: {' '.join(mends[:1])} Send a plate with --round, or go to {page}"
        return (
            f"Next: send the right plate for round {' and '.join(held)}. If this one is right,"
            f" accept it with a reason (accept_round) at {page}"
        )
    if batch.status == "needs_round":
        tests = _counted(batch.next_round_tests or 0, "test")
        return f"Next: lay out round {len(batch.rounds) + 1}, of {tests}, at {page}"
    if batch.status != "complete" and wanting:
        sheet = f"{url}/v1/designs/{wanting[0].design_id}/sheet"
        return f"Next: run round {wanting[0].number}, and send its plate. Its sheet is {sheet}"
    if batch.counts["inconclusive"] or batch.counts["presumptive_positive"]:
        return "Next: report the results, and test the inconclusive and presumptive ones alone."
    return "Next: report the results. All are final."


def warning_lines(warnings: Iterable["Notice"]) -> list[str]:
    return [
        f"{'Note' if each.severity == 'info' else 'Warning'}: {printable(sentence(each.message))}"
        for each in warnings
    ]


def _table(heads: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """Without its empty columns, and with a blank line after it."""
    columns = [[head, *(printable(row[at]) for row in rows)] for at, head in enumerate(heads)]
    widths = [(column, max(map(len, column))) for column in columns if any(column[1:])]
    padded = [[cell.ljust(width) for cell in column] for column, width in widths]
    return [*("  ".join(row).rstrip() for row in zip(*padded, strict=True)), ""] if rows else []


def _tally(counts: Mapping[str, int]) -> str:
    parts = [f"{count:,} {label}" for label, count in counts.items() if count]
    return f"{_counted(sum(counts.values()), 'sample')}: {', '.join(parts)}."


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _chance(probability: float | None, trusted: bool) -> str:
    return percent(probability) if trusted and probability is not None else "unknown"


def _ct(line: "CurrentResult | SampleResult") -> str:
    ct = line.ct
    if line.measured_ct is not None:
        return f"{line.measured_ct:g}"
    return f"{ct.value:.1f} ({ct.low:.1f} to {ct.high:.1f})" if ct else ""


def _unseen(limit: float | None, missed: float | None) -> list[str]:
    if limit is None or missed is None:
        return []
    return [
        f"The pools may miss a positive with a Ct over {limit:.1f};"
        f" {missed:.2g} are expected among the negatives."
    ]
