from dataclasses import replace
from math import cos, radians
from random import Random

import pytest

from milkrun.dispatch.events import Delay, Phase, Report, Silence
from milkrun.dispatch.outputs import RouteChanged
from milkrun.dispatch.records import Assignment, VehicleStatus
from milkrun.fuzzy import Visit
from milkrun.model import Place, StopKind, Triangle, Window
from milkrun.tracking import Ping, Track, Tracker
from milkrun.tracking.gps import METRES_PER_DEGREE

TRACKER = Tracker(geographic=True)


def place(east, north=0.0):
    """So many metres from a point in the Netherlands."""
    return Place(5 + east / METRES_PER_DEGREE / cos(radians(52)), 52 + north / METRES_PER_DEGREE)


def stop(sequence, metres, **fields):
    work = {"drive": 300, "service": Triangle.of(600), **fields}
    return Assignment(sequence, StopKind.VISIT, f"o{sequence}", place=place(metres), **work)


def following(*committed, track=None, version=1):
    route = RouteChanged("v", version, 0, VehicleStatus.ACTIVE, committed, (), place(0), None, 300)
    return TRACKER.follow(track or Track("v"), route)


def hear(track, messages):
    findings = []
    for each in messages:
        track, more = (TRACKER.ping if isinstance(each, Ping) else TRACKER.report)(track, each)
        findings += more
    return track, findings


def of_kind(kind, findings):
    return [each for each in findings if isinstance(each, kind)]


def journey(time):
    """3 km at 10 m/s, ten minutes of work, and on."""
    return min(10 * time, 3000) if time <= 900 else 3000 + 10 * (time - 900)


@pytest.mark.parametrize("seed", range(20))
def test_a_visit_is_inferred_from_jittery_shuffled_and_repeated_pings(seed):
    chance = Random(seed)
    pings = [
        Ping("v", time, place(journey(time) + chance.gauss(0, 15), chance.gauss(0, 15)))
        for time in range(0, 1100, 10)
    ]
    pings[10] = Ping("v", 100, place(3000))
    pings[60] = Ping("v", 600, place(3000, 900))
    pings += chance.sample(pings, 10)
    pings.sort(key=lambda ping: ping.time + chance.uniform(0, 25))
    _, findings = hear(following(stop(1, 3000), stop(2, 9000))[0], pings)
    times = {each.phase: each.time for each in of_kind(Report, findings) if each.sequence == 1}
    assert times[Phase.SET_OFF] == pytest.approx(0, abs=30)
    assert times[Phase.ARRIVED] == pytest.approx(300, abs=30)
    assert times[Phase.FINISHED] == pytest.approx(900, abs=30)
    assert [each.duration for each in of_kind(Visit, findings)] == [pytest.approx(600, abs=50)]


def test_driving_past_a_stop_is_no_visit():
    pings = [Ping("v", time, place(10 * time)) for time in range(0, 600, 5)]
    _, findings = hear(following(stop(1, 3000))[0], pings)
    assert [each.phase for each in of_kind(Report, findings)] == [Phase.SET_OFF]


@pytest.mark.parametrize("every", [1, 60])
@pytest.mark.parametrize(("opens", "visits"), [(0, 1), (2000, 0)])
def test_a_stay_is_a_visit_at_any_rate_of_pings_unless_it_ends_too_early(every, opens, visits):
    pings = [Ping("v", time, place(journey(time))) for time in range(0, 2500, every)]
    _, findings = hear(following(stop(1, 3000, windows=(Window(opens),)))[0], pings)
    assert [each.phase for each in of_kind(Report, findings)].count(Phase.FINISHED) == visits


def test_a_vehicle_stuck_on_the_way_is_noticed_and_one_on_time_is_not():
    def delays(reach):
        pings = [Ping("v", time, place(min(10 * time, reach))) for time in range(0, 300, 10)]
        return of_kind(Delay, hear(following(stop(1, 3000))[0], pings)[1])

    assert delays(3000) == []
    assert [each.arrival for each in delays(1000)] == [pytest.approx(430, abs=10)]


def test_silence_is_reported_once_and_so_is_its_end():
    track, _ = hear(following(stop(1, 3000))[0], [Ping("v", 0, place(0))])
    assert TRACKER.check(track, 600)[1] == []
    track, findings = TRACKER.check(track, 601)
    assert findings == [Silence("v", True, 601)]
    assert TRACKER.check(track, 2000)[1] == []
    assert Silence("v", False, 700) in hear(track, [Ping("v", 700, place(0))])[1]


def test_a_driver_who_never_pings_is_not_called_silent():
    assert TRACKER.check(following(stop(1, 3000))[0], 10_000)[1] == []


STARTED, FINISHED = Report("v", Phase.STARTED, 300, 1), Report("v", Phase.FINISHED, 700, 1)


@pytest.mark.parametrize(
    "reports", [[STARTED, FINISHED], [FINISHED, STARTED], [STARTED, FINISHED, STARTED, FINISHED]]
)
def test_a_reported_visit_is_counted_once_in_any_order(reports):
    _, findings = hear(following(stop(1, 3000))[0], reports)
    assert of_kind(Visit, findings) == [Visit("v/1", 700, 400)]


def test_reports_may_come_before_their_assignment():
    track, _ = hear(Track("v"), [STARTED, FINISHED])
    assert following(stop(1, 3000), track=track)[1] == [Visit("v/1", 700, 400)]


def test_a_missed_stop_teaches_nothing():
    _, findings = hear(following(stop(1, 3000))[0], [STARTED, Report("v", Phase.MISSED, 320, 1)])
    assert of_kind(Visit, findings) == []


def test_a_track_stays_small():
    track = Track("v")
    for number in range(1, 300):
        track, _ = following(stop(number, 3000), track=track, version=number)
        messages = [Ping("v", number, place(0)), Report("v", Phase.FINISHED, number, number)]
        track, _ = hear(track, messages)
    assert len(track.calls) + len(track.pings) < 20


def visits(track, reports):
    return [each.duration for each in of_kind(Visit, hear(track, reports)[1])]


@pytest.mark.parametrize("phase", [Phase.ARRIVED, Phase.STARTED])
@pytest.mark.parametrize("known", ["sent", "not_before"])
def test_a_time_before_the_stop_was_sent_teaches_nothing(phase, known):
    track, _ = following(stop(1, 3000, **{known: 1.8e9}))
    finished = Report("v", Phase.FINISHED, 1.8e9 + 700, 1)
    assert visits(track, [Report("v", phase, 0, 1), finished]) == []
    assert visits(track, [Report("v", phase, 1.8e9 + 300, 1), finished]) == [400]


def test_a_time_in_the_future_teaches_nothing_and_hides_no_silence():
    track, _ = hear(following(stop(1, 3000), stop(2, 6000))[0], [Ping("v", 0, place(0)), STARTED])
    track, findings = TRACKER.report(track, Report("v", Phase.FINISHED, 9000, 1), latest=1000)
    assert findings == [Report("v", Phase.FINISHED, 9000, 1)]
    assert TRACKER.check(track, 2000)[1] == [Silence("v", True, 2000)]


@pytest.mark.parametrize("known_first", [True, False])
def test_a_report_that_names_another_order_is_passed_on_and_teaches_nothing(known_first):
    track = following(stop(1, 3000))[0] if known_first else Track("v")
    wrong = Report("v", Phase.FINISHED, 350, 1, "o2")
    track, findings = hear(track, [STARTED, wrong])
    track, more = following(stop(1, 3000), track=track, version=2)
    assert findings + more == [STARTED, wrong]
    assert visits(track, [STARTED, FINISHED]) == [400]


def test_a_finish_tapped_after_another_stop_teaches_nothing():
    track, _ = following(stop(1, 3000), stop(2, 6000))
    other = [Report("v", Phase.STARTED, 400, 2), Report("v", Phase.FINISHED, 500, 2)]
    assert visits(track, [STARTED, *other, FINISHED]) == [100]


def test_a_report_without_a_sequence_is_about_the_stop_that_the_driver_is_at():
    track, _ = following(stop(1, 3000), stop(2, 6000))
    reports = [Report("v", Phase.STARTED, 600, order_id="o2"), Report("v", Phase.FINISHED, 900)]
    assert of_kind(Visit, hear(track, reports)[1]) == [Visit("v/2", 900, 300)]


@pytest.mark.parametrize(("stay", "served"), [(600, [2]), (90, [])])
def test_pings_show_a_stop_done_out_of_turn_but_not_a_halt_beside_it(stay, served):
    def east(time):
        return min(10 * time, 3000) + 10 * max(0, time - 300 - stay)

    pings = [Ping("v", time, place(east(time))) for time in range(0, 400 + stay, 10)]
    _, findings = hear(following(stop(1, 9000), stop(2, 3000))[0], pings)
    reports = of_kind(Report, findings)
    assert [each.sequence for each in reports if each.phase is Phase.FINISHED] == served
    assert all(each.inferred for each in reports)
    durations = [each.duration for each in of_kind(Visit, findings)]
    assert durations == [pytest.approx(stay, abs=30)] * len(served)


def test_pings_show_no_delivery_before_its_pickup():
    pickup = replace(stop(1, 9000), kind=StopKind.PICKUP)
    delivery = replace(stop(2, 3000), kind=StopKind.DELIVERY, order_id="o1")
    pings = [Ping("v", time, place(journey(time))) for time in range(0, 1100, 10)]
    _, findings = hear(following(pickup, delivery)[0], pings)
    assert [each.phase for each in of_kind(Report, findings)] == [Phase.SET_OFF]


def test_an_arrival_that_no_ping_bears_out_is_not_taken_to_be_a_visit():
    pings = [Ping("v", time, place(10 * time)) for time in range(0, 100, 10)]
    pings.insert(5, Report("v", Phase.ARRIVED, 45, 1))
    _, findings = hear(following(stop(1, 3000))[0], pings)
    assert Phase.FINISHED not in [each.phase for each in of_kind(Report, findings)]
