"""`poolwise submit`."""

import typer

commands = typer.Typer()
