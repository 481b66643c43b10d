"""Against `osrm-routed` on Monaco (© OpenStreetMap contributors, ODbL)."""

import json
import random
from itertools import pairwise
from math import inf
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest
import vroom as pyvroom

from milkrun.checker import check
from milkrun.cli import main
from milkrun.model import Fleet, Order, Place, Problem, Reason, Task, Vehicle
from milkrun.optimiser import solve
from milkrun.travel import Haversine, Osrm
from tests.cli.running import EXAMPLE
from tests.shared_data import shared_file
from tests.travel.servers import real_osrm

PORT, CASINO, AT_SEA = Place(7.4212, 43.7347), Place(7.4275, 43.7396), Place(7.46, 43.70)
_chance = random.Random(0)
TOWN = [
    Place(round(_chance.uniform(7.414, 7.424), 5), round(_chance.uniform(43.731, 43.739), 5))
    for _ in range(45)
]


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    extract = shared_file("osm/monaco.osm.pbf")
    with real_osrm(extract, tmp_path_factory.mktemp("osrm"), max_table=20) as address:
        yield address


def points(*places):
    return np.array([(place.x, place.y, -1) for place in places])


@pytest.mark.parametrize("max_table", [20, 100], ids=["limit stated", "limit found by trial"])
def test_a_table_in_chunks_agrees_with_single_routes(url, max_table):
    roads = Osrm(url, max_table=max_table, timeout=60)
    metres, seconds = roads.measure(points(*TOWN), points(*TOWN))
    assert not roads.degraded and not np.allclose(seconds, seconds.T)
    for row, column in ((0, 44), (44, 0), (21, 19), (30, 7)):
        ends = ";".join(f"{place.x},{place.y}" for place in (TOWN[row], TOWN[column]))
        with build_opener(ProxyHandler({})).open(f"{url}/route/v1/driving/{ends}") as answer:
            route = json.load(answer)["routes"][0]
        assert seconds[row, column] == pytest.approx(route["duration"], abs=1)
        assert metres[row, column] == pytest.approx(route["distance"], rel=0.01)


def test_a_place_beyond_the_snapping_radius_is_rejected_and_the_rest_are_planned(url):
    fleet = Fleet((Vehicle("van", PORT, PORT),), Osrm(url, timeout=60), geographic=True)
    places = {"casino": CASINO, "yacht": AT_SEA, "shop": TOWN[0]}
    problem = Problem(fleet, tuple(Order(name, Task(at)) for name, at in places.items()))
    plan = solve(problem, iterations=20)
    assert plan.unassigned == {"yacht": Reason.UNREACHABLE}
    assert check(problem, plan).ok and not fleet.travel.degraded
    generous = Osrm(url, snap_radius=9000, timeout=60)
    assert generous.measure(points(PORT), points(AT_SEA))[0][0, 0] < inf


def test_geometry_is_as_long_as_the_legs(url):
    roads, path = Osrm(url, timeout=60), [PORT, CASINO, PORT]
    line = np.array(roads.geometry(path))
    drawn = np.trace(Haversine().measure(line[:-1], line[1:])[0])
    legs = sum(roads.measure(points(a), points(b))[0][0, 0] for a, b in pairwise(path))
    assert len(line) > 50 and drawn == pytest.approx(legs, rel=0.05)
    assert roads.geometry([PORT, AT_SEA]) == [(PORT.x, PORT.y), (AT_SEA.x, AT_SEA.y)]


def test_the_example_day_is_planned_checked_and_drawn_on_roads(url, tmp_path):
    fleet = (EXAMPLE / "fleet.toml").read_text()
    on_roads = fleet.replace('"haversine"', f'"osrm"\nurl = "{url}"\ntimeout_seconds = 60')
    (tmp_path / "fleet.toml").write_text(on_roads)
    day = [str(EXAMPLE / "orders.csv"), "--fleet", str(tmp_path / "fleet.toml")]
    plan, chart = tmp_path / "plan.json", tmp_path / "plan.geojson"
    assert main(["solve", *day, "--iterations", "200", "-o", str(plan), "-o", str(chart)]) == 0
    assert main(["check", *day, str(plan)]) == 0
    assert json.loads(plan.read_text())["summary"]["rejected"] == 0
    line = json.loads(chart.read_text())["features"][0]
    assert len(line["geometry"]["coordinates"]) > 100 and not line["properties"]["estimated"]


def test_a_vroom_request_costs_the_same_as_in_vroom_on_these_roads(url, tmp_path, capsys):
    request = {
        "vehicles": [{"id": 1, "start": [PORT.x, PORT.y], "end": [PORT.x, PORT.y]}],
        "jobs": [{"id": n, "location": [at.x, at.y]} for n, at in enumerate(TOWN[:5])],
    }
    path = tmp_path / "request.json"
    path.write_text(json.dumps(request))
    peer = pyvroom.Input.from_json(path, {"car": url.removeprefix("http://")}, geometry=False)
    theirs = peer.solve(exploration_level=5, nb_threads=1).to_dict()
    path.write_text(json.dumps(request | {"options": {"g": True}}))
    assert main(["solve", str(path), "--osrm", url, "--iterations", "500"]) == 0
    ours = json.loads(capsys.readouterr().out)
    assert ours["summary"]["cost"] == pytest.approx(theirs["summary"]["cost"], abs=3)
    assert "estimated" not in ours["summary"] and len(ours["routes"][0]["geometry"]) > 200
