"""Turns the indices in `gt`'s warnings and errors into sample ids, pool numbers and wells."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import gt
from app.core.errors import Invalid
from app.labfiles.messages import Notice, listing

SHOWN = 20


@dataclass(frozen=True)
class Names:
    """`addresses` holds each pool's well (`A1`, `2:A1`), where the pools have been placed."""

    sample_ids: Sequence[str] = ()
    addresses: Sequence[str] = ()

    def pool(self, index: int) -> str:
        return f"{index + 1} ({self.addresses[index]})" if self.addresses else str(index + 1)

    def pools(self, indices: Sequence[int]) -> str:
        noun = "pool" if len(indices) == 1 else "pools"
        return f"{noun} {listing([self.pool(index) for index in indices], SHOWN)}"

    def samples(self, indices: Sequence[int]) -> str:
        noun = "sample" if len(indices) == 1 else "samples"
        ids = [self.sample_ids[index] if self.sample_ids else str(index + 1) for index in indices]
        return f"{noun} {listing(ids, SHOWN)}"

    def describe(self, source: gt.Notice | gt.InputError) -> str:
        named = [self.samples(source.samples)] if source.samples else []
        named += [self.pools(source.pools)] if source.pools else []
        return f"{source.message.rstrip('.')}: {'; '.join(named)}" if named else source.message

    def warnings(self, notices: Iterable[gt.Notice]) -> list[Notice]:
        return [Notice(code=notice.code, message=self.describe(notice)) for notice in notices]

    @contextmanager
    def refusing(self, pointer: str, fields: Mapping[str, str] | None = None) -> Iterator[None]:
        """Answer a `gt.InputError` with a 422, at `fields[error.field]` or else at `pointer`."""
        try:
            yield
        except gt.InputError as error:
            at = (fields or {}).get(error.field or "", pointer)
            raise Invalid(self.describe(error), at) from None


def pointers(parent: str, fields: Iterable[str]) -> dict[str, str]:
    """The `fields` argument of `Names.refusing`, for fields of the object at `parent`."""
    return {field: f"{parent}/{field}" for field in fields}
