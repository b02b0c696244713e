"""Mark the LM tests of paths into a fixed predictor. Rows that are already stored stay null, for unknown."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("lm_tests", sa.Column("into_fixed_predictor", sa.Boolean))
