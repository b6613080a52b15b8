"""Options that several commands share. Pass their values to `app.core.settings.override`."""

from pathlib import Path
from typing import Annotated

import typer

DataDir = Annotated[
    Path | None,
    typer.Option(help="The folder of the SQLite database.", show_default="./poolwise-data"),
]
DatabaseUrl = Annotated[
    str | None, typer.Option(help="postgresql://USER@HOST/NAME, to use instead of SQLite.")
]
