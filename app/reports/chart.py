"""The geometry of the probability chart.

The scale is the log of the odds, on which both thresholds stand clear of the edges.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from app.reports.findings import Finding
from app.reports.wording import NEGATIVE, percent

_TICKS = (0.0001, 0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999)
_EDGE = math.log(9999)
_MOST_TAGS = 24
_MOST_STEMS = 200
_LETTER_WIDTH = 7.3
#: Paths from a point's centre: a triangle, a diamond and a dot, so that colour is not needed.
_SHAPES = {
    "presumptive": "m0-6l6 10h-12z",
    "retest": "m0-5l5 5-5 5-5-5z",
    "negative": "m-2 0a2 2 0 1 0 4 0a2 2 0 1 0-4 0",
}


class Tag(NamedTuple):
    x: float
    y: float
    text: str


@dataclass(frozen=True)
class Chart:
    findings: Sequence[Finding]
    width: int
    height: int = 352
    left: int = 62
    top: int = 4

    @property
    def right(self) -> int:
        return self.width - 4

    @property
    def bottom(self) -> int:
        return self.height - 24

    def x(self, position: int) -> int:
        span = self.right - self.left - 20
        return round(self.left + 10 + span * (position + 0.5) / len(self.findings))

    def y(self, probability: float) -> int:
        held = min(max(probability, _TICKS[0]), _TICKS[-1])
        share = (math.log(held / (1 - held)) / _EDGE + 1) / 2
        return round(self.bottom - 10 - share * (self.bottom - self.top - 38))

    @property
    def ticks(self) -> list[tuple[int, str]]:
        labels = ["≤0.01%", *map(percent, _TICKS[1:-1]), "≥99.99%"]
        return list(zip(map(self.y, _TICKS), labels, strict=True))

    def _points(self, key: str) -> list[tuple[int, int]]:
        """Points that would cover each other are drawn once, which bounds the page's size."""
        cells: dict[tuple[int, int], tuple[int, int]] = {}
        for finding in self.findings:
            if finding.outcome.key == key and finding.probability is not None:
                x, y = self.x(finding.position), self.y(finding.probability)
                cells.setdefault((x // 3, y // 3), (x, y))
        return list(cells.values())

    @property
    def paths(self) -> dict[str, str]:
        return {
            key: "".join(f"M{x} {y}{shape}" for x, y in self._points(key))
            for key, shape in reversed(_SHAPES.items())
        }

    @property
    def stems(self) -> str:
        points = self._points("presumptive") + self._points("retest")
        few = len(points) <= _MOST_STEMS
        return "".join(f"M{x} {y}V{self.bottom}" for x, y in points) if few else ""

    @property
    def tags(self) -> list[Tag]:
        """The ids of the likeliest samples, as far as they fit without touching."""
        flagged = [f for f in self.findings if f.outcome is not NEGATIVE and f.probability]
        tags: list[Tag] = []
        for finding in sorted(flagged, key=lambda f: -(f.probability or 0))[:_MOST_TAGS]:
            id = finding.sample.id
            text = id if len(id) <= 14 else f"…{id[-13:]}"
            half = len(text) * _LETTER_WIDTH / 2
            x = min(max(self.x(finding.position), self.left + half), self.right - half)
            y = self.y(finding.probability or 0) - 11
            if all(
                abs(y - tag.y) > 13 or abs(x - tag.x) > half + len(tag.text) * _LETTER_WIDTH / 2 + 5
                for tag in tags
            ):
                tags.append(Tag(round(x, 1), y, text))
        return tags
