"""An axis in round steps, measured in percent, so that a plot fits any width at one type size."""

import math
from dataclasses import dataclass

_MOST_STEPS = 5


@dataclass(frozen=True)
class Scale:
    ticks: list[float]

    @classmethod
    def covering(cls, low: float, high: float, *, whole: bool = False) -> "Scale":
        """
        >>> Scale.covering(0, 372).ticks, Scale.covering(-1, 2, whole=True).ticks
        ([0, 100, 200, 300, 400], [-1, 0, 1, 2])
        """
        rough = max((high - low) / _MOST_STEPS, 1 if whole else 1e-9)
        unit = 10 ** math.floor(math.log10(rough))
        step = next(unit * times for times in (1, 2, 5, 10) if unit * times >= rough)
        first = math.floor(low / step)
        last = max(math.ceil(high / step), first + 1)
        return cls([round(step * at, 12) for at in range(first, last + 1)])

    def across(self, value: float) -> float:
        return round(100 * (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0]), 2)

    def down(self, value: float) -> float:
        return round(100 - self.across(value), 2)
