"""The examples of /docs: the first example design's plate, with samples 17 and 60 positive."""

from fastapi.openapi.models import Example

from app.labfiles.wells import well_at

POSITIVE_POOLS = [4, 7, 11, 15, 22, 23]
_POOLS = range(1, 25)

READOUTS: dict[str, Example] = {
    "positive_pools": {
        "summary": "The positive pools",
        "value": {"positive_pools": POSITIVE_POOLS},
    },
    "y": {
        "summary": "A call for each pool, in order",
        "value": {"y": [int(pool in POSITIVE_POOLS) for pool in _POOLS]},
    },
    "ct": {
        "summary": "Ct values by well, from a test that can be wrong",
        "value": {
            "ct": {
                str(well_at(pool - 1)): 31.5 if pool in POSITIVE_POOLS else "Undetermined"
                for pool in _POOLS
            },
            "ct_cutoff": 38,
            "decoder": {"assay": {"sensitivity": 0.98, "specificity": 0.995}},
        },
    },
    "signal": {
        "summary": "Absorbances, in pool order",
        "value": {
            "signal": [1.42 if pool in POSITIVE_POOLS else 0.06 for pool in _POOLS],
            "threshold": 0.5,
        },
    },
}
