"""What the page over time shows."""

from datetime import UTC, date, datetime, time, timedelta
from typing import Any

from app.batches.store import recent_series
from app.core import db
from app.figures.schemas import By
from app.figures.service import summary
from app.pages import store
from app.pages.scales import Scale

USUAL_DAYS = 90
MOST_PERIODS = 120


def usual_start() -> datetime:
    return datetime.combine(db.now().date() - timedelta(USUAL_DAYS), time(), UTC)


def context(
    series: str, analyte: str, by: By, start: datetime | None, end: datetime | None
) -> dict[str, Any]:
    every = summary(series=series, analyte=analyte, start=start, end=end, by=by).items
    items = every[-MOST_PERIODS:]
    shown = {
        "every_series": recent_series(),
        "analytes": store.recent_analytes(series),
        "items": items,
        "left_out": len(every) - len(items),
    }
    if not items:
        return shown
    places = [_place(item.start, by) for item in items]
    width = 100 / (places[-1] - places[0] + 1)
    saved = [item.samples - item.tests for item in items]
    return shown | {
        "width": width,
        "centres": [round((place - places[0] + 0.5) * width, 2) for place in places],
        "percent": Scale.covering(0, 100 * max(item.prevalence.high for item in items)),
        "saved": Scale.covering(min(0, *saved), max(0, *saved), whole=True),
    }


def _place(start: date, by: By) -> int:
    """A period with no batch leaves a gap."""
    days = start.toordinal()
    return {"day": days, "week": days // 7, "month": 12 * start.year + start.month}[by]
