"""`poolwise keys`. It works on the database itself, so it needs neither a key nor a server."""

import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import DatabaseUrl, DataDir
from app.core.errors import StartupError
from app.core.roles import Role
from app.core.settings import override

keys = typer.Typer(help="Make, list and revoke API keys.", no_args_is_help=True)


def _open_database(data_dir: Path | None, database_url: str | None, *, create: bool) -> str:
    """Gives the database's address, to show: a key in the wrong one protects nothing."""
    override(data_dir=data_dir, database_url=database_url)
    from app.core import db, logs
    from app.core.migrate import migrate

    url = db.database_url()
    if db.is_missing():
        absent = f"there is no database at {url.database}"
        if not create:
            raise StartupError(f"{absent}; give the service's --data-dir")
        print(
            f"{absent}, so a new one is made. If the service already has one, this key does not"
            " protect it: run this again with its --data-dir",
            file=sys.stderr,
        )
    logs.configure()
    migrate()
    return str(url)


@keys.command()
def create(
    name: Annotated[str, typer.Option(help="Who or what will hold it.")],
    role: Annotated[Role, typer.Option(case_sensitive=False, help="What it may do.")],
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
) -> None:
    """Print a new key, which is shown this once. After the first, every caller needs one."""
    from pydantic import ValidationError

    from app.auth.keyring import SETTLE_S
    from app.auth.schemas import KeyCreate
    from app.auth.store import new_key, save_key
    from app.core import db

    try:
        name.encode()
        key = new_key(KeyCreate(name=name.strip(), role=role), None)
    except (UnicodeEncodeError, ValidationError):
        raise StartupError("--name should be one line of 1 to 200 characters") from None
    database = _open_database(data_dir, database_url, create=True)
    with db.write() as session:
        save_key(session, key)
    time.sleep(SETTLE_S)
    print(f"made the {role} key {key.id} in {database}", file=sys.stderr)
    print(key.key)


@keys.command("list")
def list_keys(data_dir: DataDir = None, database_url: DatabaseUrl = None) -> None:
    """List the keys, oldest first, revoked ones too."""
    database = _open_database(data_dir, database_url, create=False)
    from app.auth.store import all_keys

    rows = all_keys()
    if not rows:
        print(f"there are no keys in {database}", file=sys.stderr)
        return
    line = "{:30}  {:6}  {:4}  {:20}  {:20}  {}".format
    print(line("ID", "ROLE", "ENDS", "CREATED", "REVOKED", "NAME"))
    for row in rows:
        times = (
            f"{at:%Y-%m-%dT%H:%M:%SZ}" if at else "-" for at in (row.created_at, row.revoked_at)
        )
        print(line(row.id, row.role, row.ends_with, *times, row.name))


@keys.command()
def revoke(
    key: Annotated[str, typer.Argument(help="The key's id, its name, or the key itself.")],
    data_dir: DataDir = None,
    database_url: DatabaseUrl = None,
) -> None:
    """Stop a key for good, in every running API process."""
    database = _open_database(data_dir, database_url, create=False)
    from app.auth.keyring import SETTLE_S
    from app.auth.store import HOW_TO_MAKE_ONE, all_keys, digest_of, revoke_key

    rows, digest = all_keys(), digest_of(key)
    named = [row for row in rows if key in (row.id, row.name) or digest == row.digest]
    in_force = [row for row in named if row.revoked_at is None]
    if not named:
        raise StartupError(f"there is no such key in {database}; `poolwise keys list` shows them")
    if len(in_force) > 1:
        ids = ", ".join(row.id for row in in_force)
        raise StartupError(f"{len(in_force)} keys have that name; give one of their ids: {ids}")
    row = (in_force or named)[-1]
    revoke_key(row.id, None)
    time.sleep(SETTLE_S)
    print(f"{row.id} ({row.name}) is revoked")
    if all(other.revoked_at or other is row for other in rows):
        print(
            f"no key is left, and the service stays closed; make one with {HOW_TO_MAKE_ONE}",
            file=sys.stderr,
        )
