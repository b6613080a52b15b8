"""Stored designs. They never change, so each process keeps the recent ones parsed."""

import threading
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sqlalchemy as sa
from cachetools import LRUCache, cached
from sqlalchemy.orm import Session, undefer_group

import gt
from app import audit, db
from app.designs.models import DesignRow, DesignSampleRow
from app.designs.plate import Place
from app.designs.schemas import Design, DesignDetails, DesignSummary, Pool
from app.errors import NotFound
from app.labfiles.wells import spell_address
from app.naming import Names
from app.packing import pack, pack_matrix, unpack, unpack_matrix
from app.web.storing import Draft

CACHE_BYTES = 256 * 2**20


class DesignDocument(DesignDetails):
    """What is stored beside the matrix. A field added later needs a default."""

    places: list[Place]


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

    def pools(self) -> list[Pool]:
        ids = np.array(self.sample_ids, object)
        return [
            Pool.model_construct(
                number=index + 1,
                plate=plate,
                well=well,
                samples=ids[self.matrix.members(index)].tolist(),
            )
            for index, (plate, well) in enumerate(self.document.places)
        ]

    def resource(self) -> Design:
        details = {name: getattr(self.document, name) for name in DesignDetails.model_fields}
        return Design.model_construct(**(details | dict(self.summary)), pools=self.pools())


def _bytes_held(design: StoredDesign) -> int:
    return (
        12 * design.matrix.n_entries + 800 * design.matrix.n_samples + 400 * design.matrix.n_pools
    )


@cached(LRUCache(CACHE_BYTES, _bytes_held), lock=threading.Lock())
def cached_design(design_id: str) -> StoredDesign:
    """A design that may since have been deleted: for writes, which a foreign key then stops."""
    with db.read() as session:
        row = session.get(DesignRow, design_id, options=[undefer_group("content")])
    if row is None:
        raise NotFound.of("design", design_id)
    document = DesignDocument.model_validate_json(unpack(row.document))
    return StoredDesign(summarise(row), document, unpack_matrix(row.matrix))


def get_design(design_id: str) -> StoredDesign:
    require_design(design_id)
    return cached_design(design_id)


def require_design(design_id: str) -> None:
    with db.read() as session:
        if session.scalar(sa.select(DesignRow.id).where(DesignRow.id == design_id)) is None:
            raise NotFound.of("design", design_id)


def summarise(row: DesignRow) -> DesignSummary:
    return DesignSummary.model_validate(row, from_attributes=True)


def designs_holding(sample_id: str) -> "sa.Select[str]":
    return sa.select(DesignSampleRow.design_id).where(DesignSampleRow.sample_id == sample_id)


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


def draft_design(design: StoredDesign) -> Draft:
    row = dict(design.summary) | {
        "document": pack(design.document.model_dump_json().encode()),
        "matrix": pack_matrix(design.matrix),
    }
    members = [{"sample_id": id, "design_id": design.id} for id in sorted(design.sample_ids)]

    def save(session: Session) -> None:
        db.insert(session, DesignRow, row)
        db.insert(session, DesignSampleRow, members)

    return Draft(id=design.id, answer=design.resource(), save=save, design_id=design.id)


def delete_design(design_id: str, actor: str | None) -> None:
    """Foreign keys take all that hangs on it."""

    def delete(session: Session) -> None:
        row = session.scalar(
            sa.delete(DesignRow).where(DesignRow.id == design_id).returning(DesignRow)
        )
        if row is None:
            raise NotFound.of("design", design_id)
        audit.record(session, "design.deleted", row, actor)

    db.transact(delete)
    cached_design.cache_clear()
