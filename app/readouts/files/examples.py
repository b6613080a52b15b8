"""The example files of /docs. The plate is that of the example readouts."""

from app.labfiles.wells import well_at
from app.readouts.examples import POSITIVE_POOLS

_POOLS = range(1, 25)


def _ct(pool: int) -> str:
    return f"{28 + pool / 5:.2f}" if pool in POSITIVE_POOLS else "Undetermined"


def _call(pool: int) -> str:
    return "pos" if pool in POSITIVE_POOLS else "neg"


PLATES = {
    "qpcr": (
        "A qPCR export",
        "* Experiment Name = Ward 4\n\n[Results]\nWell,Well Position,Target Name,CT\n"
        + "".join(f"{pool},{well_at(pool - 1)},N1,{_ct(pool)}\n" for pool in _POOLS),
    ),
    "by_hand": (
        "A technician's own sheet",
        "Pool;Result\n" + "".join(f"{pool};{_call(pool)}\n" for pool in _POOLS),
    ),
}
