"""The recorder over real Kafka and gRPC, fed by a producer that stands in for the scheduler."""

import contextlib
import re
import signal
import uuid
from pathlib import Path

import grpc
import pytest
from sqlalchemy import text

from milkrun import v1, wire
from milkrun.client import CallError
from milkrun.dispatch.events import EraseDetails
from milkrun.model import Fleet, Place, Vehicle
from milkrun.travel import Matrix
from milkrun.v1.recorder_pb2_grpc import RecorderServiceStub
from milkrun_loadtest import scraping
from milkrun_recorder import tables
from milkrun_recorder.database import Database
from milkrun_runtime.kafka import clients
from milkrun_runtime.kafka.dead_letters import read_letters
from milkrun_runtime.kafka.history import history_key, history_records
from milkrun_runtime.kafka.topics import Topic, ensure_topics, partition_of
from milkrun_runtime.local.postgres_server import PostgresServer
from milkrun_runtime.local.stack import Stack
from tests.services.recorder.days import Office, Record, parcel
from tests.waiting import eventually


class Deployment:
    def __init__(self, stack, opened):
        self.stack, self.settings = stack, stack.settings
        self.copies = stack.services["recorder"]
        channels = (grpc.insecure_channel(each.address) for each in self.copies)
        self.stubs = [RecorderServiceStub(opened.enter_context(each)) for each in channels]
        self.database = opened.enter_context(contextlib.closing(Database(self.settings)))
        self.producer = clients.producer(self.settings, transactional_id=uuid.uuid4().hex)
        opened.callback(self.producer.close, 0)
        self.producer.init_transactions()

    def send(self, fleet_id, pairs, commit=True):
        topic, number = self.settings.topic(Topic.HISTORY), partition_of(fleet_id, 2)
        self.producer.begin_transaction()
        for key, value in pairs:
            self.producer.send(topic, value, key, partition=number)
        self.producer.flush()
        (self.producer.commit_transaction if commit else self.producer.abort_transaction)()

    def tell(self, office, commit=True):
        pairs = [
            (history_key(each.fleet_id, each.life, each.entry.id), each.SerializeToString())
            for each in office.records()
        ]
        self.send(office.fleet.id, pairs, commit)
        return pairs

    def ask(self, method, request, copy=0):
        """None while the recorder is unavailable."""
        try:
            answer = getattr(self.stubs[copy], method)(request, timeout=60)
            return list(answer) if method.startswith("Read") else answer
        except grpc.RpcError as error:
            if error.code() != grpc.StatusCode.UNAVAILABLE:
                raise CallError.received(error) from None
        return None

    def ids(self, office, copy=0):
        request = v1.SearchOrdersRequest(fleet_id=office.fleet.id)
        found = eventually(lambda: self.ask("SearchOrders", request, copy))
        return [each.order.id for each in found.orders]


@contextlib.contextmanager
def deployed(settings, folder, copies=1):
    ensure_topics(settings)
    with contextlib.ExitStack() as opened:
        stack = opened.enter_context(Stack(settings, folder, copies={"recorder": copies}))
        yield Deployment(stack, opened)


def new_office(*orders, **fields):
    office = Office(**{"id": uuid.uuid4().hex[:8], **fields})
    office.submit(*orders)
    return office


@pytest.fixture(scope="module")
def on_file(new_settings, tmp_path_factory):
    with deployed(new_settings(), tmp_path_factory.mktemp("file")) as running:
        yield running


@pytest.fixture(scope="module")
def own_postgres():
    with PostgresServer() as server:
        yield server


@pytest.fixture(scope="module")
def on_server(new_settings, own_postgres, tmp_path_factory):
    settings = new_settings(database=own_postgres.url())
    with deployed(settings, tmp_path_factory.mktemp("server"), copies=2) as running:
        yield running


@pytest.fixture(params=["on_file", "on_server"])
def deployment(request):
    return request.getfixturevalue(request.param)


def test_a_read_shows_all_that_was_committed_and_nothing_that_was_aborted(deployment):
    office, expected = new_office(), []
    deployment.tell(office)
    for number in range(4):
        office.submit(parcel(f"aborted {number}"))
        deployment.tell(office, commit=False)
        office.submit(parcel(f"o{number}"))
        pairs = deployment.tell(office)
        expected.append(f"o{number}")
        assert deployment.ids(office, copy=-number % len(deployment.copies)) == expected
    before = Record(deployment.database).rows()
    deployment.send(office.fleet.id, pairs)
    assert deployment.ids(office) == expected
    assert Record(deployment.database).rows() == before


def test_a_transaction_that_stays_open_does_not_keep_reads_out(on_file):
    office = new_office(parcel("committed"))
    [(key, value), *_] = on_file.tell(office)
    on_file.producer.begin_transaction()
    try:
        topic, number = on_file.settings.topic(Topic.HISTORY), partition_of(office.fleet.id, 2)
        on_file.producer.send(topic, value, key, partition=number).get(60)
        assert on_file.ids(office) == ["committed"]
    finally:
        on_file.producer.abort_transaction()


def drop_the_tables(deployment):
    with deployment.database.writing() as connection:
        connection.execute(text("DROP TABLE positions"))
        tables.metadata.drop_all(connection)


def delete_the_rows(deployment):
    with deployment.database.writing() as connection:
        for name in ("positions", "milkrun_version", *tables.metadata.tables):
            connection.execute(text(f"DELETE FROM {name}"))


def remove_it_all(deployment):
    if file := deployment.database.file:
        file.path.unlink()
        return
    with deployment.database.writing() as connection:
        connection.execute(text("DROP TABLE positions; DROP SCHEMA public CASCADE"))
        connection.execute(text("CREATE SCHEMA public"))


@pytest.mark.parametrize("empty", [drop_the_tables, delete_the_rows, remove_it_all])
def test_a_database_that_is_emptied_while_in_use_is_rebuilt_as_it_was(deployment, empty):
    office = new_office(parcel("served", name="Ada"), parcel("refused", 99_000))
    office.drive(slow=30)
    deployment.tell(office)
    given = {"date": "2026-04-01", "orders": [wire.encode(parcel("old"), v1.Order)]}
    request = v1.AddPastDayRequest(fleet_id=office.fleet.id, **given)
    eventually(lambda: deployment.ask("AddPastDay", request) is not None)
    assert deployment.ids(office) == ["refused", "served"]
    before = Record(deployment.database).rows()
    empty(deployment)
    assert deployment.ids(office) == ["refused", "served"]
    request = v1.ReadPastDaysRequest(fleet_id=office.fleet.id)
    [day] = eventually(lambda: deployment.ask("ReadPastDays", request))
    assert (day.date, day.given, day.orders[0].id) == ("2026-04-01", True, "old")
    eventually(lambda: Record(deployment.database).rows() == before)
    deployment.stack.check()


def test_what_comes_while_the_database_or_a_copy_is_dead_is_recorded(on_server, own_postgres):
    office, (first, second) = new_office(parcel("before")), on_server.copies
    on_server.tell(office)
    assert on_server.ids(office) == ["before"]
    own_postgres.child.stop(grace=0)
    office.submit(parcel("during"))
    on_server.tell(office)
    eventually(lambda: scraping.total(second, "milkrun_database_down") and not second.is_ready())
    assert on_server.ask("GetReport", v1.GetReportRequest(fleet_id=office.fleet.id), 1) is None
    first.send(signal.SIGKILL)
    own_postgres.start()
    assert on_server.ids(office, copy=1) == ["before", "during"]
    on_server.stack.start()
    password = re.findall(r":(\w+)@", own_postgres.url())[0]
    assert "cannot use the database" in second.log.read_text()
    assert password not in second.log.read_text()


def test_a_bad_record_becomes_a_dead_letter_and_holds_up_no_other(deployment):
    office, stranger = new_office(parcel("before")), new_office(parcel("unopened"))
    deployment.tell(office)
    office.submit(parcel("after", name="Ada"))
    good = [each.SerializeToString() for each in office.records()]
    unopened = stranger.records()[-1].SerializeToString()
    undated = v1.HistoryRecord(past_day=v1.PastDay(date="soon")).SerializeToString()
    bad = [b"\xff\xfe", b"", unopened, undated]
    values = [bad[0], good[0], *bad[1:], None, *good[1:]]
    deployment.send(office.fleet.id, [(uuid.uuid4().bytes, value) for value in values])
    assert deployment.ids(office) == ["after", "before"]
    letters = list(read_letters(deployment.settings))
    assert sorted(each.value for each in letters) == sorted(bad)
    assert {each.service for each in letters} == {"recorder"}


def test_a_fleet_in_pieces_is_recorded_whole(on_file):
    side = 400
    cells = tuple(tuple(float(a != b) for a in range(side)) for b in range(side))
    van = Vehicle("a", Place(index=0))
    office = Office(fleet=Fleet((van,), Matrix(cells), id="large"))
    opening, *_ = office.core.entries()
    pieces = history_records("large", office.life, opening)
    assert len(pieces) > 2
    for piece in pieces:
        on_file.send("large", [piece])
    [day] = eventually(lambda: on_file.ask("ReadDay", v1.ReadDayRequest(fleet_id="large")))
    assert len(day.entries[0].body.fleet.fleet.travel.matrix.durations) == side**2


def test_erased_details_leave_the_file_and_never_reach_the_log(on_file):
    office = new_office(parcel("o", phone="07700 900123"))
    on_file.tell(office)

    def files_with_the_number():
        files = Path(on_file.settings.data_dir).iterdir()
        return [each.name for each in files if b"07700 900123" in each.read_bytes()]

    assert on_file.ids(office) == ["o"]
    assert {name.removesuffix("-wal") for name in files_with_the_number()} == {"record.db"}
    office.tell(EraseDetails("o"))
    on_file.tell(office)
    eventually(lambda: not files_with_the_number())


def test_a_database_goes_on_with_another_topic_from_its_start(settings, tmp_path):
    first, second = new_office(*map(parcel, "abcdef"), id="north"), Office(created=2e9)
    second.submit(*map(parcel, "stuvwxyz"))
    with deployed(settings, tmp_path) as running:
        running.tell(first)
        assert running.ids(first) == list("abcdef")
    with contextlib.closing(clients.admin(settings)) as admin:
        admin.delete_topics([settings.topic(Topic.HISTORY)])
        eventually(lambda: settings.topic(Topic.HISTORY) not in admin.list_topics())
    with deployed(settings, tmp_path, copies=0) as stopped:
        stopped.tell(second)
    with deployed(settings, tmp_path) as running:
        assert running.ids(second) == list("abcdefstuvwxyz")
