"""What the features' request and answer models share."""

from datetime import datetime
from typing import Annotated, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field, model_validator

T = TypeVar("T")

LOINC_PATTERN = r"^[0-9]{1,7}-[0-9]$"

Probability = Annotated[float, Field(ge=0, le=1)]
# Whole numbers above 2^53 do not survive a JavaScript client.
Seed = Annotated[int, Field(ge=0, lt=2**53)]
Label = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f\x7f]*$")]
#: A list whose validation stops at its first fault, so that a long bad list stays cheap.
Many = Annotated[list[T], Field(fail_fast=True)]


def is_none(value: object) -> bool:
    return value is None


class Input(BaseModel):
    """A request body, or part of one: no unknown field, no coercion, no NaN."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @model_validator(mode="before")
    @classmethod
    def _omit_null_parts(cls, given: object) -> object:
        """Serialisers write an optional object or list that is not set as null."""
        if not isinstance(given, dict) or None not in given.values():
            return given
        parts = {name for name, field in cls.model_fields.items() if field.default_factory}
        return {key: value for key, value in given.items() if value is not None or key not in parts}


class Output(BaseModel):
    """An answer, or part of one."""

    model_config = ConfigDict(use_attribute_docstrings=True)


class Estimate(Output):
    """A figure, and its 95% interval."""

    value: float
    low: float
    high: float


class Resource(Output):
    """Something stored."""

    id: str
    created_at: datetime
    created_by: str | None
    """The id of the key that made it; null where the service had no keys."""


class Page(Output, Generic[T]):
    items: list[T]
    """Newest first."""
    next_cursor: str | None
    """Pass this as `cursor` for the next page; null on the last."""
