"""The examples of /docs. Every design has the 24 pools that the readout examples fill."""

from fastapi.openapi.models import Example

DESIGNS: dict[str, Example] = {
    "first": {
        "summary": "96 samples in 24 pools",
        "value": {
            "name": "First plate",
            "n_samples": 96,
            "prior": {"kind": "independent", "prevalence": 0.02},
            "n_pools": 24,
            "matrix": {"method": "balanced", "pools_per_sample": 4, "seed": 1},
        },
    },
    "runs": {
        "summary": "Positives that come in runs, and a test that can be wrong",
        "value": {
            "n_samples": 192,
            "prior": {"kind": "gilbert_elliott", "prevalence": 0.01, "mean_run": 3},
            "n_pools": 24,
            "matrix": {"max_pool_size": 32, "seed": 1},
            "assay": {"sensitivity": 0.98, "specificity": 0.995},
        },
    },
    "households": {
        "summary": "Households of four",
        "value": {
            "name": "Households",
            "samples": [{"id": str(n + 1), "group": f"house-{n // 4 + 1}"} for n in range(64)],
            "prior": {"kind": "groups", "group_rate": 0.03, "attack_rate": 0.5},
            "n_pools": 24,
            "matrix": {"seed": 1},
        },
    },
}
