"""The API's operations, apart from any transport. gRPC and HTTP both call these."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import IO, Any

from google.protobuf.message_factory import GetMessageClass
from redis.asyncio.retry import Retry
from redis.backoff import NoBackoff

from milkrun import v1
from milkrun.client.errors import CallError
from milkrun.v1 import estimator_pb2, intake_pb2, recorder_pb2, tracker_pb2, webhooks_pb2
from milkrun_intake import events
from milkrun_intake.days import routes_on_date
from milkrun_intake.event_log import EventLog
from milkrun_intake.forwarding import Forwarding
from milkrun_intake.listing import list_orders
from milkrun_intake.watching import Watching
from milkrun_runtime.access.guard import Guard
from milkrun_runtime.access.interceptor import answering
from milkrun_runtime.access.settings import AccessSettings
from milkrun_runtime.kafka.link import KafkaLink
from milkrun_runtime.limits import Limits
from milkrun_runtime.redis import connections
from milkrun_runtime.redis.views import ViewReader
from milkrun_runtime.settings import Settings, from_environment

METHODS: dict[str, Any] = {
    method.name: method
    for module in (intake_pb2, tracker_pb2, estimator_pb2, recorder_pb2, webhooks_pb2)
    for service in module.DESCRIPTOR.services_by_name.values()
    for method in service.methods
}
_REBUILD_SECONDS = 3.0
_OWN_METHODS = frozenset(intake_pb2.DESCRIPTOR.services_by_name["IntakeService"].methods_by_name)


class Operations:
    """`call`, `stream` and `solve_vroom` check the key, count the call, and raise `CallError`.

    The other methods are for a transport that has done those things itself.
    """

    def __init__(self, settings: Settings, kafka: KafkaLink, limits: Limits) -> None:
        self._limits = limits
        self._guard = Guard(from_environment(AccessSettings))
        # One retry replaces a connection that died while it lay in the pool.
        self._redis = connections.connect_async(
            settings, retry=Retry(NoBackoff(), 1), max_connections=limits.max_watchers + 2_000
        )
        self._view = ViewReader(self._redis, settings, _REBUILD_SECONDS)
        self._log = EventLog(settings, kafka, limits, self._redis)
        self._watching = Watching(settings, limits, self._redis)
        self._forwarding = Forwarding(settings)

    @property
    def ready(self) -> bool:
        return self._log.ready

    async def call(self, method: str, request: Any, key: str | None = None) -> Any:
        """Any method of `METHODS` with one request and one response, or Solve."""
        with answering(method):
            self._guard.admit(method, request, key)
            own = method in _OWN_METHODS
            answer = self.perform(method, request) if own else self.forward(method, request, key)
            return self._guard.release(method, await answer, key)

    async def stream(
        self, method: str, request: Any, key: str | None = None
    ) -> AsyncGenerator[Any, None]:
        """Any method of `METHODS` with one request and many responses."""
        with answering(method):
            self._guard.admit(method, request, key)
            async with aclosing(self.responses(method, request, key)) as responses:
                async for response in responses:
                    yield self._guard.release(method, response, key)

    async def solve_vroom(
        self, options: v1.SolveVroomRequest, body: IO[bytes], key: str | None
    ) -> bytes:
        with answering("SolveVroom"):
            self._guard.admit("SolveVroom", options, key)
            return await self._forwarding.solve_vroom(options, body, key)

    def check_key(self, method: str, key: str | None) -> None:
        """Keeps a caller who may not call `method` from making the service read a large body."""
        self._guard.identify(method, key)

    async def perform(self, method: str, request: Any) -> Any:
        match method:
            case "ListFleets":
                return v1.ListFleetsResponse(fleet_ids=await self._view.fleet_ids())
            case "GetFleet":
                return await self._view.fleet(request.fleet_id)
            case "GetFrame":
                fleet, _ = await self._view.settings(request.fleet_id)
                return v1.GetFrameResponse(
                    origin=fleet.origin if fleet.HasField("origin") else None,
                    time_zone=fleet.time_zone or "UTC",
                    geographic=fleet.geographic,
                )
            case "GetOrder":
                record = await self._view.order(request.fleet_id, request.order_id)
                return v1.GetOrderResponse(record=record)
            case "ListOrders":
                return await list_orders(self._view, request)
            case "GetRoutes" if request.HasField("date"):
                return await routes_on_date(self._view, request)
            case "GetRoutes":
                return await self._view.routes(request.fleet_id, request.vehicle_id)
            case "CreateFleet":
                # A large matrix takes long enough to check that other calls would feel it.
                event = await asyncio.to_thread(events.event_for, method, request, self._limits)
                reply = await self._log.append(event)
            case _:
                reply = await self.begin(method, request)
        if reply.HasField("failure"):
            raise CallError.of(reply.failure)
        return GetMessageClass(METHODS[method].output_type).FromString(reply.response)

    def begin(self, method: str, request: Any) -> asyncio.Future[v1.Reply]:
        """Checks a call that a scheduler answers, and puts it in the log."""
        return self._log.append(events.event_for(method, request, self._limits))

    async def forward(self, method: str, request: Any, key: str | None) -> Any:
        """A call that another service answers."""
        if method == "CreateWebhook":
            # The recorder may not have heard yet of a fleet that was created a moment ago.
            await self._view.settings(request.fleet_id)
        return await self._forwarding.call(method, request, key)

    def responses(self, method: str, request: Any, key: str | None = None) -> Any:
        if method == "WatchRoutes":
            return self._watching.watch(request)
        return self._forwarding.stream(method, request, key)

    async def drain(self) -> None:
        """Ends the watches, and answers the waiting calls."""
        self._watching.close()
        await self._log.close()

    async def close(self) -> None:
        await self._forwarding.close()
        await self._redis.aclose()
