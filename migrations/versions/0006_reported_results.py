"""Each result's Ct alone and what was reported of it, and the readouts that a batch gave up."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("batch_results", sa.Column("measured_ct", sa.Double(), nullable=True))
    op.add_column("batch_results", sa.Column("reported", sa.String(), nullable=True))
    op.execute("UPDATE batch_results SET reported = result WHERE final")
    op.add_column("readouts", sa.Column("withdrawn", sa.Boolean(), nullable=True))
