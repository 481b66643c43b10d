"""Filling in histories from Kafka and from the services' view."""

from collections.abc import Mapping

import grpc

from milkrun import v1, wire
from milkrun.client import AsyncClient, CallError
from milkrun.dispatch.outputs import RouteChanged
from milkrun.dispatch.records import Decision, OrderRecord
from milkrun.errors import InputError
from milkrun.reports import Day
from milkrun_loadtest.chaos.history import FleetHistory
from milkrun_runtime.kafka.records import decode, read_topic
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.settings import Settings


def note_driving(history: FleetHistory, day: Day) -> None:
    history.driven = [
        (route.vehicle, stop.kind, stop.order)
        for number, route in enumerate(day.routes)
        for position, stop in enumerate(route.stops)
        if stop.order and (number, position) not in day.fruitless
    ]


def read_logs(histories: Mapping[str, FleetHistory], settings: Settings, since: float) -> None:
    for history in histories.values():
        history.decisions, history.changes, history.plans, history.visit_ids = [], [], [], []
        history.news, history.entry_ids = [], {}
    for record in read_topic(settings, Topic.DECISIONS, since=since):
        notice = v1.Notice.FromString(record.value)
        if known := histories.get(notice.fleet_id):
            if notice.HasField("decision"):
                known.decisions.append(wire.decode(notice.decision, Decision))
            elif notice.HasField("order"):
                known.changes.append(wire.decode(notice.order, OrderRecord))
            if record.timestamp > 1000 * known.subscribed:
                known.news += _news_in(notice)
    for record in read_topic(settings, Topic.VISITS, since=since):
        try:
            visit = decode(record.value, v1.Visit)
        except InputError:
            continue
        if known := histories.get(visit.fleet_id):
            known.visit_ids.append(visit.id)
    _read_plans(histories, settings, since)
    if any(history.stories is not None for history in histories.values()):
        _read_entry_ids(histories, settings, since)


def _news_in(notice: v1.Notice) -> list[tuple[str, str]]:
    if notice.HasField("decision"):
        return [(notice.decision.order_id, "decided")]
    kind = {v1.ORDER_STATUS_SERVED: "served", v1.ORDER_STATUS_FAILED: "failed"}
    status = notice.order.status
    return [(notice.order.order.id, kind[status])] if status in kind else []


def _read_entry_ids(
    histories: Mapping[str, FleetHistory], settings: Settings, since: float
) -> None:
    for record in read_topic(settings, Topic.HISTORY, since=since):
        told = v1.HistoryRecord.FromString(record.value)
        order = told.entry.body.order.order_id or told.entry.body.leg.order_id
        if order and (known := histories.get(told.fleet_id)):
            known.entry_ids.setdefault(order, []).append(told.entry.id)


def _read_plans(histories: Mapping[str, FleetHistory], settings: Settings, since: float) -> None:
    """A commit marker takes an offset, so a gap in the offsets ends a transaction."""
    expected: dict[int, int] = {}
    open_plans: dict[int, dict[str, list[RouteChanged]]] = {}
    for record in read_topic(settings, Topic.ROUTES, since=since):
        if expected.get(record.partition) != record.offset:
            open_plans[record.partition] = {}
        expected[record.partition] = record.offset + 1
        update = v1.RouteUpdate.FromString(record.value or b"")
        if known := histories.get(update.fleet_id):
            plan = open_plans[record.partition].setdefault(update.fleet_id, [])
            if not plan:
                known.plans.append(plan)
            plan.append(wire.decode(update.route, RouteChanged))


async def read_view(history: FleetHistory, client: AsyncClient, fleet_id: str) -> None:
    history.shown_routes = await client.routes(fleet_id)
    history.shown_orders = await client.orders(fleet_id)
    history.visits_learned = sum(each.count for each in await client.estimates(fleet_id))


async def read_record(history: FleetHistory, client: AsyncClient, fleet_id: str) -> None:
    history.stories = []
    try:
        for order_id in {each.order.id for each in await client.search(fleet_id)}:
            history.stories += await client.stories(fleet_id, order_id)
    except CallError as error:
        if error.code != grpc.StatusCode.NOT_FOUND:
            raise
