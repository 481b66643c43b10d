"""What the two clients share: their channels, and when to try again."""

import inspect
import os
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import grpc

from milkrun import v1, wire
from milkrun.client.channel import Endpoint, Tls
from milkrun.client.errors import CallError
from milkrun.client.requests import Request, request_of, settled
from milkrun.dispatch.records import Decision
from milkrun.model import Order
from milkrun.v1.estimator_pb2_grpc import EstimatorServiceStub
from milkrun.v1.intake_pb2_grpc import IntakeServiceStub
from milkrun.v1.recorder_pb2_grpc import RecorderServiceStub
from milkrun.v1.tracker_pb2_grpc import TrackerServiceStub
from milkrun.v1.webhooks_pb2_grpc import WebhookServiceStub
from milkrun.wire.frame import FleetFrame
from milkrun.wire.notation import Unsettled

_PASSING = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED)
_Method = TypeVar("_Method", bound=Callable[..., Any])


class Connection(ABC):
    """`key` defaults to `MILKRUN_API_KEY`. `tracker` and `estimator` default to their usual ports
    on the intake's host. A call that finds a service unavailable is repeated for `timeout`
    seconds; any other failure is a `CallError` at once."""

    def __init__(
        self,
        address: str = "127.0.0.1:50051",
        *,
        key: str | None = None,
        tls: Tls | None = None,
        tracker: str | None = None,
        estimator: str | None = None,
        timeout: float = 30.0,
    ) -> None:
        host = address.rpartition(":")[0] or address
        stubs: dict[tuple[Any, ...], str] = {
            (IntakeServiceStub, RecorderServiceStub, WebhookServiceStub): address,
            (TrackerServiceStub,): tracker or f"{host}:50054",
            (EstimatorServiceStub,): estimator or f"{host}:50055",
        }
        key = os.environ.get("MILKRUN_API_KEY") if key is None else key
        self._timeout = timeout
        self._metadata = Endpoint(address, key).metadata
        self._closed = False
        self._channels: list[Any] = []
        self._methods: dict[str, Any] = {}
        for served, where in stubs.items():
            self._channels.append(self._open(Endpoint(where, tls=tls)))
            for stub in served:
                self._methods |= vars(stub(self._channels[-1]))

    @abstractmethod
    def _open(self, endpoint: Endpoint) -> Any: ...


def borrow_docs(method: _Method, call: Callable[..., Any]) -> _Method:
    """Lets `help` show a client's method with the name, parameters and text of its call."""
    itself = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
    signature = inspect.Signature([itself, *inspect.signature(call).parameters.values()])
    vars(method)["__signature__"] = signature
    method.__name__, method.__doc__ = call.__name__, call.__doc__
    return method


class Patience:
    """The pauses between the attempts of one call."""

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        self.renew()

    def renew(self) -> None:
        """After progress, the time allowed counts from the next failure."""
        self._deadline: float | None = None
        self._pause = 0.025

    @property
    def left(self) -> float:
        if self._deadline is None:
            self._deadline = time.monotonic() + self._timeout
        return self._deadline - time.monotonic()

    def pause_after(self, failure: grpc.RpcError | CallError, *also: grpc.StatusCode) -> float:
        """Seconds to wait before the next attempt. Raises if there is to be none."""
        error = failure if isinstance(failure, CallError) else CallError.received(failure)
        self._pause = min(2 * self._pause, 0.5)
        if error.code not in (*_PASSING, *also) or self.left < 2 * self._pause:
            raise error from None
        return self._pause


class OrderStream:
    """The orders of `submit_many`, and the outcomes so far."""

    def __init__(self, fleet_id: str, orders: Iterable[Order], timeout: float) -> None:
        self.patience = Patience(timeout)
        self._outcomes: dict[int, Decision | CallError] = {}
        self._waiting: deque[tuple[int, Request]] = deque()
        for number, order in enumerate(orders):
            with self._outcome_of(number):
                request = request_of(v1.SubmitOrdersRequest, fleet_id=fleet_id, order=order)
                self._waiting.append((number, request))

    @property
    def needs_frame(self) -> bool:
        return any(isinstance(request, Unsettled) for _, request in self._waiting)

    def settle(self, frame: FleetFrame) -> None:
        unsettled, self._waiting = self._waiting, deque()
        for number, request in unsettled:
            with self._outcome_of(number):
                self._waiting.append((number, settled(request, frame)))

    @property
    def unanswered(self) -> list[Request]:
        return [request for _, request in self._waiting]

    @property
    def outcomes(self) -> list[Decision | CallError]:
        return [self._outcomes[number] for number in sorted(self._outcomes)]

    def take(self, response: v1.SubmitOrdersResponse) -> None:
        """Raises when the rest must be sent again, from this order on."""
        outcome: Decision | CallError
        if response.HasField("decision"):
            outcome = wire.decode(response.decision, Decision)
        elif (outcome := CallError.of(response.failure)).code in _PASSING:
            raise outcome
        self._outcomes[self._waiting.popleft()[0]] = outcome
        self.patience.renew()

    @contextmanager
    def _outcome_of(self, number: int) -> Iterator[None]:
        try:
            yield
        except CallError as error:
            self._outcomes[number] = error
