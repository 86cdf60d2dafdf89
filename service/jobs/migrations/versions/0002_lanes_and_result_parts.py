"""Jobs get a lane, results move into parts that can be streamed, and Redis counts the workers."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"
PART_BYTES = 2**19


def upgrade() -> None:
    parts = op.create_table(
        "result_parts",
        sa.Column("job", sa.String, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("start", sa.Integer, primary_key=True),
        sa.Column("data", sa.LargeBinary, nullable=False),
    )
    op.add_column("jobs", sa.Column("result_size", sa.Integer, nullable=False, server_default="0"))
    op.alter_column("jobs", "workload", new_column_name="lane")
    run = op.get_bind().execute
    for (id,) in run(sa.text("SELECT id FROM jobs WHERE result IS NOT NULL")).all():
        result = run(sa.text("SELECT result FROM jobs WHERE id = :id"), {"id": id}).scalar_one()
        for start in range(0, len(result), PART_BYTES):
            run(parts.insert(), {"job": id, "start": start, "data": result[start : start + PART_BYTES]})
        emptied = "UPDATE jobs SET result = NULL, result_size = :size WHERE id = :id"
        run(sa.text(emptied), {"id": id, "size": len(result)})
    op.execute("UPDATE jobs SET lane = 'normal'")
    op.drop_column("jobs", "result")
    op.drop_column("jobs", "structure")
    op.drop_table("runners")
