"""A year on record, with further days taken in from Kafka on top of it, and then questions."""

import contextlib
import random
import statistics
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path
from typing import Any

import psutil
from sqlalchemy import Connection, Table, bindparam, func, select

from milkrun import v1
from milkrun.client import Client
from milkrun_loadtest import scraping
from milkrun_loadtest.benchmarks.bench import Bench, ResultTable, Tables
from milkrun_loadtest.benchmarks.record.depot_days import DAY, FLEET_ID, depot_days
from milkrun_recorder import schema
from milkrun_recorder.database import Database
from milkrun_recorder.tables import details, entries, legs, orders
from milkrun_recorder.writer import Writer
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.history import history_key
from milkrun_runtime.kafka.topics import Topic, ensure_topics
from milkrun_runtime.local.postgres_server import PostgresServer
from milkrun_runtime.local.stack import Service, Stack, private_servers
from milkrun_runtime.settings import RECORD_FILE, Settings

DAYS, DAYS_OF_DETAILS, DAYS_TAKEN_IN = 365, 90, 3
DEPOTS, ORDERS_A_DEPOT = 10, 150
RECORDS_A_TRANSACTION = 20
STORIES = 300
_PATIENCE_SECONDS = 300.0
_Figures = dict[str, str]


def year(bench: Bench) -> Tables:
    """One day is written by the recorder's own code, and copied in SQL to the dates before it."""
    depots, count = (1, 10) if bench.options.quick else (DEPOTS, ORDERS_A_DEPOT)
    first, *later = depot_days(1 + DAYS_TAKEN_IN, count, depots)
    news = [record for day in later for record in day]
    found: dict[str, _Figures] = {}
    with private_servers() as (folder, kafka, redis):
        settings = Settings(kafka=kafka.address, redis=redis.address, partitions=1)
        _produce(settings, news)
        for name in ("SQLite", "PostgreSQL"):
            with _empty_database(name, folder) as url:
                own, began = replace(settings, database=url), time.monotonic()
                with contextlib.closing(Database(own)) as database:
                    found[name] = _fill(database, first, bench.count(DAYS))
                    bench.note(f"{name}: filled in {time.monotonic() - began:.0f} s")
                    asked = _some_orders(database, bench.count(STORIES))
                found[name] |= _measure(own, folder / name, len(news), asked)
    rows = ([label, *(each[label] for each in found.values())] for label in found["SQLite"])
    title = f"A year of {depots * count:,} orders a day, asked through the intake."
    yield ResultTable(title, ["Measure", *found], rows)


@contextlib.contextmanager
def _empty_database(name: str, folder: Path) -> Iterator[str]:
    if name == "SQLite":
        yield f"sqlite:///{folder / RECORD_FILE}"
        (folder / RECORD_FILE).unlink()
        return
    with PostgresServer() as server:
        yield server.url()


def _produce(settings: Settings, records: Sequence[v1.HistoryRecord]) -> None:
    ensure_topics(settings)
    producer = clients.producer(settings, transactional_id="benchmark", linger_ms=1000)
    with contextlib.closing(producer):
        producer.init_transactions()
        for start in range(0, len(records), RECORDS_A_TRANSACTION):
            producer.begin_transaction()
            for each in records[start : start + RECORDS_A_TRANSACTION]:
                key = history_key(each.fleet_id, each.life, each.entry.id)
                producer.send(settings.topic(Topic.HISTORY), each.SerializeToString(), key)
            producer.flush()
            producer.commit_transaction()


def _fill(database: Database, day: Sequence[v1.HistoryRecord], days: int) -> _Figures:
    schema.migrate(database)
    with database.writing() as connection:
        Writer(database, connection).write(day)
        if database.file:
            connection.exec_driver_sql("PRAGMA cache_size = -1000000")
        for table in (entries, orders, legs, details):
            _copy_back(connection, table, min(days, DAYS_OF_DETAILS) if table is details else days)
        counts = [
            connection.scalar(select(func.count()).select_from(t)) for t in (orders, entries, legs)
        ]
    with database.engine.connect() as connection:
        if database.file:
            database.file.empty_log()
            size = database.file.path.stat().st_size
        else:
            # As autovacuum would have done in the course of the year.
            connection.execution_options(isolation_level="AUTOCOMMIT").exec_driver_sql(
                "VACUUM ANALYZE"
            )
            connection.exec_driver_sql("CHECKPOINT")
            size = connection.scalar(select(func.pg_database_size(func.current_database()))) or 0
    return {
        "Orders, entries and legs": ", ".join(f"{count:,}" for count in counts),
        "Size": f"{size / 1e9:.1f} GB",
    }


def _copy_back(connection: Connection, table: Table, days: int) -> None:
    """Each copy has its own ids, which lie all over the indexes. Its messages are left alike."""
    first = connection.scalar(select(func.min(orders.c.date)).where(orders.c.decided >= 0))
    connection.exec_driver_sql(f"CREATE TEMPORARY TABLE one_day AS SELECT * FROM {table.name}")
    if table is entries:
        connection.exec_driver_sql("DELETE FROM one_day WHERE kind = 'opened'")
    day = table.to_metadata(type(table.metadata)(), name="one_day")
    changed: dict[str, Any] = {
        "id": lambda column: bindparam("mark", type_=column.type) + column,
        "order_id": lambda column: column + bindparam("mark", type_=column.type),
        "date": lambda column: bindparam("on", type_=column.type),
        "decided": lambda column: column - bindparam("back", type_=column.type) * DAY,
        "version": lambda column: column - bindparam("steps", type_=column.type),
    }
    columns = (changed[each.name](each) if each.name in changed else each for each in day.c)
    copy = table.insert().from_select(table.c.keys(), select(*columns))
    for index in table.indexes:
        index.drop(connection)
    for back in range(days - 1, 0, -1):
        on = (first or date.min) - timedelta(back)
        connection.execute(
            copy, {"mark": f"/{on}", "on": on, "back": back, "steps": back * 100_000}
        )
    for index in table.indexes:
        index.create(connection)
    connection.exec_driver_sql("DROP TABLE one_day")


def _some_orders(database: Database, count: int) -> list[tuple[str, date]]:
    with database.reading() as connection:
        known = connection.execute(select(orders.c.order_id, orders.c.date)).all()
    return [(name, on) for name, on in random.Random(0).sample(known, min(count, len(known)))]


def _measure(
    settings: Settings, logs: Path, news: int, asked: Sequence[tuple[str, date]]
) -> _Figures:
    stack = Stack(settings, logs, copies={"intake": 1, "recorder": 1})
    [intake], [recorder] = stack.services["intake"], stack.services["recorder"]
    with contextlib.ExitStack() as running:
        running.callback(stack.stop)
        intake.start()
        intake.wait_ready()
        recorder.start()
        peak = running.enter_context(_peak_memory(recorder))
        recorder.wait_ready()
        rate = _rate_of_intake(recorder, news)
        client = running.enter_context(Client(stack.address(), timeout=_PATIENCE_SECONDS))
        dates = sorted(on for _, on in asked)
        # The first call waits for whatever the recorder still does after starting.
        client.story(FLEET_ID, asked[0][0])
        stories = [_seconds(partial(client.story, FLEET_ID, name)) for name, _ in asked]
        firsts = [min(on, dates[-1] - timedelta(30)) for on in dates[:: max(1, len(dates) // 6)]]
        reports = [
            _seconds(partial(client.report, FLEET_ID, on, on + timedelta(30))) for on in firsts
        ]
        search = _seconds(partial(client.search, FLEET_ID, detail="07700 912", limit=100))
        day = _seconds(partial(client.history, FLEET_ID))
    return {
        "Records taken in a second": f"{rate:,.0f}",
        "One order's story: median, p99": _milliseconds(stories),
        "A month's report: median, slowest": _milliseconds(reports),
        "A search of the year for part of a phone number": f"{1000 * search:.0f} ms",
        "A day's entries, decoded": f"{1000 * day:.0f} ms",
        "The recorder's peak memory": f"{max(peak) / 1e6:.0f} MB",
    }


def _rate_of_intake(recorder: Service, news: int) -> float:
    """From when the recorder is ready, so its first connection to Kafka counts too."""
    began = time.monotonic()
    recorded = partial(scraping.total, recorder, "milkrun_entries_recorded_total")
    recorder.wait_until(lambda: recorded() >= news, _PATIENCE_SECONDS)
    return news / (time.monotonic() - began)


@contextlib.contextmanager
def _peak_memory(service: Service) -> Iterator[list[int]]:
    """Gives the resident sizes that have been seen so far."""
    process, ended, seen = psutil.Process(service.pid), threading.Event(), [0]

    def sample() -> None:
        while not ended.wait(0.05):
            seen.append(process.memory_info().rss)

    thread = threading.Thread(target=sample, daemon=True)
    thread.start()
    try:
        yield seen
    finally:
        ended.set()
        thread.join()


def _seconds(call: Callable[[], object]) -> float:
    began = time.perf_counter()
    call()
    return time.perf_counter() - began


def _milliseconds(seconds: Sequence[float]) -> str:
    high = sorted(seconds)[len(seconds) * 99 // 100]
    return f"{1000 * statistics.median(seconds):.0f} ms, {1000 * high:.0f} ms"
