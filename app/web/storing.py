"""The one way in which a POST stores something, and so honours `Idempotency-Key`."""

import asyncio
import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import Depends, Header, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel
from pydantic_core import to_json
from sqlalchemy.orm import Session

from app import db
from app.errors import Invalid, NotFound
from app.packing import pack, unpack
from app.web.idempotency import IdempotencyRow
from app.web.routing import json_response, sends_json


@dataclass(frozen=True, kw_only=True)
class Draft:
    """Something checked and ready to store."""

    id: str
    answer: BaseModel | bytes
    #: Adds its rows. It holds the write lock and may run twice, so it must do nothing else.
    save: Callable[[Session], None]
    #: The design that it hangs on, with which the key's record is deleted.
    design_id: str | None = None
    #: What a replay gets instead, where the answer holds a secret that must not be stored.
    replay: BaseModel | None = None


@dataclass(frozen=True)
class Outcome:
    id: str
    answer: bytes | None
    replayed: bool = False

    def respond(self, status: int, collection: str, body: bytes) -> Response:
        response = json_response(body, status, f"{collection}/{self.id}")
        if self.replayed:
            response.headers["Idempotent-Replayed"] = "true"
        return response


@dataclass(frozen=True)
class Storer:
    request: Request
    key: str | None

    @property
    def actor(self) -> str | None:
        return actor_of(self.request)

    async def create(
        self, collection: str, prepare: Callable[[], Draft], *, content: bytes | None = None
    ) -> Response:
        """Store what `prepare` drafts, and answer 201 with its `Location` under `collection`."""
        outcome = await self.store(prepare, content=content)
        assert outcome.answer is not None
        return outcome.respond(201, collection, outcome.answer)

    async def store(
        self,
        prepare: Callable[[], Draft],
        *,
        content: bytes | None = None,
        brief: bool = False,
        keep_answer: bool = True,
    ) -> Outcome:
        """Run `prepare` in a thread and commit its draft, unless the key has been used.

        `content` stands for the body where its bytes differ between tries, as a multipart
        body's do. A `brief` draft shares its commit with others.
        """
        identity = None if self.key is None else await self._identity(content)
        drafted = await run_in_threadpool(self._draft, prepare, identity, keep_answer)
        if isinstance(drafted, Outcome):
            return drafted
        draft, save, answer = drafted
        try:
            if brief:
                await asyncio.wrap_future(db.write_soon(save))
            else:
                await run_in_threadpool(db.transact, save)
        except sa.exc.IntegrityError:
            return await run_in_threadpool(_after_collision, identity, draft)
        return Outcome(draft.id, answer)

    async def _identity(self, content: bytes | None) -> tuple[str, str]:
        request = self.request
        document: Any = None
        if content is None:
            content = await request.body()
            if content and sends_json(request):
                document, content = await request.json(), b""
        query = sorted(item for item in request.query_params.multi_items() if item[0] != "wait")
        asked = json.dumps([request.scope["path"], query, document], sort_keys=True).encode()
        digest = hashlib.sha256(json.dumps([self.actor, self.key]).encode()).hexdigest()
        return digest, hashlib.sha256(asked + content).hexdigest()

    @staticmethod
    def _draft(
        prepare: Callable[[], Draft], identity: tuple[str, str] | None, keep_answer: bool
    ) -> Outcome | tuple[Draft, Callable[[Session], None], bytes]:
        if identity is not None and (replay := _replay(*identity)) is not None:
            return replay
        draft = prepare()
        answer = draft.answer if isinstance(draft.answer, bytes) else to_json(draft.answer)
        if identity is None:
            return draft, draft.save, answer
        kept = answer if draft.replay is None else to_json(draft.replay)
        record = {
            "digest": identity[0],
            "fingerprint": identity[1],
            "thing_id": draft.id,
            "answer": pack(kept) if keep_answer else None,
            "design_id": draft.design_id,
        }

        def save(session: Session) -> None:
            draft.save(session)
            db.insert_at_commit(session, IdempotencyRow, record)

        return draft, save, answer


def _replay(digest: str, fingerprint: str) -> Outcome | None:
    with db.read() as session:
        row = session.get(IdempotencyRow, digest)
    if row is None:
        return None
    if row.fingerprint != fingerprint:
        raise Invalid(
            "this Idempotency-Key was used for a different request; use a new key for a new one",
            "/Idempotency-Key",
        )
    return Outcome(row.thing_id, row.answer and unpack(row.answer), replayed=True)


def _after_collision(identity: tuple[str, str] | None, draft: Draft) -> Outcome:
    """Either a concurrent request with the same key won, or the draft's parent is gone."""
    if identity is not None and (replay := _replay(*identity)) is not None:
        return replay
    if draft.design_id is not None:
        raise NotFound.of("design", draft.design_id)
    raise Invalid("this collides with something stored at the same moment; try again")


def actor_of(request: Request) -> str | None:
    """The id of the request's key, which the auth middleware leaves in `request.state.actor`."""
    return getattr(request.state, "actor", None)


async def _storer(
    request: Request,
    key: Annotated[
        str | None,
        Header(
            alias="Idempotency-Key",
            min_length=1,
            max_length=255,
            description="Any unique text. A request repeated with it stores nothing more and"
            " gets the first answer; a different request with it is refused.",
        ),
    ] = None,
) -> Storer:
    return Storer(request, key)


Storing = Annotated[Storer, Depends(_storer)]
