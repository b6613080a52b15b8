from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from app.core import db


class DesignRow(db.Stored):
    __tablename__ = "designs"

    name: Mapped[str | None]
    n_samples: Mapped[int]
    n_pools: Mapped[int]
    k_min: Mapped[int]
    k_max: Mapped[int]
    #: A packed `DesignDocument`.
    document: Mapped[bytes] = mapped_column(deferred=True, deferred_group="content")
    matrix: Mapped[bytes] = mapped_column(deferred=True, deferred_group="content")


class DesignSampleRow(db.Base):
    """Finds the designs that hold a sample."""

    __tablename__ = "design_samples"
    __table_args__ = ({"sqlite_with_rowid": False},)

    sample_id: Mapped[str] = mapped_column(primary_key=True)
    design_id: Mapped[str] = mapped_column(
        ForeignKey("designs.id", ondelete="CASCADE"), primary_key=True, index=True
    )
