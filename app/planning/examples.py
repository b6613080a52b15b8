"""The examples of /docs."""

from fastapi.openapi.models import Example

_DESIGN_ID = "paste the id of a design here"

SIMULATIONS: dict[str, Example] = {
    "usual": {
        "summary": "1,000 plates from the design's prior",
        "value": {"design_id": _DESIGN_ID, "trials": 1000},
    },
    "bad_day": {
        "summary": "Four positives a plate, and a test that misses 3% of positive pools",
        "value": {
            "design_id": _DESIGN_ID,
            "trials": 50,
            "k": 4,
            "decoder": {"assay": {"sensitivity": 0.97}},
        },
    },
}

SEARCHES: dict[str, Example] = {
    "fewest_pools": {
        "summary": "The fewest pools that get 95% of plates right",
        "value": {
            "n_samples": 96,
            "prior": {"kind": "independent", "prevalence": 0.01},
            "matrix": {"max_pool_size": 24, "seed": 1},
            "target_success": 0.95,
            "time_limit_s": 10,
        },
    },
    "best_matrix": {
        "summary": "The best 24 pools for positives that come in runs",
        "value": {
            "n_samples": 192,
            "prior": {"kind": "gilbert_elliott", "prevalence": 0.01, "mean_run": 3},
            "n_pools": 24,
            "matrix": {"seed": 1},
            "time_limit_s": 10,
        },
    },
}

FITS: dict[str, Example] = {
    "runs": {
        "summary": "Runs of neighbours, from two cohorts",
        "value": {
            "kind": "gilbert_elliott",
            "cohorts": [
                {"statuses": [0, 0, 0, 1, 1, 1, 0, 0, 0, 0, 0, 0]},
                {"statuses": [0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 0, 0]},
            ],
        },
    },
    "households": {
        "summary": "Households",
        "value": {
            "kind": "groups",
            "cohorts": [
                {
                    "statuses": [0, 0, 0, 1, 0, 1, 0, 0, 0],
                    "groups": ["a", "a", "a", "b", "b", "b", "c", "c", None],
                }
            ],
        },
    },
}

ASSAYS: dict[str, Example] = {
    "validation": {
        "summary": "A few positives, alone and in pools of eight",
        "value": {
            "individual_cts": [18.2, 22.5, 24.9, 27.1, 31.4, 35.0],
            "pairs": [
                {"pool_size": 8, "individual_ct": 22.5, "pool_ct": 25.3},
                {"pool_size": 8, "individual_ct": 27.1, "pool_ct": 29.6},
                {"pool_size": 8, "individual_ct": 31.4, "pool_ct": 34.5},
                {"pool_size": 8, "individual_ct": 34.1, "pool_ct": 37.4},
            ],
        },
    }
}
