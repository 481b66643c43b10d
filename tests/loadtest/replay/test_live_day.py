"""Whether drivers are on time depends on how fast messages travel, so that is tested on a clock
that the test owns. Through real services, everything else is."""

import json
from collections import Counter
from random import Random

import pytest

from milkrun import formats, v1
from milkrun.checker import Rule, check_day
from milkrun.cli import main
from milkrun.formats.results.saved_day import read_day
from milkrun.model import Window
from milkrun.reports import summarise
from milkrun.scenario import Scenario
from milkrun.simulation.protocol import stage
from milkrun_loadtest.replay.live_day import NOTICE
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic
from tests.dispatch.desk import fleet_of, van, visit
from tests.loadtest.replay.virtual_time import replayed
from tests.shared_data import shared_file

LATENESS = {Rule.WINDOW, Rule.SHIFT}
BENCHMARK_DAYS = [
    ("li_lim/100/lc101.txt", {"lookahead": 45}),
    ("kilby/c50D.vrp", {"slices": 25, "cutoff": 0.5}),
]


def tight_day():
    chance, orders = Random(1), []
    for number in range(30):
        opens, (x, y) = chance.uniform(200, 2400), (chance.uniform(-60, 60) for _ in "xy")
        window = (opens, opens + 30)
        orders.append(visit(str(number), x, window, y=y, released=max(0.0, opens - 500)))
    vans = (van(name, shift=Window(0, 2700)) for name in "abcd")
    return Scenario("tight", fleet_of(*vans), tuple(orders))


@pytest.mark.parametrize(("lag", "share"), [(0.01, 0.5), (0.9 * NOTICE, 0.1)])
@pytest.mark.parametrize(("instance", "protocol"), [(None, {}), *BENCHMARK_DAYS])
def test_nobody_is_late_while_messages_take_less_than_the_notice(instance, protocol, lag, share):
    """An order that is slow to arrive may be rejected, so fewer are served."""
    scenario = formats.read(shared_file(instance)) if instance else tight_day()
    day, _ = replayed(stage(scenario, **protocol), lag)
    assert check_day(day).violations == ()
    assert summarise(day).served > share * len(day.orders)


def test_slower_messages_make_drivers_late_and_do_no_other_harm():
    broken = {each.rule for each in check_day(replayed(tight_day(), 2 * NOTICE)[0]).violations}
    assert set() < broken <= LATENESS


@pytest.mark.parametrize(("instance", "protocol"), BENCHMARK_DAYS)
def test_a_benchmark_day_replays_through_the_services(stack, tmp_path, capsys, instance, protocol):
    source, output = shared_file(instance), tmp_path / "day.json"
    flags = [f"--{name}={value}" for name, value in protocol.items()]
    where = ["--address", stack.address(), "--tracker", stack.address("tracker")]
    assert main(["replay", str(source), *flags, *where, "--duration", "10", "-o", str(output)]) == 0
    fleet_id = capsys.readouterr().err.partition("as the fleet ")[2].split()[0]
    day = read_day(json.loads(output.read_text()), output.name, formats.read(source))

    notices = [v1.Notice.FromString(r.value) for r in read_topic(stack.settings, Topic.DECISIONS)]
    decisions = [n.decision for n in notices if n.fleet_id == fleet_id and n.HasField("decision")]
    assert Counter(each.order_id for each in decisions) == Counter(r.order.id for r in day.orders)
    assert {each.rule for each in check_day(day).violations} <= LATENESS
    assert summarise(day).served > 0
