"""What `poolwise serve` settles about keys before it listens."""

import contextlib
import logging

import sqlalchemy as sa

from app.auth.keyring import keyring
from app.auth.origins import is_loopback
from app.auth.schemas import KeyCreate
from app.auth.settings import AuthSettings
from app.auth.store import HOW_TO_MAKE_ONE, all_keys, new_key, save_key
from app.core import db
from app.core.errors import StartupError
from app.core.roles import Role
from app.core.settings import Settings

logger = logging.getLogger(__name__)


def store_first_key() -> None:
    first = AuthSettings.get().first_key
    if first is None:
        return
    secret = first.get_secret_value()
    if not all_keys():
        key = new_key(KeyCreate(name="first key", role=Role.ADMIN), None, secret)
        # Several API processes may start at once.
        with contextlib.suppress(sa.exc.IntegrityError), db.write() as session:
            save_key(session, key)
    if keyring.read().holder_of(secret) is None:
        logger.warning("POOLWISE_FIRST_KEY is ignored: it is revoked, or another key came first")


def refuse_network_without_key() -> None:
    host, keys = Settings.get().host, keyring.read()
    if keys.callers:
        return
    if not is_loopback(host):
        other_way = "" if keys.required else ", or set POOLWISE_FIRST_KEY"
        raise StartupError(
            f"listening on {host} needs a key, and {db.database_url()} has none in force."
            f" Make one in that database with {HOW_TO_MAKE_ONE}{other_way}"
        )
    if keys.required:
        logger.warning(f"every key is revoked; make one with {HOW_TO_MAKE_ONE}")
    else:
        logger.info("no key is made yet, so any program on this machine may do anything")
