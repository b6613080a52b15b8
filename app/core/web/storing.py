"""The one way in which a POST stores something, and so honours `Idempotency-Key`."""

import asyncio
import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple

import sqlalchemy as sa
from fastapi import Depends, Header, Request, Response
from fastapi.concurrency import run_in_threadpool
from pydantic import BaseModel
from pydantic_core import to_json
from sqlalchemy.orm import Session

from app.core import db
from app.core.errors import Conflict, Invalid, NotFound
from app.core.packing import pack, unpack
from app.core.web.idempotency import IdempotencyRow, digest_of
from app.core.web.permissions import Permission, may
from app.core.web.routing import json_response, sends_json


@dataclass(frozen=True, kw_only=True)
class Draft:
    """Something checked and ready to store."""

    id: str
    answer: BaseModel | bytes
    rows: Sequence[db.NewRow] = ()
    #: Writes whatever is not a plain row. It holds the write lock, and may run twice.
    write: Callable[[Session], None] | None = None
    #: The design that it hangs on, with which the key's record is deleted.
    design_id: str | None = None
    #: What a replay gets instead, where the answer holds a secret that must not be stored.
    replay: BaseModel | None = None

    def save(self, session: Session) -> None:
        db.insert_at_commit(session, self.rows)
        if self.write is not None:
            self.write(session)


@dataclass(frozen=True)
class Receipt:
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
        self, collection: str, prepare: Callable[[], Draft], status: int = 201
    ) -> Response:
        """Store what `prepare` drafts, and answer with its `Location` under `collection`."""
        receipt = await self.store(prepare)
        assert receipt.answer is not None
        return receipt.respond(status, collection, receipt.answer)

    async def store(
        self,
        prepare: Callable[[], Draft],
        *,
        content: bytes | None = None,
        brief: bool = False,
        keep_answer: bool = True,
    ) -> Receipt:
        """Run `prepare` in a thread and commit its draft, unless the key has been used.

        `content` stands for the body where its bytes differ between tries, as a multipart
        body's do. A `brief` draft shares its commit with others.
        """
        identity = None if self.key is None else await self._identity(content)
        drafted = await run_in_threadpool(self._draft, prepare, identity, keep_answer)
        if isinstance(drafted, Receipt):
            return drafted
        draft, answer = drafted
        try:
            if brief:
                await asyncio.wrap_future(db.write_soon(draft.save))
            else:
                await run_in_threadpool(db.transact, draft.save)
        except sa.exc.IntegrityError:
            return await run_in_threadpool(_after_collision, identity, draft)
        except Conflict:
            if identity is None or not (replay := await run_in_threadpool(_replay, *identity)):
                raise
            return replay
        return Receipt(draft.id, answer)

    async def _identity(self, content: bytes | None) -> tuple[str, str]:
        request = self.request
        document: Any = None
        if content is None:
            content = await request.body()
            if content and sends_json(request):
                document, content = await request.json(), b""
        query = sorted(item for item in request.query_params.multi_items() if item[0] != "wait")
        asked = json.dumps([request.scope["path"], query, document], sort_keys=True).encode()
        return digest_of(self.actor, self.key or ""), hashlib.sha256(asked + content).hexdigest()

    @staticmethod
    def _draft(
        prepare: Callable[[], Draft], identity: tuple[str, str] | None, keep_answer: bool
    ) -> Receipt | tuple[Draft, bytes]:
        if identity is not None and (replay := _replay(*identity)) is not None:
            return replay
        try:
            draft = prepare()
        except Conflict:
            # The same request, sent at the same moment, may just have changed the state.
            if identity is None or (replay := _replay(*identity)) is None:
                raise
            return replay
        answer = draft.answer if isinstance(draft.answer, bytes) else to_json(draft.answer)
        if identity is None:
            return draft, answer
        kept = answer if draft.replay is None else to_json(draft.replay)
        record = {
            "digest": identity[0],
            "fingerprint": identity[1],
            "thing_id": draft.id,
            "answer": pack(kept) if keep_answer else None,
            "design_id": draft.design_id,
        }
        return replace(draft, rows=[*draft.rows, (IdempotencyRow, record)]), answer


def _replay(digest: str, fingerprint: str) -> Receipt | None:
    with db.read() as session:
        row = session.get(IdempotencyRow, digest)
    if row is None:
        return None
    if row.fingerprint != fingerprint:
        raise Invalid(
            "this Idempotency-Key was used for a different request; use a new key for a new one",
            "/Idempotency-Key",
        )
    return Receipt(row.thing_id, row.answer and unpack(row.answer), replayed=True)


def _after_collision(identity: tuple[str, str] | None, draft: Draft) -> Receipt:
    """Either a concurrent request with the same key won, or the draft's parent is gone."""
    if identity is not None and (replay := _replay(*identity)) is not None:
        return replay
    if draft.design_id is not None:
        raise NotFound.of("design", draft.design_id)
    raise Invalid("this collides with something stored at the same moment; try again")


class Sender(NamedTuple):
    """Who posts a plate. An instrument's key may not amend, so can overrule nothing."""

    actor: str | None
    may_amend: bool

    @classmethod
    def of(cls, request: Request) -> "Sender":
        return cls(actor_of(request), may(request, Permission.WRITE))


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
