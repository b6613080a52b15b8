"""The examples of /docs. Round 1 of the first is twelve pools of eight, with 17 and 60 positive."""

from fastapi.openapi.models import Example

from app.labfiles.wells import well_at

POSITIVE_POOLS = [3, 8]

BATCHES: dict[str, Example] = {
    "first": {
        "summary": "96 samples, in Dorfman's pools of eight",
        "value": {
            "name": "Monday",
            "n_samples": 96,
            "prior": {"kind": "independent", "prevalence": 0.02},
            "matrix": {"method": "dorfman", "pool_size": 8},
        },
    },
    "series": {
        "summary": "The fewest tests in three rounds, learned from a site's earlier batches",
        "value": {
            "n_samples": 400,
            "series": "Staff",
            "prior": {"kind": "recent", "prevalence": 0.01},
            "max_rounds": 3,
        },
    },
    "multiplex": {
        "summary": "Flu and COVID in one assay",
        "value": {
            "n_samples": 192,
            "prior": {"kind": "independent", "prevalence": 0.01},
            "analytes": {
                "flu A": {"targets": ["FluA"], "loinc_code": "92142-9"},
                "COVID-19": {"targets": ["N1", "N2"], "loinc_code": "94500-6"},
            },
        },
    },
}
READOUTS: dict[str, Example] = {
    "positive_pools": {"summary": "The positive pools", "value": {"positive_pools": POSITIVE_POOLS}}
}
PLATES = {
    "qpcr": (
        "A qPCR export",
        "Well,Target,Ct\n"
        + "".join(
            f"{well_at(pool - 1)},N1,{29.5 if pool in POSITIVE_POOLS else 'Undetermined'}\n"
            for pool in range(1, 13)
        ),
    )
}
AMENDMENTS: dict[str, Example] = {
    "absent": {
        "summary": "An empty tube",
        "value": {"reason": "The tube was empty.", "absent": ["5"]},
    },
    "confirmed": {
        "summary": "A sample tested alone elsewhere",
        "value": {"reason": "Tested at the clinic.", "confirmed": {"17": True}},
    },
}
