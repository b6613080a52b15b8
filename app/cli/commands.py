"""The sub-commands. Each imports what it needs, so that the others start fast."""

import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from app import __version__
from app.cli.keys import keys
from app.cli.options import DatabaseUrl, DataDir
from app.core.errors import StartupError
from app.core.settings import override

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"poolwise {__version__}")
        raise typer.Exit


@cli.callback()
def poolwise(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Design pooled tests and decode their plates.

    Each option is also a setting: --data-dir is POOLWISE_DATA_DIR, and so on.
    """


@cli.command()
def serve(
    host: Annotated[
        str | None, typer.Option(help="The address to listen on.", show_default="127.0.0.1")
    ] = None,
    port: Annotated[int | None, typer.Option(help="The port.", show_default="8000")] = None,
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
    no_worker: Annotated[
        bool, typer.Option("--no-worker", envvar="POOLWISE_NO_WORKER", help="Run the API alone.")
    ] = False,
) -> None:
    """Migrate the database, then run the API and a worker."""
    override(host=host, port=port, data_dir=data_dir, database_url=database_url)
    from app.cli.serving import serve_api

    serve_api(with_worker=not no_worker)


@cli.command()
def worker(data_dir: DataDir = None, database_url: DatabaseUrl = None) -> None:
    """Run a worker alone."""
    override(data_dir=data_dir, database_url=database_url)
    from app.cli.serving import work

    work()


@cli.command()
def migrate(data_dir: DataDir = None, database_url: DatabaseUrl = None) -> None:
    """Bring the database up to this release."""
    override(data_dir=data_dir, database_url=database_url)
    from app.core import db, logs
    from app.core.migrate import migrate as run_migrations

    logs.configure()
    run_migrations()
    print(f"{db.database_url()} is up to date")


@cli.command()
def demo(seed: Annotated[int, typer.Option(min=0, help="Draws another plate.")] = 1) -> None:
    """Design, simulate and decode one plate. Stores nothing."""
    from app.cli.demo import run_demo

    run_demo(seed)


class _Unparsed(TyperCommand):
    """Leaves every word, `--help` too, to the client, which is too light to use typer."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.args = args
        return args


@cli.command(cls=_Unparsed)
def submit(context: typer.Context) -> None:
    """Post an instrument's file, wait, and print the calls."""
    from poolwise_client.cli import submit as command

    command.main(context.args, prog_name="poolwise submit", obj="poolwise")


cli.add_typer(keys, name="keys")


def main() -> None:
    try:
        cli(prog_name="poolwise")
    except StartupError as error:
        sys.exit(f"poolwise: {error}")
