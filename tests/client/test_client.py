import inspect

import grpc
import pytest

from milkrun.client import AsyncClient, CallError, Client
from milkrun.client.connection import Patience
from milkrun_runtime.local.process import LOOPBACK, free_port


def test_a_service_that_stays_away_ends_in_unavailable():
    with (
        Client(f"{LOOPBACK}:{free_port()}", timeout=1) as client,
        pytest.raises(CallError) as failed,
    ):
        client.fleet_ids()
    assert failed.value.code.name in ("UNAVAILABLE", "DEADLINE_EXCEEDED")


def test_only_a_passing_failure_is_tried_again():
    patience = Patience(60)
    pauses = [patience.pause_after(CallError(grpc.StatusCode.UNAVAILABLE, "")) for _ in range(6)]
    assert pauses == [0.05, 0.1, 0.2, 0.4, 0.5, 0.5]
    with pytest.raises(CallError, match="RESOURCE_EXHAUSTED"):
        patience.pause_after(CallError(grpc.StatusCode.RESOURCE_EXHAUSTED, "busy"))


def test_both_clients_have_the_same_methods():
    def parameters(client):
        names = (name for name in vars(client) if not name.startswith("_"))
        return {name: inspect.signature(getattr(client, name)).parameters for name in names}

    assert parameters(Client) == parameters(AsyncClient)
    assert list(parameters(Client)["cancel"]) == ["self", "fleet_id", "order_id", "dry_run"]


def test_a_write_to_a_stream_that_has_just_broken_is_tried_again():
    def failure(details):
        empty = grpc.aio.Metadata()
        return grpc.aio.AioRpcError(grpc.StatusCode.INTERNAL, empty, empty, details)

    assert Patience(60).pause_after(failure("Internal error from Core")) > 0
    with pytest.raises(CallError, match="INTERNAL: the scheduler failed"):
        Patience(60).pause_after(failure("the scheduler failed"))
