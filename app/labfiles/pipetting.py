"""How much each transfer moves: enough for the pipette, and no more than the pools' wells hold."""

import math
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache
from typing import Literal

from app.labfiles.errors import FileError

Format = Literal["csv", "echo", "tecan", "opentrons"]

#: What a well of a deep-well plate holds, in µL.
CAPACITY_UL = {96: 2000, 384: 200, 1536: 12}
TIPS_A_RACK = 96

_USUAL_UL = ("10", "5", "2", "1", "0.5", "0.25", "0.1", "0.05", "0.025")
_ECHO_UL = Decimal("0.5")
_OPENTRONS_LEAST_UL = 1
_LEAST_UL = 0.5
_LARGEST_TIP_UL = 1000
_NANOLITRE = Decimal("0.001")


@dataclass(frozen=True, kw_only=True)
class WorklistOptions:
    format: Format = "csv"
    volume_ul: float | None = None
    well_capacity_ul: float | None = None
    pipette_min_ul: float | None = None
    pipette_max_ul: float | None = None
    source_wells: int | None = None
    source_labware: str | None = None
    pool_labware: str | None = None
    liquid_class: str | None = None
    droplet_nl: float = 25


@lru_cache(maxsize=64)
def plain(number: Decimal | float) -> str:
    return f"{_exact(number).normalize():f}"


def _exact(number: Decimal | float) -> Decimal:
    return Decimal(str(number))


def tip_racks(tips: int) -> int:
    return math.ceil(tips / TIPS_A_RACK)


def choose_volume(options: WorklistOptions, capacity: float, pool: str, size: int) -> Decimal:
    """The volume of a transfer, where the largest `pool` has `size` samples."""
    droplet = _exact(options.droplet_nl) / 1000 if options.format == "echo" else None
    by_format = _OPENTRONS_LEAST_UL if options.format == "opentrons" else _LEAST_UL
    least = droplet or _exact(options.pipette_min_ul or by_format)
    volume = _exact(options.volume_ul or 0) or _usual_volume(least, droplet, _exact(capacity), size)
    if volume * size > _exact(capacity):
        advice = "Lower volume_ul, or"
        if least * size > _exact(capacity):
            mover = "a droplet" if droplet else "the least that the pipette moves (pipette_min_ul)"
            advice = f"Even {plain(least)} µL, {mover}, is too much. Make smaller pools, or"
        raise FileError(
            f"{pool} takes {size} samples of {plain(volume)} µL, {plain(volume * size)} µL in all,"
            f" which overfills a well of {capacity:g} µL. {advice} name a larger plate with"
            " pool_labware or well_capacity_ul.",
            "volume_ul",
        )
    if droplet and volume % droplet:
        raise FileError(
            f"An Echo moves whole droplets of {options.droplet_nl:g} nL, and"
            f" {plain(volume * 1000)} nL is no multiple of that. Change volume_ul or droplet_nl.",
            "volume_ul",
        )
    # Of other pipettes nothing is known, so a volume that was asked for stands.
    known = options.format == "opentrons" or options.pipette_min_ul
    if known and (smallest := min(in_tips(options, volume))) < least:
        raise FileError(
            f"The pipette cannot move {plain(smallest)} µL: its least is {plain(least)} µL. Raise"
            " volume_ul, or set pipette_min_ul.",
            "volume_ul",
        )
    return volume


def _usual_volume(least: Decimal, droplet: Decimal | None, capacity: Decimal, size: int) -> Decimal:
    usual = (volume for volume in map(Decimal, _USUAL_UL) if volume >= least)
    movable = (v for v in usual if not droplet or (v <= _ECHO_UL and not v % droplet))
    return next((volume for volume in movable if volume * size <= capacity), least)


def in_tips(options: WorklistOptions, volume: Decimal) -> list[Decimal]:
    """A transfer in parts that each fit a tip. Left to split it, a robot may reuse the tip."""
    most = options.pipette_max_ul or (None if options.format == "csv" else _LARGEST_TIP_UL)
    if options.format == "echo" or most is None or volume <= _exact(most):
        return [volume]
    parts = math.ceil(volume / _exact(most))
    if parts > 10:
        raise FileError(
            f"{plain(volume)} µL would take {parts:,} tips of {most:g} µL. Lower volume_ul, or"
            " raise pipette_max_ul.",
            "volume_ul",
        )
    each = (volume / parts).quantize(_NANOLITRE, "ROUND_UP")
    return [*[each] * (parts - 1), volume - each * (parts - 1)]
