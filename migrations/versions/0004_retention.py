"""The retention of trades."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("series", sa.Column("bursts_read_to", sa.BigInteger(), nullable=True))
    op.add_column("series", sa.Column("changed_from", sa.BigInteger(), nullable=True))
    op.add_column("bars", sa.Column("trades", sa.Integer(), nullable=True))
    op.execute(
        "UPDATE bars SET trades = (SELECT count(*) FROM trades AS t "
        "WHERE t.series_id = bars.series_id AND t.time >= bars.time "
        "AND t.time < bars.time + 60000000) "
        "WHERE series_id IN (SELECT id FROM series WHERE kind = 'trades')"
    )
    with op.batch_alter_table("trades", table_kwargs={"sqlite_with_rowid": False}) as trades:
        trades.drop_constraint("fk_trades_series_id", type_="foreignkey")
