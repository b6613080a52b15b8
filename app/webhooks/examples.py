"""The examples of /docs."""

from fastapi.openapi.models import Example

WEBHOOKS: dict[str, Example] = {
    "every_decode": {
        "summary": "Tell a LIMS of every decode",
        "description": "The operator's `POOLWISE_WEBHOOK_ALLOW` must hold the URL's host.",
        "value": {"url": "https://lims.example.org/hooks/poolwise", "name": "LIMS"},
    },
    "failures": {
        "summary": "Failures alone",
        "value": {"url": "https://lims.example.org/hooks/alerts", "events": ["decode.failed"]},
    },
}
CHANGES: dict[str, Example] = {
    "enable": {"summary": "Switch it on", "value": {"enabled": True}},
    "disable": {"summary": "Switch it off", "value": {"enabled": False}},
}
