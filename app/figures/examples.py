"""The examples of /docs."""

from fastapi.openapi.models import Example

POOLS: dict[str, Example] = {
    "two_sizes": {
        "summary": "Three positive pools among 40 of two sizes",
        "value": {
            "pools": [
                {"size": 20, "tested": 30, "positive": 3},
                {"size": 5, "tested": 10, "positive": 0},
            ]
        },
    },
}
