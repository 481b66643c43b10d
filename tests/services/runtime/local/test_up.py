"""`milkrun up` and `milkrun run`, as a user starts and stops them."""

import contextlib
import json
import os
import re
import signal
import socket
import subprocess
import sys
import urllib.request

import grpc
import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from milkrun.client import Client
from milkrun.model import Fleet, Order, Place, Task, Vehicle
from milkrun.travel import Euclidean
from milkrun_runtime import SERVICES
from milkrun_runtime.local.process import free_port
from tests.waiting import eventually, is_gone

MILKRUN = [sys.executable, "-m", "milkrun.cli"]


@contextlib.contextmanager
def up(folder, *flags, **variables):
    command = [*MILKRUN, "up", "--free-ports", "--data-dir", str(folder), *flags]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env={**os.environ, **variables}, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def addresses(process):
    found = {}
    for line in process.stdout:
        if "is up" in line:
            return found
        name, place, *_ = line.split()
        found[name] = place
    pytest.fail(process.stderr.read())


def working_in(folder):
    """Every process of a stack writes to a log in its folder."""

    def logs_there(process):
        with contextlib.suppress(psutil.Error):
            return any(file.path.startswith(str(folder)) for file in process.open_files())

    return [process.pid for process in psutil.process_iter() if logs_there(process)]


def test_up_keeps_its_data_and_leaves_no_process_however_it_ends(tmp_path):
    fleet = Fleet((Vehicle("van", Place()),), Euclidean(), id="north")
    with up(tmp_path) as process:
        places = addresses(process)
        with Client(places["intake"]) as client:
            client.create_fleet(fleet)
            decision = client.submit("north", Order("1", Task(Place(3000, 4000), service=60.0)))
        with urllib.request.urlopen(places["console"]) as page:
            assert b"<html" in page.read()
        with up(tmp_path) as second:
            assert "Another `milkrun up`" in second.communicate()[1]
        assert len(working_in(tmp_path)) == 1 + 2 + len(SERVICES)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    assert working_in(tmp_path) == []
    for name in SERVICES:
        lines = (tmp_path / "logs" / f"{name}-0.log").read_text().splitlines()
        entries = [json.loads(line) for line in lines]
        assert (entries[-1]["service"], entries[-1]["message"]) == (name, "stopped")

    with up(tmp_path) as process:
        with Client(addresses(process)["intake"]) as client:
            assert client.order("north", "1").decision == decision
        family = psutil.Process(process.pid).children(recursive=True)
    eventually(lambda: all(map(is_gone, family)))


def test_a_failed_start_over_existing_servers_says_why_and_leaves_no_process(settings, tmp_path):
    flags = ["--kafka", settings.kafka, "--redis", settings.redis]
    with up(tmp_path, *flags, MILKRUN_PREFIX=settings.prefix, MILKRUN_MAX_VEHICLES="0") as process:
        errors = process.communicate()[1]
    assert process.returncode == 1
    assert re.search(r"(?s)ended with status 2.*MILKRUN_MAX_VEHICLES", errors)
    assert not (tmp_path / "kafka").exists()
    assert working_in(tmp_path) == []


def test_an_absent_redis_is_named_without_its_password(settings, tmp_path):
    place = f"127.0.0.1:{free_port()}"
    with up(tmp_path, "--kafka", settings.kafka, "--redis", f"redis://:hush@{place}") as process:
        errors = process.communicate()[1]
    assert f"Cannot use Redis at redis://{place}" in errors
    assert "hush" not in errors


def test_run_refuses_a_bad_setting_and_a_taken_port():
    def run(**variables):
        command = [*MILKRUN, "run", "solver"]
        return subprocess.run(command, env={**os.environ, **variables}, capture_output=True)

    bad = run(MILKRUN_PORT="high")
    assert (bad.returncode, b"MILKRUN_PORT" in bad.stderr) == (2, True)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        busy = run(MILKRUN_METRICS_PORT=str(taken.getsockname()[1]))
    assert (busy.returncode, b"Cannot serve metrics" in busy.stderr) == (1, True)


@pytest.mark.parametrize("name", SERVICES)
def test_each_service_has_health_reflection_and_metrics(stack, name):
    with grpc.insecure_channel(stack.address(name)) as channel:
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
        listed = list(ProtoReflectionDescriptorDatabase(channel).get_services())
    assert answer.status == answer.SERVING
    assert name == "scheduler" or f"milkrun.v1.{name.title()}Service" in listed
    assert "grpc.health.v1.Health" in listed
    assert "milkrun_ready 1.0" in stack.services[name][0].get("/metrics")[1]
