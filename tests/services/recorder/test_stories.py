import pytest

from milkrun import v1
from milkrun.client import CallError
from milkrun.dispatch.events import CancelOrder, EraseDetails, Phase, StopOutcome, Tick
from milkrun.errors import InputError
from milkrun_recorder.rows import word
from tests.dispatch.desk import van
from tests.services.recorder.days import DAY, MAY_4, Office, parcel


def steps(story):
    return [
        "leg" if entry.body.HasField("leg") else word(v1.OrderEntryKind, entry.body.order.kind)
        for entry in story.entries
    ]


def test_a_story_tells_why_an_order_was_late_and_who_received_it(record):
    office = Office()
    office.submit(parcel("first", 100, (0, 100)), parcel("second", 200, (0, 240), name="Żaneta"))
    office.drive(long=40)
    office.drive(slow=20, outcome=StopOutcome(received_by="a neighbour"))
    record.write(office.records())
    [story] = record.stories("second")
    assert steps(story)[0] == "accepted"
    assert steps(story)[-2:] == ["leg", "served"]
    assert (story.entries[0].cause, story.entries[0].asked_by) == ("submit_order", "key:shop")
    order = story.order
    assert (order.date, order.vehicle_id, order.lateness) == ("2026-05-04", "a", 30)
    assert dict(order.order.details) == {"name": "Żaneta"}
    assert order.outcomes[0].outcome.received_by == "a neighbour"
    [late] = story.late
    assert (late.left_late, late.slow_driving, late.long_service) == pytest.approx((0, 10, 20))


def test_an_erased_order_keeps_its_story_and_loses_its_details(record):
    office = Office()
    office.submit(parcel("o", phone="555 0100"))
    office.drive(end=Phase.FINISHED, outcome=StopOutcome(note="behind the shed"))
    record.write(office.records())
    assert record.ids(detail="555") == ["o"]
    office.tell(EraseDetails("o"))
    record.write(office.records())
    [story] = record.stories("o")
    assert (story.order.status, record.ids(detail="555")) == (v1.ORDER_STATUS_SERVED, [])
    assert b"555" not in story.SerializeToString()
    assert b"shed" not in story.SerializeToString()


def test_an_id_that_is_used_again_has_a_story_for_each_order_and_life(record):
    old = Office(origin=MAY_4, policy={"day_length": DAY, "retention": 60})
    for day in range(2):
        old.tell(Tick(), day * DAY)
        old.submit(parcel("daily"))
        old.tell(CancelOrder("daily"))
    old.core.close_record(old.now)
    new = Office(origin=MAY_4 + 7 * DAY, created=MAY_4 + 7 * DAY)
    new.submit(parcel("daily"))
    record.write(old.records() + new.records())
    found = [(each.order.date, each.order.frame.origin) for each in record.stories("daily")]
    assert found == [("2026-05-11", MAY_4 + 7 * DAY), ("2026-05-05", MAY_4), ("2026-05-04", MAY_4)]
    [chosen] = record.stories("daily", date="2026-05-05")
    assert steps(chosen) == ["accepted", "cancelled"]


def test_a_hold_is_no_order_until_it_is_confirmed(record):
    office = Office()
    office.submit(parcel("kept", window=(5000, 6000)), parcel("left", window=(5000, 6000)), hold=60)
    record.write(office.records())
    assert record.ids() == []
    office.submit(parcel("kept", window=(5000, 6000)), at=30)
    office.tell(Tick(), 100)
    record.write(office.records())
    assert record.ids() == ["kept"]
    assert steps(record.stories("kept")[0])[:2] == ["held", "accepted"]


@pytest.fixture
def searched(record):
    office = Office(van("a"), van("b", 5000), origin=MAY_4, policy={"day_length": DAY})
    office.submit(
        parcel("b1", 5100, name="STRAßE 100%", notes="Ring twice"),
        parcel("a1", name="Ring road_7"),
        parcel("a2", 99_000),
        parcel("Z", window=(DAY + 100, DAY + 900), name="Émile'); --"),
        parcel("far", 99_000, window=(2 * DAY, 2 * DAY + 900)),
    )
    office.drive("a")
    record.write(office.records())
    return record


def test_orders_are_found_by_each_condition(searched):
    rejected, served = v1.ORDER_STATUS_REJECTED, v1.ORDER_STATUS_SERVED
    for conditions, ids in [
        ({}, "a1 a2 b1 Z far"),
        ({"first_date": "2026-05-05"}, "Z far"),  # rejected today, for the date that it asked for
        ({"last_date": "2026-05-04T23:59:00Z"}, "a1 a2 b1"),
        ({"first_date": "86400", "last_date": "86400.5"}, "Z"),
        ({"statuses": [rejected, served]}, "a1 a2 far"),
        ({"vehicle_id": "b"}, "b1"),
        ({"detail": "ring"}, "a1 b1"),
        ({"detail": "ring", "detail_key": "notes"}, "b1"),
        ({"detail_key": "name"}, "a1 b1 Z"),
        ({"detail": "strasse"}, "b1"),
        ({"detail": "e\u0301MILE'); --"}, "Z"),
        ({"detail": "%"}, "b1"),
        ({"detail": "_"}, "a1"),
        ({"detail": "name"}, ""),
    ]:
        assert searched.ids(**conditions) == ids.split(), conditions
        paged, token = [], ""
        while not paged or token:
            page = searched.search(**conditions, page_size=1, page_token=token)
            paged.append([each.order.id for each in page.orders])
            token = page.next_page_token
        assert paged == ([[each] for each in ids.split()] or [[]]), conditions


def test_a_bad_question_names_its_field(searched):
    for field, value in [
        ("first_date", "Tuesday"),
        ("first_date", "2026-02-30"),
        ("first_date", "nan"),
        ("first_date", "1e300"),
        ("last_date", "0001-01-01"),
        ("page_size", 1001),
        ("page_size", -1),
        ("page_token", "WzEsMl0"),
        ("page_token", "é"),
        ("detail", "a\0b"),
    ]:
        with pytest.raises(InputError) as refused:
            searched.search(**{field: value})
        assert refused.value.field == field
    with pytest.raises(InputError, match="before the first date"):
        searched.search(first_date="2026-05-05", last_date="2026-05-04")
    for fields, field in [({}, "order_id"), ({"fleet_id": "south"}, "fleet_id")]:
        with pytest.raises(CallError) as missing:
            searched.stories("nothing", **fields)
        assert (missing.value.code.name, missing.value.field) == ("NOT_FOUND", field)
