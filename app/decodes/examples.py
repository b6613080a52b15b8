"""The examples of /docs."""

from fastapi.openapi.models import Example

DECODES: dict[str, Example] = {
    "confirmed": {
        "summary": "After testing a sample alone",
        "value": {"confirmed": {"17": True}},
    },
    "paper": {
        "summary": "The paper's Algorithm 1 and no more",
        "value": {"decoder": {"exact_search": False}},
    },
}
