import csv
import json
import uuid
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from milkrun.client import Clock
from milkrun.model import Window
from milkrun_runtime.local.process import LOOPBACK, free_port
from tests.cli.running import DAY, run
from tests.live_fleets import client_of, new_fleet

TOKYO = ZoneInfo("Asia/Tokyo")


@pytest.fixture
def client(stack):
    with client_of(stack) as connected:
        yield connected


@pytest.fixture
def submit(stack, capsys, tmp_path):
    def submit(table, fleet_id, *options):
        (tmp_path / "orders").write_text(table)
        service = ("--address", stack.address(), "--timeout", 90, "--fleet-id", fleet_id)
        return run(capsys, "submit", tmp_path / "orders", *service, *options)

    return submit


def test_the_example_makes_its_fleet_and_can_be_sent_again(submit, client, tmp_path):
    name, saved = f"day-{uuid.uuid4().hex[:8]}", tmp_path / "decisions.csv"
    day = (datetime.now() + timedelta(days=3)).date()
    first, again = (submit(DAY[0].read_text(), name, *DAY[1:], "--date", day) for _ in range(2))
    assert (first.status, again.status) == (0, 0) and first.out == again.out
    assert first.out.endswith("20 accepted, 0 rejected, 0 refused\n")
    assert "made the fleet" in first.err and "made the fleet" not in again.err
    assert sum(len(route.stops) for route in client.routes(name)) >= 23
    submit(DAY[0].read_text(), name, *DAY[1:], "--date", day, "-o", saved)
    row = next(csv.DictReader(saved.read_text().splitlines()))
    assert (row["id"], row["promised_to"][:19]) == ("001", f"{day}T10:00:00")


def test_times_of_day_fall_on_today_by_the_fleets_own_clock_and_zone(submit, client):
    origin = datetime(2026, 3, 1, 22, tzinfo=TOKYO).timestamp()
    fleet = new_fleet(origin=origin, time_zone="Asia/Tokyo")
    client.create_fleet(fleet, clock=Clock(time=7300))
    table = "id,x,y,window,service\na,5,0,03:00-04:00,2"
    status, _, err = submit(table, fleet.id, "--time-unit", "minutes")
    task = client.order(fleet.id, "a").order.task
    assert (status, task.windows, task.service) == (0, (Window(5 * 3600, 6 * 3600),), 120)
    assert "times of day fall on 2026-03-02, in Asia/Tokyo" in err


def test_a_fleet_without_an_origin_takes_dates_from_its_creation(submit, client):
    fleet = new_fleet()
    created = client.create_fleet(fleet).unix_time
    deadline = datetime.fromtimestamp(created + 20_000, TOKYO).isoformat()
    assert submit(f"id,x,y,latest\na,5,0,{deadline}", fleet.id).status == 0
    assert client.order(fleet.id, "a").order.task.windows[0].latest == pytest.approx(20_000)


def test_a_rejection_is_a_result_but_a_reused_id_is_bad_input(submit, client, tmp_path):
    client.create_fleet(fleet := new_fleet())
    status, out, _ = submit("id,x,y,skills\na,5,0,\nb,5,0,crane", fleet.id)
    assert status == 0 and "b: rejected (skills)" in out
    saved = tmp_path / "decisions.json"
    assert submit("id,x,y\na,6,0\nc,7,0", fleet.id, "-o", saved).status == 2
    statuses = [row["status"] for row in json.loads(saved.read_text())["orders"]]
    assert statuses == ["refused", "accepted"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("id,x,y\na,5,0\nb,five,0", "row 3, column x"),
        ("id,x,y,latest\na,5,0,2026-03-29 10:00", "has dates, but the clock of the fleet"),
        ("id,lat,lon\na,43.7,7.4", "has lat and lon"),
    ],
)
def test_nothing_is_sent_from_a_table_that_does_not_suit_the_fleet(submit, client, table, message):
    client.create_fleet(fleet := new_fleet(), clock=Clock(time=100))
    status, _, err = submit(table, fleet.id)
    assert status == 2 and message in err and client.orders(fleet.id) == []


def test_an_unknown_fleet_needs_a_fleet_file(submit):
    status, _, err = submit("id,x,y\na,5,0", "nobody")
    assert status == 2 and "there is no fleet 'nobody'; --fleet FILE makes it" in err


def test_an_absent_service_is_a_failure_with_advice(capsys):
    absent = ("--address", f"{LOOPBACK}:{free_port()}", "--timeout", 0.2)
    status, _, err = run(capsys, "submit", *DAY, *absent)
    assert status == 1 and "is `milkrun up` running?" in err


def test_a_slot_is_booked_as_one_and_a_date_too_far_ahead_is_refused(submit, client, tmp_path):
    name, file = f"week-{uuid.uuid4().hex[:8]}", tmp_path / "fleet.toml"
    file.write_text(
        'slots = [{ hours = "08:00-10:00" }, { hours = "10:00-12:00", cutoff = "9 days" }]\n'
        f"date = {datetime.now().date() - timedelta(1)}\n"
        '[[vehicles]]\ndepot = { x = 0, y = 0 }\nroster = { daily = "07:00-17:00" }'
    )
    soon, far = (datetime.now().date() + timedelta(days) for days in (3, 200))
    rows = (f"a,5,0,{soon},08:00-10:00", f"b,5,0,{soon},10:00-12:00", f"c,5,0,{far},08:00-10:00")
    status, out, _ = submit("\n".join(("id,x,y,date,slot", *rows)), name, "--fleet", file)
    assert status == 2 and "b: rejected (cut_off)" in out and "booking horizon" in out
    assert client.order(name, "a").slot == client.order(name, "a").promise
