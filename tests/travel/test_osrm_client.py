import json

import numpy as np
import pytest

from milkrun.travel import Osrm
from tests.travel.servers import FakeOsrm


@pytest.mark.parametrize(
    ("status", "answer"),
    [
        (400, {"code": "InvalidQuery", "message": "Query string malformed close to position 87"}),
        (200, {"code": "Ok", "durations": [[0, 9], [9, 0]]}),
    ],
    ids=["an unknown option", "no distances"],
)
def test_an_old_server_is_named_as_the_cause_of_straight_lines(caplog, status, answer):
    points = np.array([(7.41, 43.73, -1), (7.42, 43.74, -1)])
    with FakeOsrm() as server:
        server.mishaps = [(status, json.dumps(answer).encode())]
        roads = Osrm(server.url)
        roads.measure(points, points)
    assert roads.degraded
    assert "older than OSRM 5.23" in caplog.text
