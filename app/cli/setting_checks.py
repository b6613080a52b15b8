"""What a starting process says about its settings."""

import difflib
import logging
import os

from app.core import db
from app.core.settings import PREFIX
from app.features import FEATURES

logger = logging.getLogger(__name__)

_GROUPS = [group for feature in FEATURES for group in feature.settings]
NAMES = [name for group in _GROUPS for name in group.model_fields]
# These are read by the command line and the client.
_OTHERS = ("no_worker", "url", "api_key", "wait_s", "retries")


def check_settings() -> None:
    """Raise `StartupError` for a bad value."""
    for group in _GROUPS:
        group.get()


def warn_of_unused_settings() -> None:
    known = [*_OTHERS, *NAMES]
    for variable in sorted(os.environ):
        name = variable.upper().removeprefix(PREFIX).lower()
        if variable.upper().startswith(PREFIX) and name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f"; did you mean {PREFIX}{close[0].upper()}?" if close else ""
            logger.warning(f"{variable} is not a setting, and is ignored{hint}")
    file = db.default_file()
    if os.path.exists(file) and db.database_url().database != str(file):
        logger.warning(f"{file} is not used, since {PREFIX}DATABASE_URL is set")
