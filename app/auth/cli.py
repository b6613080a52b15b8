"""`poolwise keys`."""

import typer

keys = typer.Typer(help="Make, list and revoke API keys.", no_args_is_help=True)
