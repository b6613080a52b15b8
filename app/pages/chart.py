"""The geometry of the probability chart.

The scale is the log of the odds, on which both thresholds stand clear of the edges.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from app.decodes.findings import Finding
from poolwise_client.wording import NEGATIVE, percent

_TICKS = (0.0001, 0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999)
_EDGE = math.log(9999)
_MOST_TAGS = 40
_MOST_STEMS = 200
_LETTER_WIDTH = 7.3
#: Paths from a point's centre: a triangle, a diamond and a dot, so that colour is not needed.
_SHAPES = {
    "presumptive": "m0-6l6 10h-12z",
    "retest": "m0-5l5 5-5 5-5-5z",
    "negative": "m-2 0a2 2 0 1 0 4 0a2 2 0 1 0-4 0",
}


@dataclass
class Tag:
    x: float
    y: float
    text: str
    #: How many neighbours it stands for, whose own tags would have touched it.
    others: int = 0

    @property
    def half_width(self) -> float:
        return (len(self.text) + len(" +9")) * _LETTER_WIDTH / 2

    def touches(self, other: "Tag") -> bool:
        reach = self.half_width + other.half_width
        return abs(self.y - other.y) <= 13 and abs(self.x - other.x) <= reach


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

    @cached_property
    def _points(self) -> dict[str, list[tuple[int, int]]]:
        """Points that would cover each other are drawn once, which bounds the page's size."""
        cells: dict[str, dict[tuple[int, int], tuple[int, int]]] = {key: {} for key in _SHAPES}
        for finding in self.findings:
            if finding.probability is not None:
                x, y = self.x(finding.position), self.y(finding.probability)
                cells[finding.outcome.key].setdefault((x // 3, y // 3), (x, y))
        return {key: list(points.values()) for key, points in cells.items()}

    @property
    def paths(self) -> dict[str, str]:
        return {
            key: "".join(f"M{x} {y}{shape}" for x, y in self._points[key])
            for key, shape in reversed(_SHAPES.items())
        }

    @property
    def stems(self) -> str:
        points = self._points["presumptive"] + self._points["retest"]
        few = len(points) <= _MOST_STEMS
        return "".join(f"M{x} {y}V{self.bottom}" for x, y in points) if few else ""

    @property
    def tags(self) -> list[Tag]:
        """The ids of the samples that are not negative, where those are few enough to name."""
        flagged = [
            f for f in self.findings if f.outcome is not NEGATIVE and f.probability is not None
        ]
        if len(flagged) > _MOST_TAGS:
            return []
        tags: list[Tag] = []
        for finding in flagged:
            id = finding.sample.id
            text = id if len(id) <= 14 else f"…{id[-13:]}"
            tag = Tag(self.x(finding.position), self.y(finding.probability or 0) - 11, text)
            tag.x = round(min(max(tag.x, self.left + tag.half_width), self.right - tag.half_width))
            if neighbour := next((other for other in tags if tag.touches(other)), None):
                neighbour.others += 1
            else:
                tags.append(tag)
        return tags
