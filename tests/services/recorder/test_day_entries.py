from milkrun import v1
from milkrun.dispatch.events import AddVehicle, Tick
from milkrun.model import Window
from milkrun_recorder import day_entries
from milkrun_recorder.rows import word
from tests.dispatch.desk import van
from tests.services.recorder.days import DAY, MAY_4, Office, parcel


def bodies(messages, kind):
    found = (entry.body for message in messages for entry in message.entries)
    return [getattr(body, kind) for body in found if body.HasField(kind)]


def test_a_day_has_all_that_bears_on_it_and_nothing_of_other_days(record, monkeypatch):
    monkeypatch.setattr(day_entries, "_MESSAGE_BYTES", 500)
    office = Office(van(details=(("name", "Bo"),)), origin=MAY_4, policy={"day_length": DAY})
    tuesday, friday = (DAY + 200, DAY + 900), (4 * DAY, 4 * DAY + 900)
    office.submit(parcel("monday", name="Cy"), parcel("booked", window=tuesday, name="Ada"))
    office.submit(parcel("refused", 99_000, tuesday), parcel("friday", window=friday))
    office.submit(parcel("lapsed", window=tuesday), hold=5)
    office.drive()
    office.go_home()
    office.tell(AddVehicle(van("b", 9000)))
    office.tell(Tick(), DAY)
    office.submit(parcel("placed on tuesday", window=friday))
    office.core.quote(parcel("asked"), [Window(*friday)], DAY)
    office.drive()
    office.tell(AddVehicle(van("c")), 3 * DAY)
    record.write(office.records())

    messages = record.day("2026-05-05")
    assert len(messages) > 2
    assert {(m.date, m.day, m.hours.earliest, m.hours.latest) for m in messages} == {
        ("2026-05-05", 1, DAY, 2 * DAY)
    }
    steps = bodies(messages, "order")
    assert {step.order_id for step in steps} == {"booked", "refused", "lapsed", "placed on tuesday"}
    booked = [word(v1.OrderEntryKind, step.kind) for step in steps if step.order_id == "booked"]
    assert (booked[0], booked[-1]) == ("accepted", "served")
    assert [leg.order_id for leg in bodies(messages, "leg") if leg.order_id] == ["booked"]
    assert [each.order.id for each in bodies(messages, "question")] == ["asked"]
    changes = [(word(v1.FleetEntryKind, e.kind), e.vehicle_id) for e in bodies(messages, "fleet")]
    assert changes[:2] == [("opened", ""), ("vehicle_added", "b")]
    assert {e.day for e in bodies(messages, "fleet") if e.kind == v1.FLEET_ENTRY_KIND_ROUND} == {1}
    assert ("vehicle_added", "c") not in changes
    personal = [*bodies(messages, "order_details"), *bodies(messages, "driver_details")]
    assert [each.details["name"] for each in personal] == ["Ada", "Bo"]

    plain = record.day("2026-05-05", without_details=True)
    assert bodies(plain, "order") == steps
    assert bodies(plain, "order_details") == bodies(plain, "driver_details") == []


def test_of_a_fleet_that_was_made_anew_the_last_life_on_that_date_is_read(record):
    for name, created in (("first", MAY_4), ("second", MAY_4 + 60), ("later", MAY_4 + DAY)):
        office = Office(created=created)
        office.submit(parcel(name))
        record.write(office.records())
    for date, name in (("2026-05-04", "second"), ("", "later")):
        messages = record.day(date)
        assert {step.order_id for step in bodies(messages, "order")} == {name}
        assert [each.kind for each in bodies(messages, "fleet")].count(
            v1.FLEET_ENTRY_KIND_OPENED
        ) == 1
