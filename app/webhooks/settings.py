from typing import Annotated

from pydantic import Field, field_validator
from pydantic_settings import NoDecode

from app.core.settings import EnvSettings
from app.webhooks.allowlist import Refused, Rule

Delay = Annotated[float, Field(gt=0, le=30 * 86400)]

RETRY_S = (2, 5, 15, 60, 300, 900, 1800, 3600, 7200, 18000, 36000, 86400, 86400)


class WebhookSettings(EnvSettings):
    webhook_allow: Annotated[tuple[Rule, ...], NoDecode] = ()
    #: The wait after each failed attempt. After the last, the delivery has failed.
    webhook_retry_s: Annotated[tuple[Delay, ...], NoDecode] = RETRY_S
    webhook_timeout_s: float = Field(15, gt=0, le=300)

    @field_validator("webhook_retry_s", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        return _entries(value) if isinstance(value, str) else value

    @field_validator("webhook_allow", mode="before")
    @classmethod
    def _parse_rules(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        rules = []
        for number, entry in enumerate(_entries(value), 1):
            try:
                rules.append(Rule.parse(entry))
            except Refused as refusal:
                raise ValueError(
                    f"entry {number} {refusal}. Give hosts or URLs with commas between,"
                    " such as lims.example.org,http://127.0.0.1:9000/hooks"
                ) from None
        return rules


def _entries(text: str) -> list[str]:
    return text.replace(",", " ").split()
