"""Alembic's entry point. osgp_ws.housekeeping.schema runs it, inside a transaction of its own."""

from alembic import context

context.configure(**context.config.attributes, transactional_ddl=True)
context.run_migrations()
