"""What a route asks of its caller. Every route declares one permission."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from enum import StrEnum

from fastapi import Request, params
from fastapi.concurrency import run_in_threadpool
from fastapi.openapi.models import HTTPBearer
from fastapi.security.base import SecurityBase

from app.core.errors import Forbidden, Unauthorized
from app.core.roles import Role


class Permission(StrEnum):
    PUBLIC = "public"
    ANY_KEY = "any_key"
    READ = "read"
    #: Reading the one decode, readout or batch that the path names.
    READ_DECODE = "read_decode"
    #: Posting a readout, or parsing a plate file.
    POST_READOUT = "post_readout"
    #: Computing something that is not stored.
    PLAN = "plan"
    WRITE = "write"
    DELETE = "delete"
    #: Keys, webhooks and the audit log.
    MANAGE = "manage"


ROLES_WITH: dict[Permission, tuple[Role, ...]] = {
    Permission.PUBLIC: tuple(Role),
    Permission.ANY_KEY: tuple(Role),
    Permission.READ: (Role.ADMIN, Role.LIMS, Role.VIEWER),
    Permission.READ_DECODE: tuple(Role),
    Permission.POST_READOUT: (Role.ADMIN, Role.LIMS, Role.READER),
    Permission.PLAN: (Role.ADMIN, Role.LIMS),
    Permission.WRITE: (Role.ADMIN, Role.LIMS),
    Permission.DELETE: (Role.ADMIN,),
    Permission.MANAGE: (Role.ADMIN,),
}
# An unattended browser must not be able to destroy results, or make a key that outlasts it.
_NOT_BY_LOGIN = (Permission.DELETE, Permission.MANAGE)

CHALLENGE = {"WWW-Authenticate": "Bearer"}
NEEDS_KEY = "this service needs a key; send the header Authorization: Bearer KEY"


@dataclass(frozen=True)
class Caller(ABC):
    key_id: str
    name: str
    role: Role
    #: Whether a login's cookie stands for the key.
    logged_in: bool = False

    @abstractmethod
    def is_stranger_to(self, path_params: Mapping[str, str]) -> bool:
        """Whether the path names a readout, decode or batch to which this key posted nothing."""


def caller_of(request: Request) -> Caller | None:
    """Who sent the request. None on a public route, and where the service has no keys."""
    return getattr(request.state, "caller", None)


def _refusal(request: Request, permission: Permission) -> Forbidden | Unauthorized | None:
    if permission is Permission.PUBLIC or getattr(request.state, "keyless", False):
        return None
    caller = caller_of(request)
    if caller is None:
        return Unauthorized(NEEDS_KEY, headers=CHALLENGE)
    if caller.role not in ROLES_WITH[permission]:
        roles = " or ".join(ROLES_WITH[permission])
        return Forbidden(f"this key has the role {caller.role}; this needs the role {roles}")
    if caller.logged_in and permission in _NOT_BY_LOGIN:
        return Forbidden("a login cannot do this; send the key itself as Authorization: Bearer KEY")
    return None


def may(request: Request, permission: Permission) -> bool:
    return _refusal(request, permission) is None


class Requirement:
    def __init__(self, permission: Permission) -> None:
        self.permission = permission

    def check_role(self, request: Request) -> None:
        if refusal := _refusal(request, self.permission):
            raise refusal

    async def __call__(self, request: Request) -> None:
        self.check_role(request)
        caller = caller_of(request)
        if (
            self.permission is Permission.READ_DECODE
            and caller is not None
            and caller.role is Role.READER
            and await run_in_threadpool(caller.is_stranger_to, request.path_params)
        ):
            raise Forbidden(
                "a reader key reads only the readouts that it posted, and their decodes and batches"
            )


class _KeyRequirement(Requirement, SecurityBase):
    """FastAPI puts this in the OpenAPI document, which gives /docs its Authorize button."""

    scheme_name = "key"
    model = HTTPBearer(
        description="A key from `poolwise keys create`. None is needed until the first is made."
    )


def requires(permission: Permission) -> params.Depends:
    kind = Requirement if permission is Permission.PUBLIC else _KeyRequirement
    return params.Depends(kind(permission))


def check_role(request: Request, dependencies: Iterable[object]) -> None:
    """Refuse the wrong role before the body is read, which FastAPI does before dependencies."""
    for depends in dependencies:
        if isinstance(depends, params.Depends) and isinstance(depends.dependency, Requirement):
            depends.dependency.check_role(request)
