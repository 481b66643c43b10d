"""What Redis and the watchers of one date are told, as that date comes and goes."""

from milkrun import v1
from milkrun.dispatch.events import RemoveVehicle, SubmitOrder, Tick
from milkrun.model import Policy, Window
from milkrun.wire.clock import Clock
from milkrun_intake.days import DayView
from milkrun_scheduler.batch import Batch
from tests.live_fleets import DAWN, new_fleet, visit
from tests.services.scheduler.harness import Harness, call, create

DAY = 86_400.0
TOMORROW = Window(DAY + DAWN, DAY + DAWN + 5_000)


class Shop(Harness):
    """Its clock stands until it is set, and it follows the routes of day 1 as a watcher would."""

    def __init__(self, **limits):
        self.view, self.watched, self.booked = DayView(1), {}, {}
        super().__init__(**limits)
        self.fleet = new_fleet(policy=Policy(day_length=DAY))
        self.feed(create(self.fleet))
        self.set_clock(100)

    def tell(self, *commands):
        return self.feed(*(call(self.fleet, command) for command in commands))

    def set_clock(self, time):
        live, batch = self.partition.fleets[self.fleet.id], Batch()
        live.clock = Clock(time)
        while live.seconds_to_wake() < 0:
            self.partition.tell(live, Tick(), batch)
        self.commit(batch)

    def commit(self, batch):
        super().commit(batch)
        self.changed = bool(batch.binding or batch.transaction.state or batch.view)
        for change in batch.view:
            self.booked = {
                k: v for k, v in (self.booked | change.hashes.get("booked", {})).items() if v
            }
            for route in self.view.narrow(change.broadcast).routes:
                self.watched[route.vehicle_id] = [stop.order_id for stop in route.stops]


def test_a_booked_route_becomes_a_present_one_and_is_gone_after_its_day():
    shop = Shop()
    shop.tell(SubmitOrder(visit("a"), TOMORROW))
    assert (shop.watched, list(shop.booked)) == ({"west": ["a"]}, ["1/0/west"])
    shop.set_clock(DAY + 100)
    assert (shop.watched, shop.booked) == ({"west": ["a"]}, {})
    shop.set_clock(3 * DAY)
    assert not any(shop.watched.values()) and shop.booked == {}


def test_the_route_of_a_removed_vehicle_is_gone_for_the_watchers_of_a_date():
    shop = Shop()
    shop.tell(SubmitOrder(visit("a"), TOMORROW))
    shop.set_clock(DAY + 100)
    shop.tell(RemoveVehicle("west"))
    assert shop.watched == {"west": [], "east": ["a"]}


def test_a_dry_run_leaves_nothing_to_commit():
    shop = Shop()
    tried = SubmitOrder(visit("a"), TOMORROW, dry_run=True), RemoveVehicle("west", "1", True)
    assert (shop.tell(*tried), shop.changed) == (["OK", "OK"], False)


def test_a_hold_counts_as_an_open_order_and_is_not_announced():
    shop = Shop(max_open_orders=1)
    first, second = (SubmitOrder(visit(name), TOMORROW, hold=60) for name in "ab")
    assert shop.tell(first, second, first) == ["OK", "RESOURCE_EXHAUSTED", "OK"]
    shop.set_clock(200)
    assert shop.tell(second, first) == ["OK", "RESOURCE_EXHAUSTED"]
    assert shop.published("decisions", v1.Notice) == []
