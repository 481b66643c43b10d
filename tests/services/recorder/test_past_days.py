from dataclasses import replace

import pytest

from milkrun.dispatch.events import Tick
from milkrun.errors import InputError
from milkrun.model import Window
from milkrun_recorder import past_days
from tests.services.recorder.days import DAY, MAY_4, Office, parcel


@pytest.fixture
def week(record):
    """It is 7 May. The fleet had orders on 4 and 5 May, and has some today and tomorrow."""
    office = Office(origin=MAY_4, policy={"day_length": DAY})
    office.submit(parcel("monday", name="Ada"), at=50)
    office.submit(parcel("booked"), slot=Window(DAY + 600, DAY + 900))
    office.submit(parcel("lapses", window=(DAY, DAY + 900)), hold=60)
    office.submit(parcel("refused", 99_000), at=DAY + 70)
    office.submit(parcel("refused", 99_000), at=DAY + 80, retry=True)
    office.tell(Tick(), 3 * DAY + 10)
    office.submit(parcel("today"), parcel("tomorrow", window=(4 * DAY, 4 * DAY + 900)))
    record.write(office.records())
    return record


def listed(record, **fields):
    return [(m.date[5:], m.given, [o.id for o in m.orders]) for m in record.past_days(**fields)]


def test_a_past_day_has_its_orders_as_they_came_timed_from_its_start(week):
    monday, tuesday = week.past_days()
    assert [order.id for order in monday.orders] == ["monday"]
    assert b"Ada" not in monday.SerializeToString()
    assert (tuesday.date, list(tuesday.known)) == ("2026-05-05", [50 - DAY, 70])
    booked, refused = tuesday.orders
    [slot] = booked.task.windows
    assert (slot.earliest, slot.latest, refused.id) == (600, 900, "refused")


def test_no_day_that_is_not_over_is_read_or_given(week):
    assert [date for date, *_ in listed(week, before="2027-01-01")] == ["05-04", "05-05"]
    with pytest.raises(InputError, match="not over"):
        week.give("2026-05-07", [parcel("peek")])


def test_given_days_fill_in_around_the_recorded_ones(week):
    for date in ("2026-04-30", "2026-05-05", "2026-05-06"):
        week.give(date, [parcel("given", name="Ada")])
    assert [each[:2] for each in listed(week)] == [
        ("04-30", True),
        ("05-04", False),
        ("05-05", False),
        ("05-06", True),
    ]
    assert [each[0] for each in listed(week, limit=2)] == ["05-05", "05-06"]
    assert [each[0] for each in listed(week, after="2026-04-30", before="2026-05-05")] == ["05-04"]
    assert not any(b"Ada" in each.SerializeToString() for each in week.past_days())


def test_a_day_can_be_given_before_its_fleet_exists_and_then_replaced(record, monkeypatch):
    monkeypatch.setattr(past_days, "PART_BYTES", 50)
    assert len(record.give("2026-04-30", map(parcel, "abcdef"))) > 2
    assert [name for *_, names in listed(record) for name in names] == list("abcdef")
    record.give("2026-04-30", [replace(parcel("z"), released=9.0)])
    assert listed(record) == [("04-30", True, ["z"])]
    assert record.past_days()[0].known == [9.0]
    record.give("2026-04-29", [parcel("y")], known=[-5.0])
    record.give("2026-04-30", [])
    assert listed(record) == [("04-29", True, ["y"])]


def test_a_bad_day_names_its_field(record):
    good, bad = parcel("good"), replace(parcel("bad"), priority=101)
    for field, date, orders, known in [
        ("date", "", [good], []),
        ("date", "April", [good], []),
        ("orders[1].priority", "2026-04-30", [good, bad], []),
        ("known", "2026-04-30", [good], [1.0, 2.0]),
        ("known[0]", "2026-04-30", [good], [float("nan")]),
    ]:
        with pytest.raises(InputError) as refused:
            record.give(date, orders, known=known)
        assert refused.value.field == field
