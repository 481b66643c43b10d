"""The migrations, the tables in code and the manual's page all describe one schema."""

import contextlib
import re
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect, select, text

from milkrun.dispatch.events import Phase
from milkrun.errors import InputError
from milkrun.reports.figures import Figures
from milkrun_recorder import schema, tables
from milkrun_recorder.database import Database
from milkrun_recorder.positions import Positions
from milkrun_runtime.errors import StartError
from milkrun_runtime.settings import Settings
from tests import manual
from tests.services.recorder.days import Office, parcel

PAGE = Path(__file__).parents[3] / "docs/reference/record.md"


def names_under(heading):
    """Those in the first column of the table under a heading of the page."""
    section = PAGE.read_text().split(f"# {heading}\n")[1].split("\n#")[0]
    cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    return sorted(name for cell in cells for name in re.findall(r"`(\w+)`", cell))


def test_the_migrations_make_the_tables_that_the_code_uses(database):
    with database.reading() as connection:
        context = MigrationContext.configure(connection, opts={"version_table": "milkrun_version"})
        assert compare_metadata(context, tables.metadata) == []
        for table in tables.metadata.tables.values():
            key = inspect(connection).get_pk_constraint(table.name)["constrained_columns"]
            assert key == table.primary_key.columns.keys()


def test_the_page_names_every_table_column_and_figure():
    own = set(names_under("The recorder's own tables"))
    assert own - tables.metadata.tables.keys() == {schema.VERSION_TABLE}
    for name in tables.metadata.tables.keys() - own:
        assert names_under(name) == sorted(tables.metadata.tables[name].columns.keys())
    assert names_under("The figures of a report") == sorted(Figures.__dataclass_fields__)


def test_the_pages_queries_run(record):
    office = Office(policy={"max_attempts": 1})
    office.submit(parcel("o", window=(0, 100), name="Ada"))
    office.drive(slow=120, end=Phase.MISSED)
    record.write(office.records())
    with record.database.reading() as connection:
        behind, failed = (connection.execute(text(q)).one() for q in manual.blocks(PAGE, "sql"))
    assert (behind, failed[1:]) == (("a", 1, 2.0), ("o", "missed", "Ada"))


def test_a_dropped_table_is_made_again_and_the_topic_is_read_anew(database):
    with database.writing() as connection:
        Positions(database, "history", "id").move(connection, 0, 7)
    schema.migrate(database)
    with database.writing() as connection:
        assert connection.scalar(select(tables.positions.c.next_offset)) == 7
        tables.legs.drop(connection)
    schema.migrate(database)
    with database.reading() as connection:
        for table in (tables.positions, tables.legs):
            assert connection.execute(select(table)).all() == []


def test_a_newer_schema_is_left_alone(database):
    with database.writing() as connection:
        connection.execute(text("UPDATE milkrun_version SET version_num = '9999'"))
    schema.migrate(database)
    with database.reading() as connection:
        assert connection.scalar(text("SELECT version_num FROM milkrun_version")) == "9999"


def test_a_database_with_another_programs_orders_is_refused_untouched(database_url):
    with contextlib.closing(Database(Settings(database=database_url))) as database:
        with database.writing() as connection:
            connection.execute(text("CREATE TABLE orders (price INTEGER)"))
        with pytest.raises(StartError, match="table named orders"):
            schema.migrate(database)
        assert inspect(database.engine).get_table_names() == ["orders"]


@pytest.mark.parametrize(
    "url", ["mysql://u:hush@h/d", "record.db", "sqlite:///:memory:", "postgresql://u:hush@h:x/d"]
)
def test_a_bad_url_is_refused_without_its_password(url):
    with pytest.raises(InputError) as refused:
        Database(Settings(database=url))
    assert refused.value.field == "MILKRUN_DATABASE"
    assert "hush" not in str(refused.value)
