"""Which well each pool goes into."""

from collections.abc import Iterator
from itertools import count, islice
from typing import Literal

from pydantic import Field

from app.errors import Invalid
from app.labfiles.wells import Well, all_wells, parse_address
from app.schemas import Input, Label, Many

#: A plate's number, from 1, and a well such as `A1`.
Place = tuple[int, str]


class PlateLayout(Input):
    """Where the pools go. They run on to further plates."""

    wells: Literal[96, 384, 1536] = 96
    order: Literal["row", "column"] = "row"
    """`row` fills A1, A2, …; `column` fills A1, B1, …"""
    skip: Many[Label] = Field(default_factory=list, max_length=10_000)
    """Wells kept free: `H12` on every plate, or `2:H12` on one."""
    pool_wells: Many[Label] | None = None
    """The well of each pool in turn, instead of `order`. `2:A1` is on the second plate."""

    def locate(self, text: str, pointer: str) -> tuple[int | None, Well]:
        address = parse_address(text, self.wells)
        if address is None:
            raise Invalid(f"{text!r} is not a well of a {self.wells}-well plate", pointer)
        return address


def place_pools(layout: PlateLayout, n_pools: int) -> list[Place]:
    free = {layout.locate(text, f"/plate/skip/{at}") for at, text in enumerate(layout.skip)}
    if layout.pool_wells is not None:
        return _listed_places(layout, layout.pool_wells, n_pools, free)
    wells = [well for well in all_wells(layout.wells, layout.order) if (None, well) not in free]
    if not wells:
        raise Invalid("plate.skip leaves no well for the pools", "/plate/skip")

    def places() -> Iterator[Place]:
        for plate in count(1):
            yield from ((plate, str(well)) for well in wells if (plate, well) not in free)

    return list(islice(places(), n_pools))


def _listed_places(
    layout: PlateLayout, listed: list[str], n_pools: int, free: set[tuple[int | None, Well]]
) -> list[Place]:
    if len(listed) != n_pools:
        raise Invalid(
            f"plate.pool_wells has {len(listed)} wells; this design has {n_pools} pools",
            "/plate/pool_wells",
        )
    places: dict[Place, None] = {}
    for at, text in enumerate(listed):
        pointer = f"/plate/pool_wells/{at}"
        given, well = layout.locate(text, pointer)
        plate = given or 1
        if (plate, str(well)) in places:
            raise Invalid(f"plate.pool_wells puts two pools in well {text}", pointer)
        if free & {(None, well), (plate, well)}:
            raise Invalid(f"plate.pool_wells puts a pool in {text}, which is kept free", pointer)
        places[plate, str(well)] = None
    return list(places)
