"""What a labware's name says of it: how many wells it has, and what each holds."""

import re

_VOLUME = re.compile(r"(?<![0-9.])([0-9]{1,6}(?:\.[0-9]{1,3})?)[ _]?([uµμm])l(?![a-z])", re.I)
_LOAD_NAME_WELLS = re.compile(r"_([0-9]{1,4})_")
_PLATE_WELLS = re.compile(r"(?<![0-9.])(96|384|1536)(?![0-9.]|[ _]?[uµμm]l(?![a-z]))", re.I)

# Names that state no volume: four of Opentrons' labware definitions, and the Echo's plate types.
_HOLDS_UL = {
    "ev_resin_tips_flex_96_labware": 1000,
    "milliplex_r_96_well_microtiter_plate": 392,
    "smc_384_read_plate": 126,
    "thermofisher_nunc_maxisorp_lockwell_elisa": 350,
    "384pp": 65,
    "384ldv": 12,
    "1536ldv": 5.5,
}


def capacity_ul(name: str) -> float | None:
    """
    >>> capacity_ul("nest_96_wellplate_2ml_deep"), capacity_ul("PCR 200 µL"), capacity_ul("Mine")
    (2000.0, 200.0, None)
    """
    stated = [
        round(float(number) * (1000 if unit in "mM" else 1), 3)
        for number, unit in _VOLUME.findall(name)
    ]
    known = [ul for start, ul in _HOLDS_UL.items() if name.lower().startswith(start)]
    return min(filter(None, (*stated, *known)), default=None)


def count_wells(name: str, load_name: bool = False) -> int | None:
    """An Opentrons `load_name` counts any labware's wells. Elsewhere only a plate's size is sure.

    >>> count_wells("opentrons_24_tuberack_nest_2ml_snapcap", True), count_wells("384PP_AQ_BP")
    (24, 384)
    """
    found = (_LOAD_NAME_WELLS.search(name) if load_name else None) or _PLATE_WELLS.search(name)
    return int(found[1]) if found else None
