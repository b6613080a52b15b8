"""What a feature gives the service. `app.features` lists them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fastapi import APIRouter
from sqlalchemy.orm import Session
from starlette.middleware import Middleware

from app.db import Base
from app.jobs.kinds import JobEnd, JobKind, Task
from app.settings import EnvSettings


@dataclass(frozen=True, kw_only=True)
class Feature:
    routers: Sequence[APIRouter] = ()
    #: The sections of /docs that its routes are tagged with, and a description of each.
    tags: Sequence[tuple[str, str]] = ()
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
    #: Run once a job, inside the transaction that stores its result or its failure.
    on_job_end: Sequence[Callable[[Session, JobEnd], None]] = ()
