"""What the query parameters of the routes that take and give files share."""

from dataclasses import fields
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, model_validator

from app.core.schemas import Label
from app.labfiles.text import Encoding, Separator

T = TypeVar("T")


def _as_number(value: object) -> object:
    """A query holds text, which pydantic does not match against numeric literals."""
    return int(value) if isinstance(value, str) and value.isdecimal() and len(value) < 9 else value


PlateWells = Annotated[Literal[6, 12, 24, 48, 96, 384, 1536], BeforeValidator(_as_number)]


class Options(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: Any) -> Any:
        """A parameter left empty, as in `?target=`, is left out."""
        if not isinstance(given, dict):
            return given
        return {
            name: [item for item in value if item != ""] if isinstance(value, list) else value
            for name, value in given.items()
            if value != ""
        }

    def to(self, options: type[T]) -> T:
        """The same settings as one of `labfiles`' dataclasses."""
        return options(**{f.name: getattr(self, f.name) for f in fields(options)})  # type: ignore[arg-type]


class DocumentQuery(Options):
    sheet: Label | None = None
    """Read this sheet of a workbook alone."""
    separator: Separator | None = None
    """Of delimited text. Found where left out."""
    encoding: Encoding | None = None
    """Of text with no byte-order mark. Found where left out."""
