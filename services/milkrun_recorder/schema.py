"""Bringing a database to the present schema, whether it is new, older or was emptied."""

import logging
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, func, inspect, select

from milkrun_recorder import tables, webhook_tables  # noqa: F401  (both fill the metadata)
from milkrun_recorder.database import Database
from milkrun_runtime.errors import StartError

VERSION_TABLE = "milkrun_version"
_LOCK = 0x6D696C6B  # any number that every copy knows
log = logging.getLogger(__name__)


def migrate(database: Database) -> None:
    """Copies that start together take turns. No table is ever dropped."""
    with database.writing() as connection:
        if database.file is None:
            connection.execute(select(func.pg_advisory_xact_lock(_LOCK)))
        config = configuration(connection)
        known = {each.revision for each in ScriptDirectory.from_config(config).walk_revisions()}
        context = MigrationContext.configure(connection, opts={"version_table": VERSION_TABLE})
        version, present = context.get_current_revision(), _present(connection)
        if not present:
            command.stamp(config, "base", purge=True)
        elif version is None:
            _require_ours(connection, present)
            command.stamp(config, "head")
        elif version not in known:
            # Migrations only add, so this release can go on beside the next.
            log.warning("the database has a newer schema", extra={"version": version})
            return
        command.upgrade(config, "head")
        if missing := tables.metadata.tables.keys() - _present(connection):
            log.warning("tables were dropped, and are rebuilt", extra={"tables": sorted(missing)})
            tables.metadata.create_all(connection)
            connection.execute(tables.positions.delete())


def configuration(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection, "version_table": VERSION_TABLE})
    folder = str(Path(__file__).with_name("migrations"))
    config.set_main_option("script_location", folder.replace("%", "%%"))
    return config


def _present(connection: Connection) -> set[str]:
    return set(inspect(connection).get_table_names()) & tables.metadata.tables.keys()


def _require_ours(connection: Connection, present: set[str]) -> None:
    """Emptying every table takes the version too. Then only the columns tell whose they are."""
    for name in sorted(present):
        columns = {each["name"] for each in inspect(connection).get_columns(name)}
        if columns != set(tables.metadata.tables[name].columns.keys()):
            raise StartError(
                f"The database has a table named {name} that is not this release's. "
                "Give the recorder an empty database or schema of its own"
            )
