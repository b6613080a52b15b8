"""`poolwise submit`."""

import io
import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from poolwise_client.wording import (
    NEGATIVE,
    OUTCOMES,
    distrust,
    outcome_of,
    percent,
    sentence,
)

if TYPE_CHECKING:
    from poolwise_client.client import Refused
    from poolwise_client.models import Decode

commands = typer.Typer()

#: The query parameters that have a flag of their own.
_FLAGS = ("target", "ct_cutoff", "threshold", "internal_control", "allow_missing", "plate")
_NOT_OPTIONS = ("design_id", "idempotency_key", "self", "wait")


class Format(StrEnum):
    TEXT = "text"
    CSV = "csv"
    JSON = "json"


@commands.command()
def submit(
    design_id: Annotated[str, typer.Argument(help="The design that the plate was made from.")],
    files: Annotated[
        list[Path],
        typer.Argument(metavar="file", help="The instrument's file, or one a plate in order."),
    ],
    target: Annotated[
        list[str] | None, typer.Option(help="The target to read. Repeat it to combine several.")
    ] = None,
    ct_cutoff: Annotated[
        float | None, typer.Option(help="A Ct below this is positive.", show_default="40")
    ] = None,
    threshold: Annotated[
        float | None, typer.Option(help="A signal at or above this is positive.")
    ] = None,
    internal_control: Annotated[
        str | None, typer.Option(help="A target that a negative well must show.")
    ] = None,
    allow_missing: Annotated[
        bool, typer.Option("--allow-missing", help="Take wells that the file lacks as unread.")
    ] = False,
    plate: Annotated[list[int] | None, typer.Option(help="The plate of each file in turn.")] = None,
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Any other option of a file, as in sheet=Results."),
    ] = None,
    format: Annotated[
        Format, typer.Option(help="csv and json give every sample; text sums up the negatives.")
    ] = Format.TEXT,
    url: Annotated[
        str, typer.Option(envvar="POOLWISE_URL", help="The service.")
    ] = "http://127.0.0.1:8000",
    api_key: Annotated[
        str | None,
        typer.Option(envvar="POOLWISE_API_KEY", help="Prefer the variable: flags show in ps."),
    ] = None,
    wait_s: Annotated[
        float, typer.Option(min=0, envvar="POOLWISE_WAIT_S", help="How long to wait for the calls.")
    ] = 900,
    retries: Annotated[
        int, typer.Option(min=0, envvar="POOLWISE_RETRIES", help="For a busy or absent service.")
    ] = 4,
    idempotency_key: Annotated[
        str | None, typer.Option(help="Run again with the same, the command stores nothing more.")
    ] = None,
) -> None:
    """Post an instrument's file, wait, and print the calls."""
    from poolwise_client.client import Client, PoolwiseError, Refused, StillWaiting, Unreachable

    flagged = (target, ct_cutoff, threshold, internal_control, allow_missing or None, plate)
    options = _options(dict(zip(_FLAGS, flagged, strict=True)), option or [])
    try:
        with Client(url, api_key, retries=retries, wait_s=wait_s) as client:
            decode = client.submit_file(
                design_id.strip(), *files, idempotency_key=idempotency_key, **options
            )
            if format is Format.TEXT:
                output = _as_text(decode, client.report_url(decode.id))
            elif format is Format.CSV:
                output = client.results_csv(decode.id).decode()
            else:
                output = decode.model_dump_json(indent=2) + "\n"
    except OSError as error:
        _fail(f"cannot read {error.filename}: {error.strerror}")
    except Refused as error:
        _fail(error.detail + _mend(error))
    except Unreachable as error:
        key = idempotency_key or error.idempotency_key
        again = f", and run this again with --idempotency-key {key}" if key else ""
        _fail(f"{error}. Check --url and the service{again}")
    except StillWaiting as error:
        _fail(f"{error}. Its calls will be at {client.report_url(error.job.id)}", status=3)
    except PoolwiseError as error:
        _fail(str(error))
    if format is not Format.TEXT:
        sys.stdout.buffer.write(output.encode())
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    print(output)


def _options(flagged: dict[str, Any], pairs: list[str]) -> dict[str, Any]:
    others: dict[str, list[str]] = {}
    for pair in pairs:
        name, equals, value = pair.partition("=")
        name = name.replace("-", "_")
        if not equals or name in _NOT_OPTIONS or flagged.get(name) is not None:
            raise typer.BadParameter(
                f"{pair!r} is not NAME=VALUE for an option with no flag given",
                param_hint="--option",
            )
        others.setdefault(name, []).append(value)
    return flagged | others


def _mend(refusal: "Refused") -> str:
    """A refusal names query parameters and headers. Say how they are spelt here."""
    if refusal.status == 401:
        return " (here: set POOLWISE_API_KEY)"
    at = refusal.errors[0]["pointer"].lstrip("/").partition("/")[0] if refusal.errors else ""
    named = [name for name in _FLAGS if name == at or ("_" in name and name in refusal.detail)]
    spelt = [f"--{name.replace('_', '-')}" for name in named]
    if at and at not in (*_FLAGS, "file", "Idempotency-Key") and "unknown" not in refusal.detail:
        spelt.append(f"--option {at}=VALUE")
    return f" (here: {', '.join(spelt)})" if spelt else ""


def _fail(message: str, status: int = 1) -> NoReturn:
    print(f"poolwise: {_printable(message)}", file=sys.stderr)
    raise typer.Exit(status)


def _printable(text: str) -> str:
    """Text from a file must not steer the terminal."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def _as_text(decode: "Decode", report_url: str) -> str:
    assert decode.result is not None
    trusted = not distrust(decode.result.posterior_error, (w.code for w in decode.result.warnings))

    def chance(probability: float | None) -> str:
        return percent(probability) if trusted and probability is not None else "unknown"

    groups = {
        outcome: [s for s in decode.calls if outcome_of(s.call, s.basis) is outcome]
        for outcome in OUTCOMES
    }
    rows = [
        (_printable(s.id), s.result, chance(s.probability))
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
    lines += [f"Warning: {_printable(sentence(w.message))}" for w in decode.result.warnings]
    return "\n".join([*lines, f"Report: {report_url}"])
