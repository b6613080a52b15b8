"""The `from` and `to` of a list."""

from datetime import UTC, date, datetime, time, timedelta
from typing import Annotated

from fastapi import Depends, Query

from app.core.errors import Invalid

_FROM = "Only those made on or after this day (UTC), or at or after this time."
_TO = "Only those made on or before this day (UTC), or before this time."


def _moment(text: str | None, name: str) -> datetime | None:
    if not text:
        return None
    try:
        if len(text) <= len("2000-01-01"):
            day = min(date.fromisoformat(text), date.max - timedelta(1))
            return datetime.combine(day, time(), UTC) + timedelta(name == "to")
        # An unescaped + arrives as a space.
        moment = datetime.fromisoformat(text[:11] + text[11:].replace(" ", "+"))
        return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise Invalid(
            f"{name} must be a day such as 2026-03-01, or a time such as 2026-03-01T08:00:00Z",
            f"/{name}",
        ) from None


async def _period(
    start: Annotated[str | None, Query(alias="from", description=_FROM)] = None,
    end: Annotated[str | None, Query(alias="to", description=_TO)] = None,
) -> tuple[datetime | None, datetime | None]:
    return _moment(start, "from"), _moment(end, "to")


#: From the first moment, up to but without the second.
Period = Annotated[tuple[datetime | None, datetime | None], Depends(_period)]
