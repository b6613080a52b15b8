"""Alembic's entry point. `poolwise migrate` passes its connection; `alembic` makes one."""

from alembic import context

from app.core import db

config = context.config


def is_ours(name: str | None, type_: str, _parents: object) -> bool:
    """On SQLite the job engine keeps its tables in the same file."""
    return type_ != "table" or name in db.Base.metadata.tables


def render_item(type_: str, item: object, _context: object) -> str | bool:
    return "sa.DateTime(timezone=True)" if isinstance(item, db.UtcDateTime) else False


def run(connection):
    context.configure(
        connection=connection,
        target_metadata=db.Base.metadata,
        include_name=is_ours,
        render_item=render_item,
    )
    with context.begin_transaction():
        context.run_migrations()


if (given := config.attributes.get("connection")) is not None:
    run(given)
else:
    import app.features  # noqa: F401  Defines every table.

    with db.engine().begin() as own:
        run(own)
