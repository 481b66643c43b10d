import pytest

from milkrun.dispatch.outputs import DrivenLeg
from milkrun.history.legs import driven_stop
from milkrun.model import StopKind


def leg(ended, opens=100.0, **reported):
    """It was to leave at 0, arrive at 100, and work for 50 seconds from when the window opens."""
    plan = {"planned_arrival": 100.0, "planned_start": opens, "planned_end": opens + 50}
    return DrivenLeg("a", 1, StopKind.VISIT, ended, order_id="o", **plan, **reported)


@pytest.mark.parametrize(
    ("driven", "times", "timed"),
    [
        (leg(190, set_off=5, arrived=120, started=130), (5, 120, 130, 190), True),
        (leg(190, arrived=120), (0, 120, 120, 190), True),
        (leg(390, 300, arrived=120), (0, 120, 300, 390), True),  # it waited for the window
        (leg(390, 300, started=300), (0, 100, 300, 390), True),
        (leg(190), (0, 140, 140, 190), False),  # the work is taken to have lasted as planned
        (leg(20, set_off=10), (10, 10, 10, 20), False),
        (leg(-5), (-5, -5, -5, -5), False),  # done before it was due to leave
        (leg(190, arrived=120, inferred=True), (0, 120, 120, 190), False),
    ],
)
def test_what_was_not_reported_is_filled_in_from_the_plan(driven, times, timed):
    stop = driven_stop(driven)
    assert (stop.actual, stop.reported) == (times, timed)


def test_a_stop_that_was_called_off_is_for_no_order():
    assert [driven_stop(leg(190, void=void)).for_order for void in (False, True)] == [True, False]


def test_a_stop_that_an_absent_driver_never_left_for_takes_no_time_and_no_distance():
    stop = driven_stop(leg(40_000, distance=100, missed=True, inferred=True))
    assert (stop.actual, stop.distance, stop.for_order) == ((0, 0, 0, 0), 0, False)
