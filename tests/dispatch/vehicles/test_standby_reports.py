"""A standby is only a suggestion, so any word of it is enough, and none is needed."""

import pytest

from milkrun.dispatch.events import Phase, Report
from milkrun.dispatch.outputs import DrivenLeg
from milkrun.forecast.advice import Advice, Demand
from milkrun.model import Objective, Place, StopKind
from tests.dispatch.desk import Desk, visit


@pytest.fixture
def desk():
    """Its van has been sent to wait 400 seconds away."""
    made = Desk.of(policy={"reposition": True}, objective=Objective(waiting=100.0))
    made.tell(Advice(0, 0.0, demand=(Demand(Place(400), 0.01),)))
    made.tick()
    assert [stop.kind for stop in made.committed("a")] == [StopKind.STANDBY]
    return made


def test_arriving_ends_it_and_a_later_word_is_only_a_repeat(desk):
    sequence = desk.committed("a")[0].sequence
    desk.report("a", Phase.ARRIVED, 390)
    assert (desk.committed("a"), desk.route("a").place) == ((), Place(400))
    desk.tell(Report("a", Phase.FINISHED, 395, sequence), 395)
    assert desk.route("a").unused_reports == ()


def test_with_no_report_the_next_stop_is_still_sent_and_the_driver_is_not_absent(desk):
    desk.submit(visit("o", 410), at=100)
    desk.tick(501)
    assert [stop.order_id for stop in desk.committed("a")] == ["o"]
    assert not desk.route("a").absent
    assert [(leg.ended, leg.inferred) for leg in desk.heard(DrivenLeg)] == [(400, True)]
