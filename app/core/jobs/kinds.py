"""How a feature declares its background work."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel
from sqlalchemy.orm import Session

from app.core.schemas import Output, Resource

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED: tuple[Status, ...] = ("queued", "running")


class JobError(Output):
    code: str
    """`invalid_input`, `timed_out`, `worker_died` or `internal_error`."""
    message: str


class Job(Resource):
    """What every kind of background work shows. A kind adds `result` and its own settings."""

    status: Status
    progress: float
    """From 0 to 1."""
    error: JobError | None
    """Why it failed."""
    started_at: datetime | None
    finished_at: datetime | None
    version: str
    """The release of poolwise that ran it."""


@dataclass(frozen=True)
class Work:
    """A job, as the function that does it sees it."""

    id: str
    design_id: str | None
    readout_id: str | None
    params: dict[str, Any]


#: Takes the share done, from 0 to 1. Cheap enough to call at any rate.
Progress = Callable[[float], None]


@dataclass(frozen=True, kw_only=True)
class JobKind:
    """Work for the processor, whose state clients can follow."""

    #: Stored with each job, so never to be changed.
    name: str
    id_prefix: str
    #: The path under which its resources are found, such as `/v1/decodes`.
    collection: str
    #: Its resource. Fields beyond `Job`'s are `result`, `design_id`, `readout_id` or params.
    schema: type[Job]
    #: `planning` has processes of its own, at a lower priority, so never holds up a plate.
    queue: Literal["decodes", "planning"]
    #: A module-level function, run in a child process that is killed if the job is cancelled.
    #: It may read the database. A `Problem` or `gt.InputError` fails the job with its message.
    run: Callable[[Work, Progress], BaseModel]
    #: The seconds, given the params, after which the child is killed and the job fails.
    deadline_s: Callable[[dict[str, Any]], float]


@dataclass(frozen=True)
class Task:
    """Brief I/O, run in a worker's thread with no resource to show. It runs at least once."""

    name: str
    #: Takes the arguments given to `enqueue_task`. Run again where the database was down.
    run: Callable[..., None]


@dataclass(frozen=True)
class JobEnd:
    id: str
    kind: str
    status: Literal["succeeded", "failed"]
    design_id: str | None
    readout_id: str | None
    finished_at: datetime


#: Run once a job, inside the transaction that stores its result or its failure. One that raises
#: fails the job, since a result must not stand without what follows from it.
EndHook = Callable[[Session, JobEnd], None]
