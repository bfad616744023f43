"""Trade streams, gaps, and rate limits that processes share."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("feeds", sa.Column("complete_until", sa.BigInteger(), nullable=True))
    op.add_column("feeds", sa.Column("lease", sa.Text(), nullable=True))
    op.add_column("feeds", sa.Column("leased_until", sa.BigInteger(), nullable=True))
    op.add_column("feeds", sa.Column("stream_state", sa.Text(), nullable=True))
    op.add_column("feeds", sa.Column("stream_error", sa.Text(), nullable=True))
    op.create_table(
        "gaps",
        sa.Column("id", sa.Integer(), nullable=False),
        sa.Column("series_id", sa.Integer(), nullable=False),
        sa.Column("start", sa.BigInteger(), nullable=False),
        sa.Column("end", sa.BigInteger(), nullable=False),
        sa.Column("first_id", sa.BigInteger(), nullable=True),
        sa.Column("last_id", sa.BigInteger(), nullable=True),
        sa.Column("cause", sa.Text(), nullable=False),
        sa.Column("recorded_at", sa.BigInteger(), nullable=False),
        sa.ForeignKeyConstraint(
            ["series_id"], ["series.id"], name=op.f("fk_gaps_series_id"), ondelete="CASCADE"
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_gaps")),
    )
    op.create_index(op.f("ix_gaps_series_id_start"), "gaps", ["series_id", "start"])
    op.create_table(
        "venue_paces",
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("last_sent", sa.Double(), nullable=False),
        sa.Column("spacing", sa.Double(), nullable=False),
        sa.Column("held_until", sa.Double(), nullable=False),
        sa.Column("refused_until", sa.Double(), nullable=False),
        sa.Column("refusal_cause", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name", name=op.f("pk_venue_paces")),
    )
