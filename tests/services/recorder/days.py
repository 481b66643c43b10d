"""Histories from a real dispatch core, and a record to write them to and to ask."""

from datetime import UTC, datetime

from sqlalchemy import select

from milkrun import v1, wire
from milkrun.dispatch.events import Phase, Report, SubmitOrder, Tick
from milkrun.history.chronicle import Chronicle
from milkrun.model import Order, Place, Task, Window
from milkrun.reports.figures import FleetReport
from milkrun_recorder import day_entries, past_days, reporting, stories, tables
from milkrun_recorder.writer import Writer
from tests.dispatch.desk import fleet_of

DAY = 86_400.0
MAY_4 = datetime(2026, 5, 4, tzinfo=UTC).timestamp()
DERIVED = (tables.fleets, tables.entries, tables.orders, tables.legs, tables.details)


def parcel(name, /, x=100.0, window=None, job_type="", **details):
    task = Task(Place(x), (Window(*window),) if window else (), 10.0)
    return Order(name, task, job_type=job_type, details=tuple(sorted(details.items())))


class Office:
    """A fleet on a line, where a unit of distance takes a second. Its clock stands still."""

    def __init__(self, *vehicles, created=MAY_4 + 3600, fleet=None, **fields):
        self.fleet = fleet or fleet_of(*vehicles, **{"id": "north", **fields})
        self.life, self.now = round(1000 * created), 0.0
        self.core = Chronicle(self.fleet)

    def tell(self, event, at=None, by=""):
        self.now = self.now if at is None else at
        return self.core.handle(event, self.now, by)

    def submit(self, *orders, at=None, **options):
        for order in orders:
            self.tell(SubmitOrder(order, **options), at, "key:shop")

    def drive(self, vehicle="a", late=0.0, slow=0.0, long=0.0, end=Phase.FINISHED, **report):
        """Does the vehicle's next stop, that many seconds behind in each way."""
        self.tell(Tick())
        if not self._route(vehicle).committed:
            self.tell(Tick(), max(self.now, self._route(vehicle).stops[0].set_off))
        stop = self._route(vehicle).stops[0]
        times = {
            Phase.SET_OFF: stop.set_off + late,
            Phase.ARRIVED: stop.arrival + late + slow,
            Phase.STARTED: max(stop.start, stop.arrival + late + slow),
        }
        for phase, time in times.items():
            self.tell(Report(vehicle, phase, time, stop.sequence), time)
        time = self.now + stop.end - stop.start + long
        self.tell(Report(vehicle, end, time, stop.sequence, **report), time)

    def go_home(self, vehicle="a"):
        while not self._route(vehicle).committed:
            self.tell(Tick(), self.now + 60)
        [home] = self._route(vehicle).committed
        arrival = self.now + home.drive
        self.tell(Report(vehicle, Phase.FINISHED, arrival, home.sequence), arrival)

    def records(self, today=None):
        """Those since the last were taken. The clock shows `today`, or else the present time."""
        clock = v1.Clock(time=self.now if today is None else today, unix_time=0, speed=0)
        return [
            v1.HistoryRecord(
                fleet_id=self.fleet.id,
                life=self.life,
                unix_time=self.life / 1000,
                entry=wire.encode(entry, v1.Entry),
                clock=clock,
            )
            for entry in self.core.entries()
        ]

    def _route(self, vehicle):
        return next(route for route in self.core.routes() if route.vehicle == vehicle)


class Record:
    def __init__(self, database):
        self.database = database

    def write(self, records):
        with self.database.writing() as connection:
            Writer(self.database, connection).write(records)

    def ask(self, queries, kind, **fields):
        with self.database.reading() as connection:
            return queries(connection, kind(**{"fleet_id": "north", **fields}))

    def stories(self, order_id, **fields):
        return self.ask(stories.get_story, v1.GetStoryRequest, order_id=order_id, **fields).stories

    def search(self, **fields):
        return self.ask(stories.search, v1.SearchOrdersRequest, **fields)

    def ids(self, **fields):
        return [each.order.id for each in self.search(**fields).orders]

    def report(self, first="", last="", **fields):
        dates = {"first_date": first, "last_date": last}
        response = self.ask(reporting.get_report, v1.GetReportRequest, **dates, **fields)
        return wire.decode(response.report, FleetReport)

    def day(self, date="", **fields):
        return self.ask(day_entries.read_day, v1.ReadDayRequest, date=date, **fields)

    def past_days(self, **fields):
        days = self.ask(past_days.past_dates, v1.ReadPastDaysRequest, **fields)
        with self.database.reading() as connection:
            return [m for day in days for m in past_days.read_past_day(connection, "north", day)]

    def give(self, date, orders, **fields):
        messages = [wire.encode(order, v1.Order) for order in orders]
        request = {"date": date, "orders": messages, **fields}
        records = self.ask(past_days.given_records, v1.AddPastDayRequest, **request)
        self.write([v1.HistoryRecord.FromString(value) for _, value in records])
        return records

    def rows(self):
        with self.database.reading() as connection:
            queries = {t.name: select(t).order_by(*t.primary_key) for t in DERIVED}
            return {name: connection.execute(query).all() for name, query in queries.items()}
