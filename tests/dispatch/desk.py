"""A dispatcher driven by hand on a line, where a unit of distance takes a second."""

from milkrun.dispatch.dispatcher import Dispatcher
from milkrun.dispatch.events import Phase, Proposal, ProposedRoute, Report, SubmitOrder, Tick
from milkrun.dispatch.records import Answer
from milkrun.model import Fleet, Order, Place, Policy, Step, StopKind, Task, Vehicle, Window
from milkrun.optimiser import solve
from milkrun.travel import Euclidean
from tests.dispatch.auditor import Auditor

SHIFT = Window(0, 10_000)


def van(name="a", x=0.0, **fields):
    return Vehicle(name, Place(x), **{"end": Place(x), "shift": SHIFT, **fields})


def task(x, window=None, service=10.0, y=0.0, **fields):
    return Task(Place(x, y), (Window(*window),) if window else (), service, **fields)


def visit(name, x, window=None, service=10.0, y=0.0, **fields):
    return Order(name, task(x, window, service, y), **fields)


def shipment(name, source, target, load=1.0, **fields):
    return Order(name, task(target), task(source), (load,), **fields)


def fleet_of(*vehicles, policy=None, **fields):
    return Fleet(vehicles or (van(),), Euclidean(), policy=Policy(**policy or {}), **fields)


def proposal_for(snapshot, iterations=100):
    return snapshot.proposal(solve(snapshot.problem, iterations=iterations))


def is_settled(dispatcher):
    """Whether no work waits for the next tick."""
    return not dispatcher._state.backlog.pending


class Desk:
    """Every output passes the auditor, and every change goes to `store`."""

    def __init__(self, fleet):
        self.dispatcher = Dispatcher(fleet)
        self.auditor = Auditor(fleet)
        self.store = {}
        self.said = []
        self.now = 0.0
        self._commit()

    @classmethod
    def of(cls, *vehicles, **fields):
        return cls(fleet_of(*vehicles, **fields))

    def tell(self, event, at=None):
        """Returns the answer to a command."""
        if at is not None:
            self.now = at
        self.latest = self.dispatcher.handle(event, self.now)
        changes, settled = self._commit(), is_settled(self.dispatcher)
        self.auditor.hear(event, self.latest, self.now, settled)
        self.auditor.see(changes, self.dispatcher.booked_routes() if settled else None)
        self.said += self.latest
        return next((each for each in self.latest if isinstance(each, Answer)), None)

    def crash(self):
        """Whatever the dispatcher did behind `tell`'s back is lost."""
        self.dispatcher = Dispatcher.restore(self.store[key] for key in sorted(self.store))

    def submit(self, *orders, slot=None, at=None):
        """Returns the last decision."""
        return [self.tell(SubmitOrder(order, slot), at).decision for order in orders][-1]

    def tick(self, at=None):
        self.tell(Tick(), at)

    def report(self, vehicle, phase, at):
        self.tell(Report(vehicle, phase, at, self.committed(vehicle)[0].sequence), at)

    def drive(self, vehicle, outcome=Phase.FINISHED):
        """Do the vehicle's next stop as planned, and let it be sent on."""
        self.tick()
        if not self.committed(vehicle):
            self.tick(max(self.now, self.route(vehicle).stops[0].set_off))
        stop = self.route(vehicle).stops[0]
        self.report(vehicle, Phase.SET_OFF, stop.set_off)
        if outcome is Phase.FINISHED:
            self.report(vehicle, Phase.STARTED, stop.start)
        self.report(vehicle, outcome, stop.end if outcome is Phase.FINISHED else stop.start)
        self.tick()

    def propose(self, **routes):
        """Each route is the ids of its visits. Returns the verdict."""
        proposed = tuple(
            ProposedRoute(vehicle, tuple(Step(StopKind.VISIT, key) for key in order_ids))
            for vehicle, order_ids in routes.items()
        )
        self.tell(Proposal(self.dispatcher.version, proposed))
        return self.latest[0]

    def search(self):
        self.tell(proposal_for(self.take_snapshot()))

    def take_snapshot(self):
        """For a search that is taken to have run."""
        snapshot = self.dispatcher.snapshot()
        self.tell(snapshot.searched)
        return snapshot

    def order(self, order_id):
        return self.dispatcher.order(order_id)

    def route(self, vehicle):
        return self.auditor.routes[vehicle]

    def committed(self, vehicle):
        return self.route(vehicle).committed

    def stops(self, vehicle):
        """The stops ahead, with + for a pickup and - for a delivery."""
        signs = {StopKind.PICKUP: "+", StopKind.DELIVERY: "-"}
        stops = self.route(vehicle).stops if vehicle in self.auditor.routes else ()
        return [signs.get(stop.kind, "") + (stop.order_id or stop.kind) for stop in stops]

    def heard(self, kind):
        return [each for each in self.said if isinstance(each, kind)]

    def _commit(self):
        changes = self.dispatcher.changes()
        for key, record in changes.items():
            if record is None:
                self.store.pop(key, None)
            else:
                self.store[key] = record
        return changes
