import json
import re
from collections import Counter

import pytest

from milkrun import read, simulate, v1
from milkrun.checker import check_day
from milkrun.cli import main
from milkrun.reports import summarise
from milkrun.simulation import protocol
from milkrun_loadtest.replay.live_day import NOTICE
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.local.process import free_port
from tests.shared_data import shared_file

each_day = pytest.mark.parametrize(
    ("instance", "staging"),
    [
        ("li_lim/100/lc101.txt", {"lookahead": 45}),
        ("kilby/c50D.vrp", {"slices": 25, "cutoff": 0.5}),
    ],
)
DURATION = 10


@each_day
def test_a_benchmark_day_replays_through_the_services(stack, tmp_path, capsys, instance, staging):
    """A stall of the machine makes drivers late, so the next test is the one that judges times."""
    source, output = str(shared_file(instance)), tmp_path / "day.json"
    where = ["--address", stack.address(), "--tracker", stack.address("tracker")]
    flags = [f"--{name}={value}" for name, value in {**staging, "duration": DURATION}.items()]
    assert main(["replay", source, *flags, *where, "-o", str(output)]) == 0
    fleet_id = capsys.readouterr().err.partition("as the fleet ")[2].split()[0]
    assert_decided_once_and_driven(stack, fleet_id, json.loads(output.read_text()))
    status = main(["check", source, str(output)])
    broken = set(re.findall(r"^(\w+): ", capsys.readouterr().out, re.MULTILINE))
    assert status == 0 or (broken and broken <= {"window", "shift"})


@each_day
def test_on_virtual_time_the_same_day_keeps_every_window_and_shift(instance, staging):
    scenario = protocol.stage(read(shared_file(instance)), **staging)
    opens, closes = protocol.span(scenario)
    as_replayed = protocol.with_notice(scenario, NOTICE * (closes - opens) / DURATION)
    day = simulate(as_replayed, iterations=100)
    assert check_day(day).violations == ()
    assert summarise(day).served > len(scenario.orders) / 2


def assert_decided_once_and_driven(stack, fleet_id, day):
    released = {order["id"]: order["released"] for order in day["orders"]}
    notices = [v1.Notice.FromString(r.value) for r in read_topic(stack.settings, Topic.DECISIONS)]
    decisions = [n.decision for n in notices if n.fleet_id == fleet_id and n.HasField("decision")]
    assert Counter(decision.order_id for decision in decisions) == Counter(list(released))
    stops = [stop for route in day["routes"] for stop in route["stops"]]
    assert day["summary"]["served"] > len(released) / 2
    assert all(stop["set_off"] >= released[stop["order"]] for stop in stops)


def test_a_private_stack_takes_no_address(capsys):
    assert main(["replay", "day.csv", "--local", "--address", f"127.0.0.1:{free_port()}"]) == 2
    assert "--local" in capsys.readouterr().err
