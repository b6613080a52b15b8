"""Which well each pool goes into."""

from collections.abc import Iterator, Sequence
from itertools import count, islice
from typing import Annotated, Literal, get_args

from pydantic import Field, WrapValidator

from app.core.errors import Invalid
from app.core.schemas import Input, Label, Many
from app.labfiles.messages import counted
from app.labfiles.wells import SHAPES, Well, all_wells, parse_address

MAX_CONTROLS = 10_000

#: A plate's number, from 1, and a well such as `A1`.
Place = tuple[int, str]
ControlRole = Literal["positive", "negative"]


class ControlWells(Input):
    """Wells that hold controls: `H12` on every plate, or `2:H12` on one. No pool goes there."""

    positive: Many[Label] = Field(default_factory=list, max_length=200)
    """If one does not read positive, no negative pool on its plate is trusted."""
    negative: Many[Label] = Field(default_factory=list, max_length=200)
    """If one does not read negative, no positive pool on its plate is trusted."""


def _auto_or_wells(given: object, _handler: object) -> "ControlWells | str":
    """Left to the union, a fault in the wells would be reported as their not being `auto`."""
    if isinstance(given, str) and given != "auto":
        raise ValueError('give "auto", or the wells as {"positive": […], "negative": […]}')
    return "auto" if given == "auto" else ControlWells.model_validate(given)


_AskedControls = Annotated[ControlWells | Literal["auto"], WrapValidator(_auto_or_wells)]


class PlateLayout(Input):
    """Where the pools go. They run on to further plates."""

    wells: Literal[96, 384, 1536] = 96
    order: Literal["row", "column"] = "row"
    """`row` fills A1, A2, …; `column` fills A1, B1, …"""
    skip: Many[Label] = Field(default_factory=list, max_length=10_000)
    """Wells kept free: `H12` on every plate, or `2:H12` on one."""
    pool_wells: Many[Label] | None = None
    """The well of each pool in turn, instead of `order`. `2:A1` is on the second plate."""
    controls: ControlWells = Field(default_factory=ControlWells)

    def locate(self, text: str, pointer: str) -> tuple[int | None, Well]:
        address = parse_address(text, self.wells)
        if address is None:
            raise Invalid(f"{text!r} is not a well of a {self.wells}-well plate", pointer)
        return address


class PlateCreate(PlateLayout):
    """Where the pools go. They run on to further plates."""

    controls: _AskedControls = Field(  # type: ignore[assignment]
        default_factory=ControlWells
    )
    """`auto` places a positive and a negative well so that every turn and shift shows."""

    def resolved(self, more_positive: Sequence[str] = ()) -> "PlateCreate":
        """With `auto` as wells, and with `more_positive` among the positive controls."""
        given = ControlWells() if self.controls == "auto" else self.controls
        layout = PlateLayout.model_validate(dict(self) | {"controls": given.model_copy(deep=True)})
        named = {layout.locate(text, "/plate/controls") for text in given.positive if more_positive}
        layout.controls.positive += [
            text for text in dict.fromkeys(more_positive) if layout.locate(text, "") not in named
        ]
        layout = _with_automatic_controls(layout) if self.controls == "auto" else layout
        return PlateCreate(**dict(layout))


def _with_automatic_controls(layout: PlateLayout) -> PlateLayout:
    """A turn puts the negative control where the positive one was, and a shift an empty well."""
    height, width = SHAPES[layout.wells]

    def wells_of(texts: Sequence[str] | None, field: str) -> set[Well]:
        return {layout.locate(t, f"/plate/{field}/{at}")[1] for at, t in enumerate(texts or ())}

    filled = wells_of(layout.pool_wells, "pool_wells") | wells_of(layout.controls.positive, "")
    skipped = wells_of(layout.skip, "skip")
    for well in reversed(list(all_wells(layout.wells))):
        opposite = Well(height - 1 - well.row, width - 1 - well.column)
        steps = ((-1, 0), (0, -1), (0, 1), (1, 0))
        near = [Well(well.row + down, well.column + right) for down, right in steps]
        near = [each for each in near if 0 <= each.row < height and 0 <= each.column < width]
        if filled.isdisjoint([well, opposite, *near]) and skipped.isdisjoint([well, opposite]):
            positive = [*layout.controls.positive, str(well)]
            skip = [*layout.skip, *(str(each) for each in near if each not in {*skipped, opposite})]
            controls = ControlWells(positive=positive, negative=[str(opposite)])
            return layout.model_copy(update={"controls": controls, "skip": skip})
    raise Invalid(
        "the pools and the skipped wells leave no place for automatic controls; name the wells",
        "/plate/controls",
    )


def _named_controls(layout: PlateLayout) -> Iterator[tuple[ControlRole, int | None, Well, str]]:
    for role in get_args(ControlRole):
        for at, text in enumerate(getattr(layout.controls, role)):
            pointer = f"/plate/controls/{role}/{at}"
            yield role, *layout.locate(text, pointer), pointer


def place_controls(layout: PlateLayout, pools: list[Place]) -> dict[Place, ControlRole]:
    """The controls on the plates that `pools` take."""
    plates = sorted({plate for plate, _ in pools})
    controls: dict[Place, ControlRole] = {}
    for role, given, well, pointer in _named_controls(layout):
        if given is not None and given not in plates:
            raise Invalid(f"a control is on plate {given}, which holds no pool", pointer)
        for plate in [given] if given else plates:
            if controls.setdefault((plate, str(well)), role) != role:
                raise Invalid(f"well {well} is both a positive and a negative control", pointer)
        if len(controls) > MAX_CONTROLS:
            raise Invalid(f"a design has at most {MAX_CONTROLS:,} control wells in all", pointer)
    return dict(sorted(controls.items(), key=lambda control: control[0][0]))


def place_pools(layout: PlateLayout, n_pools: int) -> list[Place]:
    """Each pool's place, clear of the controls, which are checked too."""
    places = _pool_places(layout, n_pools)
    place_controls(layout, places)
    return places


def _pool_places(layout: PlateLayout, n_pools: int) -> list[Place]:
    free = {layout.locate(text, f"/plate/skip/{at}") for at, text in enumerate(layout.skip)}
    free |= {(plate, well) for _, plate, well, _ in _named_controls(layout)}
    if layout.pool_wells is not None:
        return _listed_places(layout, layout.pool_wells, n_pools, free)
    wells = [well for well in all_wells(layout.wells, layout.order) if (None, well) not in free]
    if not wells:
        raise Invalid("plate.skip and plate.controls leave no well for the pools", "/plate/skip")

    def places() -> Iterator[Place]:
        for plate in count(1):
            yield from ((plate, str(well)) for well in wells if (plate, well) not in free)

    return list(islice(places(), n_pools))


def _listed_places(
    layout: PlateLayout, listed: list[str], n_pools: int, free: set[tuple[int | None, Well]]
) -> list[Place]:
    if len(listed) != n_pools:
        raise Invalid(
            f"plate.pool_wells has {counted(len(listed), 'well')}; this design has"
            f" {counted(n_pools, 'pool')}",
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
            raise Invalid(
                f"plate.pool_wells puts a pool in {text}, which is kept free or holds a control",
                pointer,
            )
        places[plate, str(well)] = None
    return list(places)
