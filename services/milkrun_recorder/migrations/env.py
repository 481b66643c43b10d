"""What Alembic runs, inside the transaction that `milkrun_recorder.schema` has begun."""

from alembic import context

context.configure(**context.config.attributes, transactional_ddl=True)
context.run_migrations()
