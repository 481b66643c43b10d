"""Random days, with disruptions and careless drivers, through the writer."""

from collections import Counter
from random import Random

import pytest

from milkrun.dispatch.events import Tick
from milkrun.reports import summarise
from milkrun.simulation.world import World
from milkrun_recorder import tables
from tests.dispatch.random_days import careless_day, random_day
from tests.services.recorder.days import Office


def run(scenario):
    office, world = Office(fleet=scenario.fleet), World(scenario)
    while not world.finished:
        due = (world.next_time(), office.core.next_wake())
        now = max(office.now, min(time for time in due if time is not None))
        for event in world.advance(now) or [Tick()]:
            for output in office.tell(event, now):
                world.receive(output, now)
    return office.records(), world.day()


def empty(record):
    with record.database.writing() as connection:
        for table in tables.metadata.tables.values():
            connection.execute(table.delete())


def test_the_rows_are_the_same_however_the_records_are_batched_or_repeated(record):
    for seed in range(6):
        chance = Random(seed)
        records, _ = run(careless_day(seed, stops=10, disruptions=4))
        record.write(records)
        whole = record.rows()
        empty(record)
        written = 0
        while written < len(records):
            until = written + chance.randint(1, 12)
            record.write(records[max(0, written - chance.choice([0, 0, 20])) : until])
            written = until
        assert record.rows() == whole, seed
        record.write(records[: len(records) // 2])
        assert record.rows()["orders"] == whole["orders"], seed
        empty(record)


def test_a_report_agrees_with_what_the_simulated_drivers_did(record):
    totals = Counter()
    for seed in range(12):
        scenario = random_day(seed, stops=10, disruptions=3)
        records, day = run(scenario)
        record.write(records)
        total = record.report("2026-01-01", "2030-01-01", fleet_id=scenario.fleet.id).total
        summary = summarise(day)
        late = total.served - total.on_time
        assert (total.served, late, total.open) == (summary.served, summary.late, 0), seed
        assert total.failed == summary.failed_by_reason, seed
        assert total.rejected == summary.rejected_by_reason, seed
        if not any(each.kind == "breakdown" for each in scenario.disruptions):
            assert total.distance == pytest.approx(summary.distance), seed
        totals.update(served=total.served, rejected=summary.rejected)
        empty(record)
    assert min(totals.values()) > 0
