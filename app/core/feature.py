"""What a feature gives the service. `app.features` lists them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fastapi import APIRouter
from starlette.middleware import Middleware

from app.core.db import Base
from app.core.jobs.kinds import EndHook, JobKind, Task
from app.core.settings import EnvSettings


@dataclass(frozen=True, kw_only=True)
class Feature:
    routers: Sequence[APIRouter] = ()
    #: Naming its tables here brings them before Alembic.
    models: Sequence[type[Base]] = ()
    #: Read at start-up, so that a bad value stops the command.
    settings: Sequence[type[EnvSettings]] = ()
    #: Outermost first. A `Problem` raised in one is answered as from a route.
    middleware: Sequence[Middleware] = ()
    #: Run by `serve` after migrating and before listening; may raise `StartupError`.
    before_serving: Sequence[Callable[[], None]] = ()
    job_kinds: Sequence[JobKind] = ()
    tasks: Sequence[Task] = ()
    on_job_end: Sequence[EndHook] = ()
