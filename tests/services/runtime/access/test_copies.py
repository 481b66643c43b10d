import itertools

import grpc
import pytest

from milkrun.client import CallError
from milkrun_runtime.access.copies import Attempts, Introduction

BUSY, DOWN = grpc.StatusCode.RESOURCE_EXHAUSTED, grpc.StatusCode.UNAVAILABLE


@pytest.mark.parametrize(
    ("behind", "code", "tried"),
    [
        ({"name": "abc"}, BUSY, "abca"),  # until one is met again
        ({"one": "a", "two": "bc"}, BUSY, "abacb"),
        ({"one": "-", "two": "-"}, BUSY, "--"),  # solvers that do not introduce themselves
        ({"one": "a", "two": "b"}, DOWN, "ab"),
        ({"one": "a", "two": "b"}, grpc.StatusCode.INVALID_ARGUMENT, "a"),
    ],
)
def test_a_call_goes_round_the_copies_behind_each_address(behind, code, tried):
    attempts = Attempts([itertools.cycle(solvers) for solvers in behind.values()], 0)

    def fail(expected):
        assert next(attempts.target) == expected
        headers = () if expected == "-" else Introduction(expected, 2).headers
        attempts.failed(grpc.aio.AioRpcError(code, grpc.aio.Metadata(*headers), None, "no"))

    for solver in tried[:-1]:
        fail(solver)
    with pytest.raises(CallError) as last:
        fail(tried[-1])
    assert last.value.code == code
