"""Run by Alembic, inside the transaction that `core.postgres.installing` has opened."""

from alembic import context

from core.postgres.server import SCHEMA

context.configure(connection=context.config.attributes["connection"], version_table_schema=SCHEMA)
context.run_migrations()
