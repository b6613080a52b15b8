"""The examples of /docs."""

from fastapi.openapi.models import Example

EXAMPLES: dict[str, Example] = {
    "instrument": {
        "summary": "For a plate reader's script",
        "value": {"name": "qPCR bench 2", "role": "reader"},
    },
    "lims": {"summary": "For a LIMS", "value": {"name": "LIMS", "role": "lims"}},
}
