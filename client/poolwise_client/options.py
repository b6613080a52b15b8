"""The options that `submit` and `watch` share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import click
from click import Option

if TYPE_CHECKING:
    from poolwise_client.client import Client, Refused

#: The query parameters that have a flag of their own.
_READING = (
    Option(["--target"], multiple=True, help="The target to read. Repeat it to combine several."),
    Option(["--ct-cutoff"], type=float, help="A Ct below this is positive.  [default: 40]"),
    Option(["--threshold"], type=float, help="A signal at or above this is positive."),
    Option(["--internal-control"], help="A target that a negative well must show."),
    Option(["--allow-missing"], is_flag=True, help="Take wells that the file lacks as unread."),
    Option(["--absent"], multiple=True, help="A sample that went into no pool. Repeat it."),
    Option(["--plate"], type=int, multiple=True, help="The plate of each file in turn."),
)
_FLAGS = [str(option.name) for option in _READING]
_NOT_OPTIONS = (
    "batch_id",
    "client",
    "design_id",
    "files",
    "idempotency_key",
    "round",
    "self",
    "wait",
)


def _setting(name: str, **details: Any) -> Option:
    variable = f"POOLWISE_{name.upper().replace('-', '_')}"
    return Option([f"--{name}"], envvar=variable, show_envvar=True, show_default=True, **details)


SHARED = (
    Option(["--batch"], metavar="ID|NAME", help="The batch, by its id or its name."),
    Option(
        ["--round"],
        type=click.IntRange(1),
        help="The batch's round.  [default: the one that awaits a plate, or is held]",
    ),
    *_READING,
    Option(
        ["--option"],
        multiple=True,
        metavar="NAME=VALUE",
        help="Any other option of a file, as in sheet=Results.",
    ),
    Option(
        ["--format"],
        type=click.Choice(["text", "csv", "json"]),
        default="text",
        show_default=True,
        help="csv and json print every sample; text sums up the negatives.",
    ),
    Option(
        ["--strict/--no-strict"],
        default=None,
        help="Hold a plain design's plate on any blocking warning.  [default: only in watch]",
    ),
    _setting("url", default="http://127.0.0.1:8000", help="The service."),
    _setting("api-key", help="Prefer the variable: other users can see a flag."),
    _setting("wait-s", type=click.FloatRange(0), default=900, help="How long to wait for calls."),
    _setting("retries", type=click.IntRange(0), default=4, help="For a busy or absent service."),
    Option(["--idempotency-key"], help="Run again with the same, the command stores nothing more."),
)


@dataclass(frozen=True)
class Options:
    #: The query of the file route.
    reading: dict[str, Any]
    format: str
    url: str
    api_key: str | None = field(repr=False)
    wait_s: float
    retries: int
    idempotency_key: str | None
    #: None leaves it to the command.
    strict: bool | None = None

    @classmethod
    def of(cls, option: Sequence[str], **given: Any) -> Self:
        """From the values of `SHARED`, but for those of an `Address`."""
        flagged = {name: given.pop(name) for name in _FLAGS}
        # By identity, since a threshold of 0 equals False.
        flagged = {name: v for name, v in flagged.items() if not (v in (None, ()) or v is False)}
        others: dict[str, list[str]] = {}
        for pair in option:
            name, equals, value = pair.partition("=")
            name = name.replace("-", "_")
            if not equals or name in _NOT_OPTIONS or name in flagged:
                raise click.BadParameter(
                    f"{pair!r} is not NAME=VALUE for an option with no flag given",
                    param_hint="--option",
                )
            others.setdefault(name, []).append(value)
        return cls(flagged | others, **given)

    def connect(self) -> "Client":
        from poolwise_client.client import Client

        return Client(self.url, self.api_key, retries=self.retries, wait_s=self.wait_s)


def with_mend(refusal: "Refused") -> str:
    """A refusal names query parameters and headers. Add how they are spelt here."""
    if refusal.status == 401:
        return f"{refusal} (here: set POOLWISE_API_KEY)"
    at = refusal.errors[0]["pointer"].lstrip("/").partition("/")[0] if refusal.errors else ""
    named = [name for name in _FLAGS if name == at or ("_" in name and name in refusal.detail)]
    spelt = [f"--{name.replace('_', '-')}" for name in named]
    if at and at not in (*_FLAGS, "file", "Idempotency-Key") and "unknown" not in refusal.detail:
        spelt.append(f"--option {at}=VALUE")
    return f"{refusal} (here: {', '.join(spelt)})" if spelt else refusal.detail
