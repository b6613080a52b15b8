"""Refusals. Raise one anywhere under a route and the client gets its problem document."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from starlette.exceptions import HTTPException


class StartupError(Exception):
    """The command cannot run as configured. The message says how to mend that."""


class Problem(HTTPException):
    """A refusal whose `detail` names the cause and the mend."""

    status: ClassVar[int] = 400

    def __init__(
        self,
        detail: str,
        *,
        errors: Sequence[tuple[str, str]] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(self.status, detail, headers)
        self.errors = list(errors)


class Unauthorized(Problem):
    status = 401


class Forbidden(Problem):
    status = 403


class NotFound(Problem):
    status = 404

    @classmethod
    def of(cls, thing: str, id: str) -> "NotFound":
        return cls(f"there is no {thing} with the id {id[:80]!r}")


class Conflict(Problem):
    status = 409


class TooLarge(Problem):
    status = 413


class UnsupportedMediaType(Problem):
    status = 415


class Invalid(Problem):
    """Bad input. `pointer` is the JSON Pointer of the field at fault."""

    status = 422

    def __init__(
        self, detail: str, pointer: str = "", *, errors: Sequence[tuple[str, str]] = ()
    ) -> None:
        super().__init__(detail, errors=errors or [(pointer, detail)])


class Busy(Problem):
    status = 429


class Unavailable(Problem):
    status = 503


def json_pointer(*parts: str | int) -> str:
    """
    >>> json_pointer("confirmed", "a/b")
    '/confirmed/a~1b'
    """
    return "".join("/" + str(part).replace("~", "~0").replace("/", "~1") for part in parts)


def check_limit(count: float, limit: float, what: str, pointer: str, setting: str) -> None:
    """Refuse a request that passes one of the operator's limits."""
    if count > limit:
        raise Invalid(
            f"{what} is {count:,}; this service allows at most {limit:,}"
            f" (POOLWISE_{setting.upper()})",
            pointer,
        )
