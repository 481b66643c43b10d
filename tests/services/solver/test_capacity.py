import asyncio
import threading

import pytest

from milkrun.client import CallError
from milkrun.errors import InputError
from milkrun_solver.capacity import Capacity
from tests.waiting import eventually


def test_requests_share_the_memory_and_one_that_could_never_fit_is_told_so():
    capacity = Capacity(2, 0, 100)
    with capacity.lease() as second:
        with capacity.lease() as first:
            first.reserve(70)
            with pytest.raises(CallError, match="RESOURCE_EXHAUSTED"):
                second.reserve(31)
            with pytest.raises(InputError, match="MILKRUN_SOLVER_VROOM_MIB"):
                first.reserve(31)
        second.reserve(100)


def test_an_abandoned_search_keeps_its_place_until_it_has_ended():
    capacity, may_end = Capacity(1, 0, 100), threading.Event()

    async def abandon():
        with capacity.lease() as lease:
            lease.run(may_end.wait)
        return lease

    assert asyncio.run(abandon()).abandoned
    with pytest.raises(CallError, match="busy"):
        capacity.lease()
    may_end.set()
    eventually(lambda: not capacity.leases)
