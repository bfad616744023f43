"""What workers tell of themselves, and the tallies of their jobs."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("workers", sa.Column("name", sa.Text(), nullable=True))
    op.add_column("workers", sa.Column("timeout", sa.Double(), nullable=True))
    op.add_column("workers", sa.Column("trouble", sa.Text(), nullable=True))
    op.create_table(
        "job_tallies",
        sa.Column("task", sa.Text(), nullable=False),
        sa.Column("outcome", sa.Text(), nullable=False),
        sa.Column("at_most", sa.Double(), nullable=False),
        sa.Column("runs", sa.BigInteger(), nullable=False),
        sa.Column("seconds", sa.Double(), nullable=False),
        sa.PrimaryKeyConstraint("task", "outcome", "at_most", name="pk_job_tallies"),
    )
