"""The estimator: finished visits in, fuzzy service times out."""

import time

from faust.types import Message

from milkrun import fuzzy, v1, wire
from milkrun.model import checks
from milkrun.v1 import estimator_pb2_grpc
from milkrun_estimator import rows
from milkrun_runtime.host import metrics
from milkrun_runtime.host.lifecycle import Host
from milkrun_runtime.kafka import records
from milkrun_runtime.kafka.streams import TableStream
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.redis import connections
from milkrun_runtime.redis.fleets import Fleets
from milkrun_runtime.redis.mirror import Mirror
from milkrun_runtime.redis.views import ViewReader


async def serve(host: Host) -> None:
    async with connections.connect_async(host.settings) as redis:
        fleets = Fleets(ViewReader(redis, host.settings))
        stream = TableStream(host, Topic.VISITS, Topic.ESTIMATOR_STATE, rows.encode, rows.decode)
        mirror = Mirror("estimates", stream, rows.show, fleets, redis, host.settings)
        estimator = Estimator(stream, mirror, fleets)
        add = estimator_pb2_grpc.add_EstimatorServiceServicer_to_server
        await host.listen(add, estimator, "milkrun.v1.EstimatorService")
        await stream.run(estimator.learn, mirror.keep_current())


class Estimator:
    def __init__(
        self,
        stream: TableStream[rows.EstimatorRow],
        mirror: Mirror[rows.EstimatorRow],
        fleets: Fleets,
    ) -> None:
        self._stream = stream
        self._mirror = mirror
        self._fleets = fleets

    async def learn(self, message: Message) -> None:
        record = records.decode(message.value, v1.Visit)
        visit = _checked(wire.decode(record, fuzzy.Visit))
        fleet = await self._fleets.wait_for(record.fleet_id)
        if self._stream.forward_if_misplaced(message, fleet.id):
            return
        for scope in fuzzy.scopes(visit.site, visit.job_type):
            row = self._stream.get(fleet.id, scope)
            known = row.history if row and row.epoch == fleet.epoch else fuzzy.History()
            history = fuzzy.learn(known, visit)
            if history is known:
                continue
            estimate = fuzzy.estimate(scope, history, fleet.service_history)
            self._stream.put(fleet.id, scope, rows.EstimatorRow(fleet.epoch, history, estimate))
            if estimate.usable:
                event = wire.encode_member(
                    estimate, v1.Event, fleet_id=fleet.id, received=time.time()
                )
                self._stream.send(Topic.EVENTS, fleet.id, event.SerializeToString())
            if scope == fuzzy.FLEET_SCOPE:
                metrics.VISITS_LEARNED.inc()

    async def GetEstimates(
        self, request: v1.GetEstimatesRequest, _context: object
    ) -> v1.GetEstimatesResponse:
        checks.check_text("site", request.site)
        checks.check_text("job_type", request.job_type)
        fleet = await self._fleets.get(request.fleet_id)
        shown = await self._mirror.read(fleet, fuzzy.scopes(request.site, request.job_type))
        found = [v1.Estimate.FromString(each) for each in shown]
        by_scope = {each.scope: wire.decode(each, fuzzy.Estimate) for each in found}
        used = fuzzy.narrowest(by_scope, request.site, request.job_type)
        if used is None and fleet.service_history:
            used = fuzzy.estimate(fuzzy.FLEET_SCOPE, fuzzy.History(), fleet.service_history)
        return v1.GetEstimatesResponse(
            estimates=found, used=wire.encode(used, v1.Estimate) if used else None
        )


def _checked(visit: fuzzy.Visit) -> fuzzy.Visit:
    checks.check_length("id", visit.id, 4 * checks.MAX_TEXT)
    checks.check_text("id", visit.id[: checks.MAX_TEXT], required=True)
    checks.check_time("time", visit.time)
    checks.check_duration("duration", visit.duration)
    checks.check_text("site", visit.site)
    checks.check_text("job_type", visit.job_type)
    return visit
