"""Keyset paging, newest first. A page costs the same however many rows are stored."""

from dataclasses import dataclass
from typing import Annotated, Any

import sqlalchemy as sa
from fastapi import Depends, Query
from sqlalchemy.orm import InstrumentedAttribute, Session

from app.db import is_id
from app.errors import Invalid


@dataclass(frozen=True)
class PageRequest:
    limit: int = 50
    cursor: str | None = None

    def fetch(
        self, session: Session, query: sa.Select[Any], key: InstrumentedAttribute[str]
    ) -> tuple[list[Any], str | None]:
        """A page of the rows that `query` selects, ordered by the id `key`, and the next cursor."""
        if self.cursor is not None:
            query = query.where(key < self.cursor)
        rows = list(session.scalars(query.order_by(key.desc()).limit(self.limit + 1)))
        return rows[: self.limit], rows[self.limit - 1].id if len(rows) > self.limit else None


async def _page_request(
    limit: Annotated[int, Query(ge=1, le=1000, description="The most items to give.")] = 50,
    cursor: Annotated[
        str | None, Query(description="The `next_cursor` of the page before.")
    ] = None,
) -> PageRequest:
    if cursor and not is_id(cursor):
        raise Invalid("cursor is not one that a list gave; pass a page's next_cursor", "/cursor")
    return PageRequest(limit, cursor or None)


Paging = Annotated[PageRequest, Depends(_page_request)]
