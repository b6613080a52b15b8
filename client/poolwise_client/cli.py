"""The `poolwise-client` command. Each sub-command imports what it needs, so that help is quick."""

import os
import time
from pathlib import Path
from typing import Any

import click

from poolwise_client import __version__
from poolwise_client.options import SHARED, Options
from poolwise_client.printing import PROGRAM

_SECONDS: dict[str, Any] = {"type": click.FloatRange(0), "metavar": "SECONDS", "show_default": True}
_INTERRUPTED = 130


@click.group()
@click.version_option(__version__, message=f"{PROGRAM} %(version)s", help="Print the version.")
def cli() -> None:
    """Post plates to a poolwise service, and fetch their calls."""


@cli.command(params=[*SHARED])
@click.argument("design_id")
@click.argument(
    "files", metavar="FILE...", nargs=-1, required=True, type=click.Path(path_type=Path)
)
@click.pass_context
def submit(
    context: click.Context, /, design_id: str, files: tuple[Path, ...], **shared: Any
) -> None:
    """Post an instrument's file, wait, and print the calls.

    DESIGN_ID is the design that the plate was made from. Give one FILE a plate, in order.
    """
    from poolwise_client.submit import submit_files

    try:
        context.exit(submit_files(design_id, files, Options.of(**shared), context.obj or PROGRAM))
    except KeyboardInterrupt:
        context.exit(_INTERRUPTED)


@cli.command(params=[*SHARED])
@click.argument("folder", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option("--design", metavar="ID", help="The design of every file. Else its name holds one.")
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
    results: Path | None,
    settle: float,
    patience: float,
    once: bool,
    **shared: Any,
) -> None:
    """Post each export in a folder once, and save its calls.

    The calls of FOLDER/NAME go to FOLDER/results/NAME.csv, its report to NAME.html, and a refusal
    to NAME.error.txt.
    """
    from poolwise_client.folder import Folder
    from poolwise_client.watch import watch_folder

    folder = Path(os.path.abspath(folder))
    results = Path(os.path.abspath(results or folder / "results"))
    if results.resolve() == folder.resolve():
        raise click.BadParameter("the calls would be taken for exports", param_hint="--results")
    if design is not None and not design.strip():
        raise click.BadParameter("it is empty", param_hint="--design")
    options = Options.of(**shared)
    if "absent" in options.reading:
        raise click.BadParameter("it belongs to one plate; use submit", param_hint="--absent")
    watched = Folder(folder, results, design and design.strip(), options.reading, time.monotonic)
    try:
        context.exit(watch_folder(watched, options, settle, patience, once))
    except KeyboardInterrupt:
        context.exit(_INTERRUPTED)


def main() -> None:
    cli(prog_name=PROGRAM)
