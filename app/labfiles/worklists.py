"""The transfers that make the pools, written for a person or a liquid handler."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple

from app.labfiles.errors import FileError
from app.labfiles.layout import LabwarePlace, source_places
from app.labfiles.messages import quote
from app.labfiles.safe_csv import Value, csv_lines
from app.labfiles.wells import Well, index_of

Format = Literal["csv", "echo", "tecan", "opentrons"]

#: What a well of a deep-well plate holds, in µL.
CAPACITY_UL = {96: 2000, 384: 200, 1536: 12}

_USUAL_VOLUMES_UL = (10, 5, 2, 1, 0.5, 0.25, 0.1, 0.05, 0.025)
_ECHO_VOLUME_UL = 0.5
_OPENTRONS_SLOTS = 10  # Of 11: one is for tips.
_OPENTRONS_LABWARE = {
    24: "opentrons_24_tuberack_nest_1.5ml_snapcap",
    96: "nest_96_wellplate_2ml_deep",
    384: "corning_384_wellplate_112ul_flat",
}
_OPENTRONS_384_UL = 112
_TECAN_LABEL_LENGTH = 32


class PoolWell(NamedTuple):
    """`plate` counts from 1; `members` index the samples."""

    plate: int
    well: Well
    members: Sequence[int]


@dataclass(frozen=True, kw_only=True)
class WorklistOptions:
    format: Format = "csv"
    volume_ul: float | None = None
    well_capacity_ul: float | None = None
    source_wells: int | None = None
    source_labware: str | None = None
    pool_labware: str | None = None
    liquid_class: str | None = None
    droplet_nl: float = 25


class Transfer(NamedTuple):
    sample: str
    source: LabwarePlace
    pool: int
    destination: LabwarePlace


class Worklist:
    """Each sample's transfers in turn. Whatever can be refused is, before any line is written.

    >>> pools = [PoolWell(1, Well(1, 0), [0])]
    >>> tecan = Worklist([("S1", None, None)], pools, 96, WorklistOptions(format="tecan"))
    >>> "".join(tecan.lines()).split()
    ['A;Rack1;;;1;;10;;;;', 'D;Pools1;;;2;;10;;;;', 'W;']
    """

    def __init__(
        self,
        samples: Sequence[tuple[str, str | None, str | None]],
        pools: Sequence[PoolWell],
        plate_wells: int,
        options: WorklistOptions,
    ) -> None:
        self.options, self.plate_wells = options, plate_wells
        self.encoding = "latin-1" if options.format == "tecan" else "utf-8"
        self._ids = [sample[0] for sample in samples]
        self._pools = pools
        self._sources = source_places(samples, options.source_wells or 96)
        self.source_wells = self._source_size()
        self.volume_ul = self._volume()
        self.fullest_ul = _plain(self.volume_ul * max(len(pool.members) for pool in pools))
        racks = list(dict.fromkeys(place.plate for place in self._sources))
        prefix = "Pools"
        while any(re.fullmatch(rf"{prefix}\d+", rack, re.IGNORECASE) for rack in racks):
            prefix += "_"
        self._destinations = [LabwarePlace(f"{prefix}{pool.plate}", pool.well) for pool in pools]
        self._plates = racks + [f"{prefix}{n}" for n in sorted({pool.plate for pool in pools})]
        self._labels = _tecan_labels(self._plates) if options.format == "tecan" else {}
        self._labware = self._opentrons_labware() if options.format == "opentrons" else ("", "")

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
        pools_of: list[list[int]] = [[] for _ in self._ids]
        for index, pool in enumerate(self._pools):
            for member in pool.members:
                pools_of[member].append(index)
        for sample, source, pools in zip(self._ids, self._sources, pools_of, strict=True):
            for index in pools:
                yield Transfer(sample, source, index + 1, self._destinations[index])

    def _source_size(self) -> int:
        sizes = [self.options.source_wells] if self.options.source_wells else [96, 384, 1536]
        for size in sizes:
            outside = next((i for i, p in enumerate(self._sources) if not p.well.fits(size)), None)
            if outside is None:
                return size
        raise FileError(
            f"Sample {quote(self._ids[outside or 0])} stands in {self._sources[outside or 0].well},"
            f" which a rack of {size} does not have.",
            "source_wells",
        )

    def _volume(self) -> Decimal:
        options = self.options
        capacity = options.well_capacity_ul or CAPACITY_UL[self.plate_wells]
        if (options.format, self.plate_wells, options.pool_labware) == ("opentrons", 384, None):
            capacity = options.well_capacity_ul or _OPENTRONS_384_UL
        number, pool = max(enumerate(self._pools, 1), key=lambda item: len(item[1].members))
        size = len(pool.members)
        most = _ECHO_VOLUME_UL if options.format == "echo" else _USUAL_VOLUMES_UL[0]
        usual = next((v for v in _USUAL_VOLUMES_UL if v <= most and v * size <= capacity), most)
        volume = Decimal(str(options.volume_ul or usual))
        if volume * size > Decimal(str(capacity)):
            raise FileError(
                f"Pool {number} in well {pool.well} takes {size} samples of {_plain(volume)} µL,"
                f" {_plain(volume * size)} µL in all, which overfills a well of {capacity:g} µL."
                " Lower volume_ul, or set well_capacity_ul to what the plate holds.",
                "volume_ul",
            )
        if options.format == "echo" and volume * 1000 % Decimal(str(options.droplet_nl)):
            raise FileError(
                f"An Echo moves whole droplets of {options.droplet_nl:g} nL, and"
                f" {_plain(volume * 1000)} nL is no multiple of that. Change volume_ul or"
                " droplet_nl.",
                "volume_ul",
            )
        return volume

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
        volume = _plain(self.volume_ul)
        for sample, source, pool, target in self.transfers():
            yield (
                sample,
                source.plate,
                str(source.well),
                pool,
                target.plate,
                str(target.well),
                volume,
            )

    def _echo_rows(self) -> Iterator[Iterable[Value]]:
        yield (
            "Source Plate Name",
            "Source Plate Type",
            "Source Well",
            "Destination Plate Name",
            "Destination Well",
            "Transfer Volume",
        )
        usual = "1536LDV_DMSO" if self.source_wells == 1536 else "384PP_AQ_BP"
        labware, volume = self.options.source_labware or usual, _plain(self.volume_ul * 1000)
        for _, source, _, target in self.transfers():
            yield source.plate, labware, str(source.well), target.plate, str(target.well), volume

    def _opentrons_labware(self) -> tuple[str, str]:
        if len(self._plates) > _OPENTRONS_SLOTS:
            raise FileError(
                f"The design takes {len(self._plates)} racks and plates; an Opentrons deck has"
                f" room for {_OPENTRONS_SLOTS} beside its tips. Use larger racks, or format=csv.",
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
        (rack, plate), volume = self._labware, _plain(self.volume_ul)
        for _, source, _, target in self.transfers():
            taken = (rack, slots[source.plate], str(source.well), 1)
            yield *taken, plate, slots[target.plate], str(target.well), volume

    def _tecan_lines(self) -> Iterator[str]:
        """`W;` after every dispense: a tip that has touched a pool never goes back to a sample."""
        options = self.options
        tail = f";;{_plain(self.volume_ul)};{_tecan_text(options.liquid_class or '')};;;\r\n"
        rack, plate = (
            _tecan_text(name or "") for name in (options.source_labware, options.pool_labware)
        )
        for _, source, _, target in self.transfers():
            taken = index_of(source.well, self.source_wells, "column") + 1
            given = index_of(target.well, self.plate_wells, "column") + 1
            yield f"A;{self._labels[source.plate]};;{rack};{taken}{tail}"
            yield f"D;{self._labels[target.plate]};;{plate};{given}{tail}"
            yield "W;\r\n"


def _plain(number: Decimal) -> str:
    return f"{number.normalize():f}"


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
