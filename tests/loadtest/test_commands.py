import json
import os
import re
import subprocess
import sys
from collections import Counter

import pytest

from milkrun import v1
from milkrun.cli import main
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.local.process import free_port
from tests.shared_data import shared_file

MILKRUN = [sys.executable, "-m", "milkrun.cli"]


@pytest.mark.parametrize(
    ("instance", "flags"),
    [
        ("li_lim/100/lc101.txt", ["--lookahead", "45"]),
        ("kilby/c50D.vrp", ["--slices", "25", "--cutoff", "0.5"]),
    ],
)
def test_a_benchmark_day_replays_through_the_services(stack, tmp_path, capsys, instance, flags):
    """On so fast a clock a stall of the machine makes drivers late, so a late day is run slower."""
    source, output = str(shared_file(instance)), tmp_path / "day.json"
    where = ["--address", stack.address(), "--tracker", stack.address("tracker")]
    for duration in ("10", "30", "90"):
        options = [*flags, *where, "--duration", duration, "-o", str(output)]
        assert main(["replay", source, *options]) == 0
        fleet_id = capsys.readouterr().err.partition("as the fleet ")[2].split()[0]
        assert_decided_once_and_driven(stack, fleet_id, json.loads(output.read_text()))
        if (status := main(["check", source, str(output)])) == 0:
            break
        broken = set(re.findall(r"^(\w+): ", capsys.readouterr().out, re.MULTILINE))
        assert broken <= {"window", "shift"}
    assert status == 0


def assert_decided_once_and_driven(stack, fleet_id, day):
    released = {order["id"]: order["released"] for order in day["orders"]}
    notices = [v1.Notice.FromString(r.value) for r in read_topic(stack.settings, Topic.DECISIONS)]
    decisions = [n.decision for n in notices if n.fleet_id == fleet_id and n.HasField("decision")]
    assert Counter(decision.order_id for decision in decisions) == Counter(list(released))
    stops = [stop for route in day["routes"] for stop in route["stops"]]
    assert day["summary"]["served"] > len(released) / 2
    assert all(stop["set_off"] >= released[stop["order"]] for stop in stops)


def test_the_demo_runs_a_private_stack_and_leaves_only_the_days_page(tmp_path):
    scratch, work = tmp_path / "scratch", tmp_path / "work"
    scratch.mkdir()
    work.mkdir()
    environment = {**os.environ, "TMPDIR": str(scratch)}
    command = [*MILKRUN, "demo", "--duration", "5"]
    done = subprocess.run(command, cwd=work, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for figure in ("served", "rejected", "lateness", "mean wait", "solve latency"):
        assert figure in done.stdout
    assert "/console/?fleet=" in done.stderr
    assert "50/50" in done.stderr
    assert [path.name for path in work.iterdir()] == ["day.html"]
    assert list(scratch.iterdir()) == []


def test_without_java_the_demo_says_what_to_install_and_simulates(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("JAVA_HOME", raising=False)
    assert main(["demo", "--duration", "1", "--output", str(tmp_path / "day.json")]) == 0
    said = capsys.readouterr().err
    assert "Install Java and Maven" in said
    assert "simulate" in said
    assert json.loads((tmp_path / "day.json").read_text())["summary"]["served"] == 50


def test_a_private_stack_takes_no_address(capsys):
    assert main(["replay", "day.csv", "--local", "--address", f"127.0.0.1:{free_port()}"]) == 2
    assert "--local" in capsys.readouterr().err
