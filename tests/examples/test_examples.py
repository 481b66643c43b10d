"""Runs the programs of the guides against real services."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.live_fleets import client_of, new_fleet
from tests.waiting import eventually

ROOT = Path(__file__).parents[2]


@pytest.fixture
def run(stack):
    addresses = {
        "MILKRUN_INTAKE": stack.address(),
        "MILKRUN_TRACKER": stack.settings.tracker,
        "MILKRUN_HTTP": stack.http,
        "MILKRUN_KAFKA": stack.settings.kafka,
        "MILKRUN_PREFIX": stack.settings.prefix,
    }

    def output_of(*command, cwd=ROOT / "examples"):
        done = subprocess.run(
            command,
            cwd=cwd,
            env=os.environ | addresses,
            capture_output=True,
            text=True,
            timeout=200,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return output_of


def test_the_blocking_client(run):
    assert run(sys.executable, "blocking_client.py").splitlines() == [
        "1 of 2 slots offered",
        "boiler: accepted=True, promise=Window(earliest=60.0, latest=3600.0)",
        "piano: accepted=False, reason=capacity",
        "van-1 has set off for boiler",
    ]


def test_the_checkout_prints_what_its_guide_says(run):
    guide = (ROOT / "docs/guides/slots.md").read_text(encoding="utf-8")
    assert run(sys.executable, "checkout.py") == guide.split("```\n")[1]


def test_the_asynchronous_client(run):
    output = run(sys.executable, "async_client.py")
    assert output.count("accepted=True") == 5
    assert "5 stops planned" in output


def test_curl(run):
    output = run("bash", "curl.sh")
    assert '"accepted": true' in output
    assert 'data: {"snapshot":true' in output
    assert "ORDER_STATUS_CANCELLED" in output


def test_a_plain_kafka_producer(run, stack):
    fleet = new_fleet()
    with client_of(stack) as client:
        client.create_fleet(fleet, search_time=0)
        run(sys.executable, "kafka_producer.py", fleet.id, "by-kafka")
        [record] = eventually(lambda: client.orders(fleet.id))
    assert (record.order.id, record.decision.accepted) == ("by-kafka", True)


def test_a_client_generated_for_node(run, tmp_path):
    folder = tmp_path / "examples" / "node"
    leftovers = shutil.ignore_patterns("node_modules", "generated")
    shutil.copytree(ROOT / "examples" / "node", folder, ignore=leftovers)
    shutil.copytree(ROOT / "proto", tmp_path / "proto")
    run("npm", "install", "--no-audit", "--no-fund", "--prefer-offline", cwd=folder)
    assert run("npm", "start", "--silent", cwd=folder).splitlines() == [
        "parcel: accepted=true on van-1",
        "nowhere: InvalidArgument at order.task.place",
        "van-1 goes to parcel",
    ]
