"""The SHA-256 of each readout's file, by which one sent for another cohort is found."""

import hashlib

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("readout_files", sa.Column("sha256", sa.String(), nullable=True))
    connection = op.get_bind()
    # One at a time, as the files together may not fit in memory.
    for key in connection.execute(sa.text("SELECT readout_id, number FROM readout_files")).all():
        where = "WHERE readout_id = :readout_id AND number = :number"
        read = sa.text(f"SELECT content FROM readout_files {where}")
        digest = hashlib.sha256(connection.execute(read, key._asdict()).scalar_one()).hexdigest()
        write = sa.text(f"UPDATE readout_files SET sha256 = :digest {where}")
        connection.execute(write, {"digest": digest, **key._asdict()})
    op.create_index(
        op.f("ix_readout_files_sha256_readout_id"), "readout_files", ["sha256", "readout_id"]
    )
