"""The rules and the dashboard, against promtool and a Prometheus that scrapes real services."""

import json
import re
import subprocess
from pathlib import Path

import pytest
import requests
import yaml

from milkrun.dispatch.events import Phase, Report
from milkrun.model import Window
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.local.process import Child, free_port
from tests.live_fleets import client_of, new_fleet, van, visit
from tests.waiting import eventually

DEPLOY = Path(__file__).parents[2] / "deploy"
RULES = DEPLOY / "prometheus" / "rules.yml"
PANELS = json.loads((DEPLOY / "grafana/dashboards/milkrun.json").read_text())["panels"]
QUERIES = [target["expr"] for panel in PANELS for target in panel["targets"]]


def rules(kind):
    groups = yaml.safe_load(RULES.read_text())["groups"]
    return [rule for group in groups for rule in group["rules"] if kind in rule]


@pytest.mark.parametrize("command", ["check config prometheus.yml", "test rules rules_test.yml"])
def test_promtool_passes(command):
    done = subprocess.run(
        ["promtool", *command.split()], cwd=RULES.parent, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr


def test_every_alert_is_seen_firing_in_a_rule_test():
    cases = yaml.safe_load((RULES.parent / "rules_test.yml").read_text())["tests"]
    checks = [check for case in cases for check in case.get("alert_rule_test", [])]
    firing = {check["alertname"] for check in checks if check["exp_alerts"]}
    assert firing == {rule["alert"] for rule in rules("alert")}


def test_every_panel_uses_the_provisioned_data_source():
    provisioned = (DEPLOY / "grafana/provisioning/datasources/prometheus.yml").read_text()
    [source] = yaml.safe_load(provisioned)["datasources"]
    assert {panel["datasource"]["uid"] for panel in PANELS} == {source["uid"]}


@pytest.fixture(scope="module")
def values_of(stack, tmp_path_factory):
    """Evaluates an expression on a Prometheus that has watched a little of every kind of work."""
    folder, address = tmp_path_factory.mktemp("prometheus"), f"127.0.0.1:{free_port()}"
    targets = [{"targets": [each.metrics], "labels": {"service": each.name}} for each in stack]
    configuration = {
        "global": {"scrape_interval": "500ms", "evaluation_interval": "500ms"},
        "rule_files": [str(RULES)],
        "scrape_configs": [{"job_name": "milkrun", "static_configs": targets}],
    }
    (folder / "config.yml").write_text(json.dumps(configuration))
    flags = [f"--config.file={folder}/config.yml", f"--storage.tsdb.path={folder}/data"]
    command = ["prometheus", f"--web.listen-address={address}", *flags]
    server = Child("Prometheus", command, folder / "log")

    def evaluate(expression):
        query = {"query": expression.replace("$__rate_interval", "1m")}
        answer = requests.get(f"http://{address}/api/v1/query", query, timeout=30).json()
        assert answer["status"] == "success", answer
        return [each["value"][1] for each in answer["data"]["result"] if each["value"][1] != "NaN"]

    server.start()
    try:
        server.wait_until(lambda: "Server is ready" in server.log.read_text(), 60)
        # A rate needs a series to exist before the work that it measures.
        do_some_work(stack)
        eventually(lambda: evaluate("count(up == 1)") == ["6"])
        for series in ("milkrun_solve_latency_seconds_count", "milkrun_lateness_seconds_count"):
            eventually(lambda series=series: evaluate(f"{series} > 0"))
        do_some_work(stack)
        yield evaluate
    finally:
        server.stop(grace=0)


def do_some_work(stack):
    fleet = new_fleet(van("van", shift=Window()))
    with client_of(stack) as client:
        client.create_fleet(fleet, search_time=0.05)
        client.submit_many(fleet.id, [visit(f"order-{x}", x) for x in (1, 20, 30)])
        client.submit(fleet.id, visit("refused", skills=frozenset({"crane"})))
        [stop, *_] = eventually(lambda: client.routes(fleet.id)[0].committed)
        times = {Phase.STARTED: stop.not_before + 1, Phase.FINISHED: stop.not_before + 2}
        client.send_telemetry(fleet.id, [Report("van", *at, stop.sequence) for at in times.items()])
        client.send_telemetry(fleet.id, [Report("no such van", Phase.STARTED, 1.0, 1)])
    producer = clients.producer(stack.settings)
    producer.send(stack.settings.topic(Topic.ORDERS), b"{", fleet.id.encode()).get(60)
    producer.close()


@pytest.mark.parametrize("query", QUERIES + [rule["record"] for rule in rules("record")])
def test_each_query_and_recorded_series_has_a_value(values_of, query):
    assert eventually(lambda: values_of(query), timeout=30)


def test_the_alerts_read_only_series_that_exist(values_of):
    names = {name for rule in rules("alert") for name in re.findall(r"milkrun[\w:]+", rule["expr"])}
    assert eventually(lambda: all(map(values_of, names)), timeout=30)
