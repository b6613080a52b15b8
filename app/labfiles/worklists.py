"""The transfers that make the pools, written for a person or a liquid handler."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from app.labfiles.errors import FileError
from app.labfiles.labware import capacity_ul, count_wells
from app.labfiles.layout import LabwarePlace, Tube, source_places
from app.labfiles.messages import listing, quote
from app.labfiles.pipetting import (
    CAPACITY_UL,
    WorklistOptions,
    choose_volume,
    in_tips,
    plain,
    tip_racks,
)
from app.labfiles.safe_csv import Value, csv_lines
from app.labfiles.wells import SHAPES, Well, index_of

_ECHO_LABWARE = {384: "384PP_AQ_BP", 1536: "1536LDV_DMSO"}
_OPENTRONS_SLOTS = 11
_OPENTRONS_LABWARE = {
    24: "opentrons_24_tuberack_nest_1.5ml_snapcap",
    96: "nest_96_wellplate_2ml_deep",
    384: "corning_384_wellplate_112ul_flat",
}
_TECAN_LABEL_LENGTH = 32


class PoolWell(NamedTuple):
    """`plate` counts from 1; `members` index the samples."""

    plate: int
    well: Well
    members: Sequence[int]


class Transfer(NamedTuple):
    """`source` is None only in a plain CSV, for a sample whose place is not known."""

    sample: int
    source: LabwarePlace | None
    pool: int
    destination: LabwarePlace
    volume_ul: Decimal


class Worklist:
    """Each sample's transfers in turn. Whatever can be refused is, before any line is written.

    >>> pools = [PoolWell(1, Well(1, 0), [0])]
    >>> tecan = Worklist([("S1", None, None)], pools, 96, WorklistOptions(format="tecan"))
    >>> "".join(tecan.lines()).split()
    ['A;Rack1;;;1;;10;;;;', 'D;Pools1;;;2;;10;;;;', 'W;']
    """

    def __init__(
        self,
        samples: Sequence[Tube],
        pools: Sequence[PoolWell],
        plate_wells: int,
        options: WorklistOptions,
    ) -> None:
        self.options, self.plate_wells = options, plate_wells
        self.encoding = "latin-1" if options.format == "tecan" else "utf-8"
        self._samples, self._pools = samples, pools
        sizes = self._rack_sizes()
        self._sources = source_places(samples, sizes[0])
        self.unplaced = self._unplaced()
        self.source_wells = self._source_size(sizes)
        racks = list(dict.fromkeys(place.plate for place in self._sources if place))
        prefix = "Pools"
        while any(re.fullmatch(rf"{prefix}\d+", rack, re.IGNORECASE) for rack in racks):
            prefix += "_"
        self._destinations = [LabwarePlace(f"{prefix}{pool.plate}", pool.well) for pool in pools]
        self._plates = racks + [f"{prefix}{n}" for n in sorted({pool.plate for pool in pools})]
        self._labels = _tecan_labels(self._plates) if options.format == "tecan" else {}
        self._labware = self._opentrons_labware() if options.format == "opentrons" else ("", "")
        self._check_pool_labware()
        self.capacity_ul = self._capacity()
        number, pool = max(enumerate(pools, 1), key=lambda item: len(item[1].members))
        size, name = len(pool.members), f"Pool {number} in well {pool.well}"
        self.volume_ul = choose_volume(options, self.capacity_ul, name, size)
        self.fullest_ul = plain(self.volume_ul * size)
        self._parts = in_tips(options, self.volume_ul)
        self.n_transfers = len(self._parts) * sum(len(pool.members) for pool in pools)
        self.n_tips = 0 if options.format == "echo" else self.n_transfers

    @property
    def tip_refills(self) -> int:
        """How often an Opentrons stops for tips, with a rack of them in each free slot."""
        free_slots = _OPENTRONS_SLOTS - len(self._plates)
        return max(math.ceil(tip_racks(self.n_tips) / free_slots) - 1, 0)

    def lines(self) -> Iterator[str]:
        match self.options.format:
            case "csv":
                return csv_lines(self._plain_rows())
            case "echo":
                return csv_lines(self._echo_rows())
            case "opentrons":
                return csv_lines(self._opentrons_rows())
            case "tecan":
                return self._tecan_lines()

    def transfers(self) -> Iterator[Transfer]:
        pools_of: list[list[int]] = [[] for _ in self._samples]
        for index, pool in enumerate(self._pools):
            for member in pool.members:
                pools_of[member].append(index)
        for sample, (source, pools) in enumerate(zip(self._sources, pools_of, strict=True)):
            for index in pools:
                for volume in self._parts:
                    yield Transfer(sample, source, index + 1, self._destinations[index], volume)

    def _moves(self) -> Iterator[tuple[LabwarePlace, LabwarePlace, Decimal]]:
        for _, source, _, destination, volume in self.transfers():
            assert source  # Else a robot's list was refused.
            yield source, destination, volume

    def _rack_sizes(self) -> list[int]:
        """The sizes that the racks may have. Samples with no well fill racks of the first."""
        options = self.options
        name, asked = options.source_labware or "", options.source_wells
        named = count_wells(name, options.format == "opentrons")
        # An Opentrons goes by well names, so part of a labware will do.
        if asked and named and (asked > named if options.format == "opentrons" else asked != named):
            raise FileError(
                f"source_wells is {asked}, but {quote(name)} has {named} wells.", "source_wells"
            )
        size = asked or named
        if options.format == "echo":
            if size and size not in _ECHO_LABWARE:
                option = "source_wells" if asked else "source_labware"
                raise FileError(
                    f"An Echo's source plates have 384 or 1536 wells, not {size}.", option
                )
            return [size] if size else list(_ECHO_LABWARE)
        if size and size not in SHAPES:
            if not any(well for _, _, well in self._samples):
                raise FileError(
                    f"The rows of {quote(name)} are not known. Give each sample its well, or set"
                    " source_wells to a smaller rack that it includes.",
                    "source_wells",
                )
            size = None
        return [size] if size else [96, 384, 1536]

    def _unplaced(self) -> list[str]:
        if all(self._sources):
            return []
        pooled = sorted({member for pool in self._pools for member in pool.members})
        ids = [self._samples[at][0] for at in pooled if not self._sources[at]]
        if ids and self.options.format != "csv":
            raise FileError(
                f"These samples lack a rack or a well, though others have one:"
                f" {listing(map(quote, ids), 12)}. A robot would draw from a guess. Make the design"
                " again with every sample's position, or pool by hand with format=csv.",
                "format",
            )
        return ids

    def _source_size(self, sizes: list[int]) -> int:
        for size in sizes:
            outside = [
                (sample, place.well)
                for (sample, _, _), place in zip(self._samples, self._sources, strict=True)
                if place and not place.well.fits(size)
            ]
            if not outside:
                return size
        sample, well = outside[0]
        raise FileError(
            f"Sample {quote(sample)} stands in {well}, which a rack of {size} does not have.",
            "source_wells" if self.options.source_wells else "source_labware",
        )

    def _check_pool_labware(self) -> None:
        """A Tecan counts positions, so its plate must be the design's; others need its wells."""
        name = self.options.pool_labware or ""
        size = count_wells(name, self.options.format == "opentrons") or self.plate_wells
        if size != self.plate_wells and (
            self.options.format == "tecan"
            or (size in SHAPES and not all(pool.well.fits(size) for pool in self._pools))
        ):
            raise FileError(
                f"The design's pools are on plates of {self.plate_wells} wells, but {quote(name)}"
                f" has {size}.",
                "pool_labware",
            )

    def _capacity(self) -> float:
        names = [self.options.pool_labware]
        if self.options.format == "opentrons":
            names.append(_OPENTRONS_LABWARE.get(self.plate_wells))
        known = (capacity_ul(name) for name in names if name)
        return self.options.well_capacity_ul or next(
            filter(None, known), CAPACITY_UL[self.plate_wells]
        )

    def _plain_rows(self) -> Iterator[Iterable[Value]]:
        yield [
            "sample_id",
            "source_plate",
            "source_well",
            "pool",
            "destination_plate",
            "destination_well",
            "volume_ul",
        ]
        for sample, source, pool, target, volume in self.transfers():
            id, rack, well = self._samples[sample]
            taken = (source.plate, str(source.well)) if source else (rack, well)
            yield id, *taken, pool, target.plate, str(target.well), plain(volume)

    def _echo_rows(self) -> Iterator[Iterable[Value]]:
        yield (
            "Source Plate Name",
            "Source Plate Type",
            "Source Well",
            "Destination Plate Name",
            "Destination Well",
            "Transfer Volume",
        )
        labware = self.options.source_labware or _ECHO_LABWARE[self.source_wells]
        for source, target, volume in self._moves():
            taken = (source.plate, labware, str(source.well))
            yield *taken, target.plate, str(target.well), plain(volume * 1000)

    def _opentrons_labware(self) -> tuple[str, str]:
        if len(self._plates) >= _OPENTRONS_SLOTS:
            raise FileError(
                f"The design takes {len(self._plates)} racks and plates; an Opentrons deck has"
                f" room for {_OPENTRONS_SLOTS - 1} beside its tips. Use larger racks, or"
                " format=csv.",
                "source_wells",
            )
        names = []
        for option, size in (
            ("source_labware", self.source_wells),
            ("pool_labware", self.plate_wells),
        ):
            name = getattr(self.options, option) or _OPENTRONS_LABWARE.get(size)
            if not name or not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.]*", name):
                raise FileError(f"Set {option} to the load name of a {size}-well labware.", option)
            names.append(name)
        return names[0], names[1]

    def _opentrons_rows(self) -> Iterator[Iterable[Value]]:
        yield (
            "Source Labware",
            "Source Slot",
            "Source Well",
            "Source Aspiration Height Above Bottom (in mm)",
            "Dest Labware",
            "Dest Slot",
            "Dest Well",
            "Volume (in ul)",
        )
        slots = {plate: slot for slot, plate in enumerate(self._plates, 1)}
        rack, plate = self._labware
        for source, target, volume in self._moves():
            taken = (rack, slots[source.plate], str(source.well), 1)
            yield *taken, plate, slots[target.plate], str(target.well), plain(volume)

    def _tecan_lines(self) -> Iterator[str]:
        """`W;` after every dispense: a tip that has touched a pool never goes back to a sample."""
        options = self.options
        rack, plate, liquid = (
            _tecan_text(name or "")
            for name in (options.source_labware, options.pool_labware, options.liquid_class)
        )
        for source, target, volume in self._moves():
            tail = f";;{plain(volume)};{liquid};;;\r\n"
            taken = index_of(source.well, self.source_wells, "column") + 1
            given = index_of(target.well, self.plate_wells, "column") + 1
            yield f"A;{self._labels[source.plate]};;{rack};{taken}{tail}"
            yield f"D;{self._labels[target.plate]};;{plate};{given}{tail}"
            yield "W;\r\n"


def _tecan_text(text: str) -> str:
    """A `.gwl` file has no quoting, and is Latin-1."""
    return re.sub(r"[^ -:<-~¡-ÿ]|^[=+\-@\"]", "_", text.strip())[:_TECAN_LABEL_LENGTH]


def _tecan_labels(plates: list[str]) -> dict[str, str]:
    """Labels that differ even where the plates' names differ only in what a label cannot hold."""
    labels = {plate: plate for plate in plates if _tecan_text(plate) == plate}
    taken = set(labels)
    for number, plate in enumerate(plates, 1):
        label = labels.get(plate) or _tecan_text(plate)
        while plate not in labels and label in taken:
            label = f"{_tecan_text(plate)[: _TECAN_LABEL_LENGTH - 8]}~{number}"
            number += len(plates)
        labels[plate] = label
        taken.add(label)
    return labels
