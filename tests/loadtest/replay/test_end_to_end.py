"""The service day through the services, watched by a real Prometheus."""

import asyncio
import json
import shutil
import urllib.parse
import urllib.request
from collections import Counter
from types import SimpleNamespace

import pytest

from milkrun import v1, wire
from milkrun.checker import check_day
from milkrun.client import Client
from milkrun.dispatch.outputs import RouteChanged
from milkrun.formats import read
from milkrun.fuzzy import triangle_from
from milkrun.reports import summarise
from milkrun.simulation.protocol import stage
from milkrun_loadtest.commands.demo import SERVICE_DAY
from milkrun_loadtest.replay.display import client_of
from milkrun_loadtest.replay.live_day import Replay
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.local.process import Child, free_port
from milkrun_runtime.local.stack import Stack
from tests.waiting import eventually


@pytest.fixture(scope="module")
def run(new_settings, tmp_path_factory):
    """A stack of its own, so that its counters hold this day alone."""
    scenario = stage(read(SERVICE_DAY / "orders-dod50.csv", SERVICE_DAY / "fleet.toml"))
    updates = []

    async def play():
        async with client_of(stack) as client:
            return await Replay(client, scenario, "day", 20, on_update=updates.append).run()

    with Stack(new_settings(), tmp_path_factory.mktemp("logs")) as stack:
        day = asyncio.run(play())
        with Client(stack.address(), estimator=stack.address("estimator")) as client:
            yield SimpleNamespace(stack=stack, day=day, client=client, updates=updates)


@pytest.fixture(scope="module")
def query(run, tmp_path_factory):
    assert shutil.which("prometheus"), "this test needs the prometheus server on PATH"
    folder, address = tmp_path_factory.mktemp("prometheus"), f"127.0.0.1:{free_port()}"
    job = {"job_name": "milkrun", "static_configs": [{"targets": [s.metrics for s in run.stack]}]}
    config = {"global": {"scrape_interval": "1s"}, "scrape_configs": [job]}
    (folder / "config.yml").write_text(json.dumps(config))
    flags = [f"--config.file={folder}/config.yml", f"--storage.tsdb.path={folder}/data"]
    server = Child(
        "Prometheus", ["prometheus", f"--web.listen-address={address}", *flags], folder / "log"
    )

    def ask(expression):
        url = f"http://{address}/api/v1/query?{urllib.parse.urlencode({'query': expression})}"
        with urllib.request.urlopen(url) as response:
            return sum(float(each["value"][1]) for each in json.load(response)["data"]["result"])

    server.start()
    try:
        server.wait_until(lambda: "Server is ready" in server.log.read_text(), 60)
        eventually(lambda: ask("up") == len(list(run.stack)))
        yield ask
    finally:
        server.stop()


def logged(run, topic, kind):
    return [kind.FromString(record.value) for record in read_topic(run.stack.settings, topic)]


def test_every_order_is_decided_once_and_served(run):
    notices = logged(run, Topic.DECISIONS, v1.Notice)
    decided = Counter(each.decision.order_id for each in notices if each.HasField("decision"))
    assert decided == Counter(order.id for order in run.day.scenario.orders)
    assert check_day(run.day).violations == ()
    assert summarise(run.day).served == 50
    assert logged(run, Topic.DEAD_LETTERS, v1.DeadLetter) == []


def test_the_estimate_moves_with_the_reported_visits_and_plans_use_it(run):
    prior = run.day.scenario.fleet.service_history
    lengths = [stop.end - stop.start for route in run.day.routes for stop in route.stops]
    (learned,) = eventually(lambda: [e for e in run.client.estimates("day") if e.count == 50])
    expected = triangle_from([*prior, *lengths])
    assert learned.service.expected == pytest.approx(expected.expected)
    assert learned.service != triangle_from(prior)

    events = logged(run, Topic.EVENTS, v1.Event)
    published = {each.estimate.service.high for each in events if each.HasField("estimate")}
    routes = (route for update in run.updates for route in update.routes)
    planned = [job.service.high for route in routes for job in route.committed if job.order_id]
    assert planned[0] == pytest.approx(triangle_from(prior).high)
    assert planned[-1] in published - {planned[0]}


def test_redis_matches_the_routes_topic(run):
    def differences():
        updates = logged(run, Topic.ROUTES, v1.RouteUpdate)
        last = {u.route.vehicle_id: wire.decode(u.route, RouteChanged) for u in updates}
        assert len(last) == 5
        return set(last.values()) ^ set(run.client.routes("day"))

    eventually(lambda: not differences())


def test_a_solvers_proposal_was_adopted(query):
    assert query('milkrun_proposals_total{outcome="adopted"}') >= 1


def test_prometheus_agrees_with_the_days_report(run, query):
    summary, unit = summarise(run.day), run.day.scenario.time_unit
    eventually(lambda: query("milkrun_lateness_seconds_count") == summary.served)
    assert query('milkrun_orders_decided_total{outcome="accepted"}') == 50 - summary.rejected
    assert query('milkrun_orders_decided_total{outcome="rejected"}') == summary.rejected
    assert query("milkrun_lateness_seconds_sum") == pytest.approx(summary.total_lateness * unit)
    assert query('milkrun_lateness_seconds_bucket{le=~"0|0.0"}') == summary.served - summary.late
    searches = query("milkrun_solve_latency_seconds_count")
    assert query('milkrun_proposals_total{outcome="adopted"}') <= searches
    assert searches <= query('milkrun_requests_total{method="Solve"}')
    assert query("milkrun_solve_latency_seconds_sum") > 0
