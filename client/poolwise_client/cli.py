"""The `poolwise-client` command. Each sub-command imports what it needs, so that help is quick."""

import os
import time
from pathlib import Path
from typing import Any

import click

from poolwise_client import __version__
from poolwise_client.exports import Address
from poolwise_client.options import SHARED, Options
from poolwise_client.printing import PROGRAM

_SECONDS: dict[str, Any] = {"type": click.FloatRange(0), "metavar": "SECONDS", "show_default": True}
_INTERRUPTED = 130


@click.group()
@click.version_option(__version__, message=f"{PROGRAM} %(version)s", help="Print the version.")
def cli() -> None:
    """Post plates to a poolwise service, and fetch their calls."""


def _address(given: str | None, hint: str, batch: str | None, round: int | None) -> Address:
    if given is not None and batch is not None:
        raise click.UsageError(f"give {hint} or --batch, and not both")
    text = batch if given is None else given
    if text is not None and not text.strip():
        raise click.BadParameter("it is empty", param_hint=hint if batch is None else "--batch")
    return Address(text and text.strip(), round, is_batch=batch is not None)


@cli.command(params=[*SHARED])
@click.argument("words", metavar="[DESIGN|BATCH] FILE...", nargs=-1, required=True)
@click.pass_context
def submit(
    context: click.Context,
    /,
    words: tuple[str, ...],
    batch: str | None,
    round: int | None,
    **shared: Any,
) -> None:
    """Post an instrument's file, wait, and print the calls.

    First give the id of the design that the plate was made from, or a batch's id or name. Leave
    that out with --batch, or for one file whose name holds an id. Give one FILE a plate, in order.
    """
    from poolwise_client.submit import submit_files

    names_itself = len(words) == 1 and os.path.isfile(words[0])
    given = None if batch is not None or names_itself else words[0]
    files = [Path(word) for word in words[given is not None :]]
    address = _address(given, "DESIGN|BATCH", batch, round).of(*(file.name for file in files))
    if not files or not address.clues:
        raise click.UsageError("give a design or a batch, and then at least one FILE")
    try:
        context.exit(submit_files(address, files, Options.of(**shared), context.obj or PROGRAM))
    except KeyboardInterrupt:
        context.exit(_INTERRUPTED)


@cli.command(params=[*SHARED])
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "--design", metavar="ID", help="The design or batch of every file. Else its name holds an id."
)
@click.option(
    "--results",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where the calls go, in place of FOLDER/results.",
)
@click.option("--settle", default=5, help="How long a file must lie unchanged.", **_SECONDS)
@click.option("--patience", default=60, help="The same, if it may be cut short.", **_SECONDS)
@click.option("--once", is_flag=True, help="Deal with the files that are there, and exit.")
@click.pass_context
def watch(
    context: click.Context,
    /,
    folder: Path,
    design: str | None,
    batch: str | None,
    round: int | None,
    results: Path | None,
    settle: float,
    patience: float,
    once: bool,
    **shared: Any,
) -> None:
    """Post each export in a folder once, and save its calls.

    The calls of FOLDER/NAME go to FOLDER/results/NAME.csv, its report to NAME.html, and a refusal
    or a hold to NAME.error.txt. Those of a batch are rewritten as its results change.
    """
    from poolwise_client.folder import Folder
    from poolwise_client.watch import watch_folder

    folder = Path(os.path.abspath(folder))
    results = Path(os.path.abspath(results or folder / "results"))
    if results.resolve() == folder.resolve():
        raise click.BadParameter("the calls would be taken for exports", param_hint="--results")
    address = _address(design, "--design", batch, round)
    options = Options.of(**shared)
    if "absent" in options.reading:
        raise click.BadParameter("it belongs to one plate; use submit", param_hint="--absent")
    watched = Folder(folder, results, address, options.reading, time.monotonic)
    try:
        context.exit(watch_folder(watched, options, settle, patience, once))
    except KeyboardInterrupt:
        context.exit(_INTERRUPTED)


def main() -> None:
    cli(prog_name=PROGRAM)
