"""The roles of keys. Apart from their permissions, so that the command line starts fast."""

from enum import StrEnum


class Role(StrEnum):
    """`viewer` reads. `reader`, an instrument, posts readouts and reads their decodes.

    `lims` does all but manage keys and webhooks and delete. `admin` does all.
    """

    ADMIN = "admin"
    LIMS = "lims"
    READER = "reader"
    VIEWER = "viewer"
