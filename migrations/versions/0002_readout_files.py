"""The original files of readouts."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "readout_files",
        sa.Column("readout_id", sa.String(), nullable=False),
        sa.Column("number", sa.Integer(), autoincrement=False, nullable=False),
        sa.Column("name", sa.String(), nullable=True),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(
            ["readout_id"],
            ["readouts.id"],
            name=op.f("fk_readout_files_readout_id"),
            ondelete="CASCADE",
        ),
        sa.PrimaryKeyConstraint("readout_id", "number", name=op.f("pk_readout_files")),
    )
