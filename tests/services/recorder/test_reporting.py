from dataclasses import asdict
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from milkrun.dispatch.events import CancelOrder, Phase, Tick
from milkrun.model import Window
from milkrun.reports.figures import Figures
from tests.dispatch.desk import van
from tests.services.recorder.days import DAY, MAY_4, Office, parcel


def test_a_report_has_the_figures_worked_out_by_hand(record):
    office = Office(van("a"), van("b", 5000), policy={"max_attempts": 1})
    office.submit(
        parcel("prompt", 100, (0, 100), "boiler"),
        parcel("late", 200, (0, 240), "boiler"),
        parcel("out", 300, (0, 900), "meter"),
        parcel("far", 99_000, job_type="meter"),
        parcel("dropped", 5100, (8000, 9000)),
        parcel("open", 5100, (8000, 9000)),
    )
    office.tell(CancelOrder("dropped"))
    office.drive(long=40)
    office.drive(slow=20)
    office.drive(late=5, end=Phase.MISSED)
    record.write(office.records())
    report = record.report()
    assert (report.first, report.last) == ("2026-05-04", "2026-05-04")
    assert report.total == Figures(
        **{"served": 2, "on_time": 1, "cancelled": 1, "open": 1},
        rejected=report.vehicles[""].rejected,
        failed={"missed": 1},
        **{"eta_count": 2, "eta_error": 60, "eta_bias": 60},
        **{"stops": 3, "missed_stops": 1, "distance": 300},
        **{"planned_driving": 300, "driving": 320, "on_duty": 395, "idle": 5},
        **{"timed_stops": 2, "planned_service": 20, "actual_service": 60},
        **{"late_stops": 1, "lateness": 30, "slow_driving": 10, "long_service": 20},
    )
    assert report.total.orders == 6
    for groups in (report.days, report.vehicles, report.job_types):
        assert asdict(sum(groups.values(), Figures())) == asdict(report.total)
    assert [(each.order, each.vehicle, each.lateness) for each in report.late] == [
        ("late", "a", 30)
    ]
    assert record.report(job_type="boiler").total == report.job_types["boiler"]
    assert record.report(vehicle_id="b").total == report.vehicles["b"]
    assert record.report("2026-05-05", "2026-06-05").total == Figures()


def test_a_night_shift_stays_on_its_date_through_a_change_of_clocks(record):
    origin = datetime(2026, 3, 28, tzinfo=ZoneInfo("Europe/Berlin")).timestamp()
    night = van(shift=Window(22 * 3600, 30 * 3600))
    office = Office(night, origin=origin, time_zone="Europe/Berlin", policy={"day_length": DAY})
    # The second night begins an hour sooner on the fleet's clock. Both stops come after midnight.
    for name, opens in (("saturday", 24.5 * 3600), ("sunday", 47.5 * 3600)):
        office.tell(Tick(), opens - 2 * 3600)
        office.submit(parcel(name, window=(opens, opens + 600)))
        office.drive()
        office.go_home()
    record.write(office.records())
    days = record.report("2026-03-01", "2026-03-31").days
    assert {date: (each.served, each.distance) for date, each in days.items()} == {
        "2026-03-28": (1, 200),
        "2026-03-29": (1, 200),
    }


def test_by_default_a_report_is_of_the_last_date_with_orders_that_has_begun(record):
    office = Office(origin=MAY_4, policy={"day_length": DAY})
    office.submit(parcel("now"), parcel("booked", window=(60 * DAY, 61 * DAY)))
    record.write(office.records(today=30 * DAY))
    assert list(record.report().days) == ["2026-05-04"]
    assert record.report(first="2026-07-03").total.open == 1


@pytest.mark.parametrize("days_apart", [0, 1])
def test_a_report_covers_every_life_of_a_fleet(record, days_apart):
    for created in (MAY_4, MAY_4 + 60 + days_apart * DAY):
        office = Office(created=created)
        office.submit(parcel("same id"))
        office.drive()
        office.core.close_record(office.now)
        record.write(office.records())
    report = record.report("2026-05-04", "2026-05-05")
    assert (report.total.served, report.total.distance, len(report.days)) == (
        2,
        200,
        1 + days_apart,
    )
