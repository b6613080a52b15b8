"""Stored designs. They never change, so each process keeps the recent ones parsed."""

import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sqlalchemy as sa
from cachetools import LRUCache, cached
from pydantic_core import to_json
from sqlalchemy.orm import Session, undefer_group

import gt
from app.core import audit, db
from app.core.errors import Conflict, NotFound
from app.core.naming import Names
from app.core.packing import pack, pack_matrix, unpack, unpack_matrix
from app.core.schemas import Page
from app.core.web.paging import PageRequest
from app.designs.models import DesignRow, DesignSampleRow
from app.designs.plate import Place
from app.designs.schemas import Design, DesignDetails, DesignSummary, Pool
from app.labfiles.wells import parse_address, parse_well, spell_address
from gt.arrays import Longs

CACHE_BYTES = 256 * 2**20


class DesignDocument(DesignDetails):
    """What is stored beside the matrix. A field added later needs a default."""

    places: list[Place]
    #: For a later round of a batch: round 1's design, in whose racks its tubes stand.
    racked_in: str | None = None


@dataclass(frozen=True, eq=False)
class StoredDesign:
    summary: DesignSummary
    document: DesignDocument
    matrix: gt.Matrix

    @property
    def id(self) -> str:
        return self.summary.id

    @property
    def k_range(self) -> tuple[int, int]:
        return self.summary.k_min, self.summary.k_max

    @cached_property
    def prior(self) -> gt.Trellis:
        return self.document.prior.compile([sample.group for sample in self.document.samples])

    @cached_property
    def sample_ids(self) -> list[str]:
        return [sample.id for sample in self.document.samples]

    @cached_property
    def sample_index(self) -> dict[str, int]:
        return {id: index for index, id in enumerate(self.sample_ids)}

    @cached_property
    def pool_index(self) -> dict[Place, int]:
        return {place: index for index, place in enumerate(self.document.places)}

    @cached_property
    def names(self) -> Names:
        return Names(self.sample_ids, [spell_address(*place) for place in self.document.places])

    @cached_property
    def coordinates(self) -> Longs:
        """(3, T) each pool's plate number, and its row and column from 0."""
        places = self.document.places
        return np.array([(plate, *(parse_well(well) or ())) for plate, well in places]).T

    def find_pool(self, name: str | int) -> int:
        """The index of the pool with that number or in that well. Else raises ValueError."""
        text, n_pools = str(name).strip()[:80], self.matrix.n_pools
        if text.isascii() and text.removeprefix("-").isdigit():
            if not 1 <= int(text) <= n_pools:
                raise ValueError(f"pool {text}; this design's pools are numbered 1 to {n_pools}")
            return int(text) - 1
        wells = self.document.plate.wells
        if (address := parse_address(text, wells)) is None:
            raise ValueError(
                f"{text!r}, which is no pool number and no well of a {wells}-well plate"
            )
        pool = self.pool_index.get((address[0] or 1, str(address[1])))
        if pool is None:
            raise ValueError(f"well {text}, which holds no pool in this design")
        return pool

    def quoted_ids(self) -> list[bytes]:
        return [to_json(id) for id in self.sample_ids]

    def answer(self) -> bytes:
        """The JSON of a `Design`. Each id is written once and copied, which is thrice as quick."""
        details = {name: getattr(self.document, name) for name in DesignDetails.model_fields}
        empty = Design.model_construct(**(details | dict(self.summary)), pools=[])
        parts, ids = [to_json(empty).removesuffix(b"]}")], np.array(self.quoted_ids(), object)
        for index, (plate, well) in enumerate(self.document.places):
            pool = to_json(Pool(number=index + 1, plate=plate, well=well, samples=[]))
            members = b",".join(ids[self.matrix.members(index)].tolist())
            parts += (b"," if index else b"", pool.removesuffix(b"]}"), members, b"]}")
        return b"".join((*parts, b"]}"))


def _bytes_held(design: StoredDesign) -> int:
    return (
        12 * design.matrix.n_entries + 800 * design.matrix.n_samples + 400 * design.matrix.n_pools
    )


@cached(LRUCache(CACHE_BYTES, _bytes_held), lock=threading.Lock())
def cached_design(design_id: str) -> StoredDesign:
    """A design that may since have been deleted: for writes, which a foreign key then stops."""
    row = db.get(DesignRow, design_id, "design", undefer_group("content"))
    document = DesignDocument.model_validate_json(unpack(row.document))
    return StoredDesign(_summarise(row), document, unpack_matrix(row.matrix))


def get_design(design_id: str) -> StoredDesign:
    require_design(design_id)
    return cached_design(design_id)


def require_design(design_id: str) -> None:
    with db.read() as session:
        if session.scalar(sa.select(DesignRow.id).where(DesignRow.id == design_id)) is None:
            raise NotFound.of("design", design_id)


def _summarise(row: DesignRow) -> DesignSummary:
    return DesignSummary.model_validate(row, from_attributes=True)


def designs_holding(sample_id: str | None) -> "sa.Select[str] | None":
    """The ids of the designs that hold the sample, if a list is to be narrowed to one."""
    if sample_id is None:
        return None
    return sa.select(DesignSampleRow.design_id).where(DesignSampleRow.sample_id == sample_id)


def list_designs(page: PageRequest, sample_id: str | None) -> Page[DesignSummary]:
    query = sa.select(DesignRow)
    if (holders := designs_holding(sample_id)) is not None:
        query = query.where(DesignRow.id.in_(holders))
    return page.of(query, DesignRow.id, _summarise)


def new_design(
    name: str | None, document: DesignDocument, matrix: gt.Matrix, actor: str | None
) -> StoredDesign:
    summary = DesignSummary(
        id=db.new_id("dsn"),
        created_at=db.now(),
        created_by=actor,
        name=name,
        n_samples=matrix.n_samples,
        n_pools=matrix.n_pools,
        k_min=document.k_min,
        k_max=document.k_max,
    )
    return StoredDesign(summary, document, matrix)


def rows_of(design: StoredDesign) -> list[db.NewRow]:
    row = dict(design.summary) | {
        "document": pack(design.document.model_dump_json().encode()),
        "matrix": pack_matrix(design.matrix),
    }
    members = ({"sample_id": id, "design_id": design.id} for id in sorted(design.sample_ids))
    return [(DesignRow, row), *((DesignSampleRow, member) for member in members)]


def delete_design(design_id: str, actor: str | None) -> None:
    """Foreign keys take all that hangs on it."""

    def delete(session: Session) -> None:
        row = session.scalar(
            sa.delete(DesignRow).where(DesignRow.id == design_id).returning(DesignRow)
        )
        if row is None:
            raise NotFound.of("design", design_id)
        audit.record(session, "design.deleted", row, actor)

    try:
        db.transact(delete)
    except sa.exc.IntegrityError:
        raise Conflict(
            f"this design is a round of a batch, which GET /v1/batch-lookup?batch={design_id}"
            " finds; delete the batch"
        ) from None
    cached_design.cache_clear()
