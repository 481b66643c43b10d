"""The road source against a server that counts its requests and fails to order."""

import random

import numpy as np
import pytest

from milkrun.errors import InputError
from milkrun.formats import vroom
from milkrun.model import Fleet, Order, Place, Task, Vehicle
from milkrun.routing import Planner
from milkrun.travel import Osrm
from milkrun.travel.estimates import HurriedRoads, RoadWatch, is_estimated
from milkrun.travel.leg_cache import LegCache
from milkrun_runtime.local.process import LOOPBACK, free_port
from tests.cli.running import EXAMPLE, run
from tests.travel.servers import grid_metres
from tests.waiting import eventually

PLACES = [Place(round(7.4 + n / 1000, 3), round(43.7 + n % 7 / 1000, 3)) for n in range(250)]
POINTS = np.array([(place.x, place.y, -1) for place in PLACES])
VAN = Vehicle("van", PLACES[0])


def on_the_grid(roads, count):
    metres, seconds = roads.measure(POINTS[:count], POINTS[:count])
    true = np.array([[grid_metres(a, b) for b in POINTS[:count]] for a in POINTS[:count]])
    return np.allclose(metres, true) and np.allclose(seconds, true / 5)


def by_straight_lines(roads, count, patience=None):
    metres, seconds = roads.measure(POINTS[:count], POINTS[:count], patience)
    straight, _ = roads.fallback.measure(POINTS[:count], POINTS[:count])
    marked = roads.degraded and roads.estimated(PLACES[0], PLACES[count - 1])
    return marked and np.allclose(metres, straight) and np.allclose(seconds, straight / 10)


def test_a_new_order_costs_its_own_row_and_column(server):
    planner = Planner(Fleet((VAN,), Osrm(server.url, timeout=60), geographic=True))
    for number, place in enumerate(PLACES[1:20]):
        planner.set_order(Order(str(number), Task(place)))
    server.tables.clear()
    planner.set_order(Order("new", Task(PLACES[20])))
    planner.set_order(Order("next door", Task(PLACES[20])))
    assert server.tables == [(1, 20), (20, 1)]


def test_equal_sources_share_a_cache(server):
    assert on_the_grid(Osrm(server.url, timeout=60), 5)
    assert on_the_grid(Osrm(server.url, timeout=60), 4)
    assert server.tables == [(5, 5)]


@pytest.mark.parametrize("max_table", [40, 100, 10_000])
def test_tables_are_cut_to_the_servers_size_and_to_a_short_url(server, max_table):
    assert on_the_grid(Osrm(server.url, max_table=max_table, timeout=60), 250)
    cells = [rows * columns for rows, columns in server.tables]
    assert max(cells) <= max_table**2 and sum(cells) == 250**2


def test_a_proxys_limit_on_the_url_is_found_by_trial(server):
    server.longest_url = 1000
    assert on_the_grid(Osrm(server.url, timeout=60), 40)


@pytest.mark.parametrize("mishap", [(503, b"busy"), (429, b""), (None, b"")])
def test_a_passing_failure_is_retried(server, mishap):
    server.mishaps = [mishap]
    roads = Osrm(server.url, timeout=60)
    assert on_the_grid(roads, 3) and not roads.degraded


@pytest.mark.parametrize(
    "mishap",
    [
        (503, b"busy"),
        (404, b"<h1>Not here</h1>"),
        (400, b'{"code": "InvalidQuery", "message": "no"}'),
        (400, b'{"code": "TooBig"}'),
        (200, b'{"code": "Ok"}'),
        (200, b'{"code": "Ok", "distances": [[1]], "durations": [["a"]]}'),
        (200, b"[" * 100_000),
        (200, b" " * 10_000, 0.05),
    ],
    ids=["busy", "html", "refusal", "all too big", "no table", "bad table", "nested", "trickle"],
)
def test_a_failing_server_gives_marked_estimates(server, mishap):
    server.mishaps = [mishap] * 20
    assert by_straight_lines(Osrm(server.url, timeout=0.2), 3)


def test_an_absent_server_gives_marked_estimates_and_straight_geometry(caplog):
    roads = Osrm(f"http://{LOOPBACK}:{free_port()}")
    assert by_straight_lines(roads, 3)
    assert roads.geometry(PLACES[:3]) == [(place.x, place.y) for place in PLACES[:3]]
    assert "estimating by straight lines" in caplog.text


def test_a_failed_server_is_left_alone(server, monkeypatch):
    monkeypatch.setattr("milkrun.travel.survey.LEAST_REST", 1000)
    server.mishaps = [(404, b"")]
    roads = Osrm(server.url, timeout=60)
    assert by_straight_lines(roads, 3) and by_straight_lines(roads, 4)
    assert len(server.tables) == 1


def test_only_the_legs_that_failed_are_marked_and_they_are_asked_for_again(server, no_rests):
    roads = Osrm(server.url, timeout=60)
    fleet = Fleet((VAN,), roads)
    assert on_the_grid(roads, 2)
    server.mishaps = [(404, b"")]
    assert not on_the_grid(roads, 3)
    assert is_estimated(fleet, VAN, [PLACES[1], None, PLACES[2]])
    assert not is_estimated(fleet, VAN, PLACES[:2])
    assert on_the_grid(roads, 3) and not roads.degraded


def test_an_impatient_caller_waits_once_and_gets_the_roads_later(server, no_rests):
    roads = Osrm(server.url, timeout=600)
    watch = RoadWatch(Fleet((VAN,), roads), 60)
    server.open.clear()
    assert all(by_straight_lines(roads, count, 0.05) for count in range(2, 9))
    assert len(server.tables) <= 1
    assert not watch.mended()
    server.open.set()
    eventually(lambda: watch.mended() and not roads.degraded)
    asked = len(server.tables)
    assert on_the_grid(HurriedRoads(roads, 60), 8) and len(server.tables) == asked
    assert on_the_grid(HurriedRoads(roads, 60), 9)


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"url": "localhost:5000"}, "url"),
        ({"url": "http://user:secret@localhost"}, "url"),
        ({"profile": "../x"}, "profile"),
        ({"snap_radius": 0}, "snap_radius"),
        ({"timeout": float("nan")}, "timeout"),
    ],
)
def test_a_bad_setting_is_named(fields, field):
    with pytest.raises(InputError) as refused:
        Osrm(**{"url": "http://localhost:5000", **fields})
    assert refused.value.field == field and "secret" not in str(refused.value)


def test_a_full_cache_forgets_legs_but_never_mixes_them_up():
    chance, cache = random.Random(0), LegCache(max_points=6)
    points = [(float(n), 0.0) for n in range(10)]
    hits = 0
    for _ in range(400):
        starts, ends = (chance.sample(points, chance.randint(1, 4)) for _ in range(2))
        true = np.array([[(a != b) * (10 * a[0] + b[0]) for b in ends] for a in starts])
        metres, _ = cache.get(starts, ends)
        assert ((metres == true) | np.isnan(metres)).all()
        hits += (metres > 0).sum()
        if chance.random() < 0.7:
            cache.put(starts, ends, true, true)
        else:
            cache.mark(starts, ends, np.isnan(metres))
        assert cache.holds_estimates == cache.estimates()[2].any()
    assert hits


def test_solve_asks_a_failing_server_once_and_marks_every_output(
    server, no_rests, capsys, tmp_path
):
    fleet = (EXAMPLE / "fleet.toml").read_text()
    on_roads = fleet.replace('"haversine"', f'"osrm"\nurl = "{server.url}"\ntimeout_seconds = 60')
    (tmp_path / "fleet").write_text(on_roads)
    server.mishaps = [(404, b"")]
    day = (EXAMPLE / "orders.csv", "--fleet", tmp_path / "fleet", "--iterations", 100)
    plan, chart = tmp_path / "plan.json", tmp_path / "plan.geojson"
    status, out, _ = run(capsys, "solve", *day, "-o", plan, "-o", chart)
    assert (status, len(server.tables)) == (0, 1) and "routes use straight lines" in out
    assert all('"estimated": true' in path.read_text() for path in (plan, chart))


def test_one_requests_estimates_do_not_mark_the_next(server, no_rests):
    def request(lon):
        job = {"id": 1, "location": [lon, 43.7]}
        document = {"vehicles": [{"id": 1, "start": [7.4, 43.7]}], "jobs": [job]}
        return vroom.parse(document, Osrm(server.url, timeout=60))

    server.mishaps = [(404, b"")]
    assert request(7.41).estimated and not request(7.42).estimated
