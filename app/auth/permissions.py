"""What a route asks of its caller. Every route declares one permission."""

from dataclasses import dataclass
from enum import StrEnum

from fastapi import Request, params


class Permission(StrEnum):
    PUBLIC = "public"
    READ = "read"
    #: Reading the one decode or readout that the path's `decode_id` or `readout_id` names.
    READ_DECODE = "read_decode"
    #: Posting a readout, or parsing a plate file.
    POST_READOUT = "post_readout"
    #: Computing something that is not stored.
    PLAN = "plan"
    WRITE = "write"
    DELETE = "delete"
    #: Keys, webhooks and the audit log.
    MANAGE = "manage"


@dataclass(frozen=True)
class Requirement:
    permission: Permission

    async def __call__(self, request: Request) -> None:
        """With no keys, every caller may do everything."""


def requires(permission: Permission) -> params.Depends:
    return params.Depends(Requirement(permission))
