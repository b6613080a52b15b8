"""Keyset paging, newest first. A page costs the same however many rows are stored."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

import sqlalchemy as sa
from fastapi import Depends, Query
from sqlalchemy.orm import InstrumentedAttribute

from app.core import db
from app.core.errors import Invalid
from app.core.schemas import Page

T = TypeVar("T")


@dataclass(frozen=True)
class PageRequest:
    limit: int = 50
    cursor: str | None = None

    def fetch(
        self, query: sa.Select[Any], key: InstrumentedAttribute[str]
    ) -> tuple[list[Any], str | None]:
        """A page of the rows that `query` selects, ordered by the id `key`, and the next cursor."""
        if self.cursor is not None:
            query = query.where(key < self.cursor)
        with db.read() as session:
            rows = list(session.scalars(query.order_by(key.desc()).limit(self.limit + 1)))
        return rows[: self.limit], rows[self.limit - 1].id if len(rows) > self.limit else None

    def of(
        self, query: sa.Select[Any], key: InstrumentedAttribute[str], describe: Callable[[Any], T]
    ) -> Page[T]:
        """The same, as an answer."""
        rows, cursor = self.fetch(query, key)
        return Page(items=[describe(row) for row in rows], next_cursor=cursor)


async def _page_request(
    limit: Annotated[int, Query(ge=1, le=1000, description="The most items to give.")] = 50,
    cursor: Annotated[
        str | None, Query(description="The `next_cursor` of the page before.")
    ] = None,
) -> PageRequest:
    if cursor and not db.is_id(cursor):
        raise Invalid("cursor is not one that a list gave; pass a page's next_cursor", "/cursor")
    return PageRequest(limit, cursor or None)


Paging = Annotated[PageRequest, Depends(_page_request)]


def equal_where_given(filters: Mapping[Any, str | None]) -> list[sa.ColumnElement[bool]]:
    """The conditions of a list's filters, by column. One that is left out or blank sets none."""
    return [column == value for column, value in filters.items() if value]
