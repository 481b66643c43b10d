import pytest

from milkrun.formats import vroom
from milkrun.model import Plan, Reason
from milkrun.optimiser import solve
from tests.formats.vroom_requests import city

REQUEST = vroom.parse(city(100))


def test_a_search_that_did_not_run_is_not_an_answer():
    with pytest.raises(vroom.RequestError, match=r"time_limit: .* untried"):
        vroom.answer(REQUEST, solve(REQUEST.problem, time_limit=0))


@pytest.mark.parametrize(
    ("given", "needed", "limits"),
    [(5, 1, [5]), (0.001, 3, [0.001, 1, 4]), (None, 3, [None, 1, 4]), (60, 999, [60, 240])],
)
def test_a_limit_grows_until_every_task_has_been_tried(given, needed, limits):
    asked = []

    def search(seconds):
        asked.append(seconds)
        return Plan((), {"1": Reason.NO_ROOM if (seconds or 0) >= needed else Reason.TIME_LIMIT}, 0)

    vroom.with_every_task_tried(search, given)
    assert asked == limits
