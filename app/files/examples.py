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

MANIFESTS = {
    "rack": (
        "A rack of tubes, in households",
        "Sample ID,Household,Rack,Position\n007,H1,RACK1,A1\n008,H1,RACK1,A2\n012,H2,RACK1,A3\n",
    )
}

MATRICES = {
    "dense": (
        "A row of 0 and 1 for each pool",
        "1,1,1,0,0,0\n1,0,0,1,1,0\n0,1,0,1,0,1\n0,0,1,0,1,1\n",
    ),
    "lists": ("The pools of each sample", "sample,pools\nS1,1;2\nS2,1;3\nS3,2;3\n"),
}
