"""Webhooks through real services, to receivers on loopback."""

import contextlib
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from standardwebhooks import Webhook

from milkrun.dispatch.events import Phase, Report, StopOutcome
from milkrun.model import Policy, Traffic, Window
from milkrun_recorder.database import Database
from milkrun_recorder.tables import metadata
from milkrun_recorder.webhooks.subscriptions import MAX_WEBHOOKS
from milkrun_runtime.kafka.records import read_topic
from milkrun_runtime.kafka.topics import Topic
from milkrun_runtime.local.stack import Stack
from tests import manual
from tests.http_api import Api
from tests.live_fleets import DAWN, client_of, new_fleet, refusal, van, visit
from tests.receivers import Receiver
from tests.waiting import eventually

ROOT = Path(__file__).parents[4]


@pytest.fixture(scope="module")
def client(stack):
    with client_of(stack) as connected:
        yield connected


@pytest.fixture
def receiver():
    with Receiver() as listening:
        yield listening


def started(client, *vehicles, **fields):
    fleet = new_fleet(*vehicles, **fields)
    client.create_fleet(fleet, search_time=0)
    return fleet.id


def end_stop(client, name, order_id, phase, outcome=None):
    eventually(lambda: order_id in [each.order_id for each in client.routes(name)[0].committed])
    now = client.fleet(name).clock.now()
    client.send_telemetry(name, [Report("van", Phase.SET_OFF, now, order_id=order_id)])
    client.send_telemetry(name, [Report("van", phase, now, order_id=order_id, outcome=outcome)])


def test_each_order_is_told_in_turn_and_signed_and_nothing_from_before(client, receiver):
    name = started(client, van("van", shift=Window(), capacity=(1,)), policy=Policy(max_attempts=1))
    client.submit(name, visit("earlier", load=(2,)))
    webhook = client.create_webhook(name, f"{receiver.url}/all")
    client.submit(name, visit("piano", load=(2,)))
    client.submit(name, visit("boiler", details=(("name", "Ana"),)))
    end_stop(client, name, "boiler", Phase.FINISHED, StopOutcome(received_by="Bo"))
    client.submit(name, visit("parcel"))
    end_stop(client, name, "parcel", Phase.MISSED, StopOutcome("nobody_home"))
    rejected, failed, _ = receiver.wait_for(
        ("decided", "piano"), ("failed", "parcel"), ("served", "boiler")
    )
    assert sorted(receiver.told, key=lambda each: each[1]) == [
        *((kind, "boiler") for kind in ("decided", "on_the_way", "served")),
        *((kind, "parcel") for kind in ("decided", "on_the_way", "failed")),
        ("decided", "piano"),
    ]
    assert (rejected.data["reason"], failed.data["detail"]) == ("REASON_CAPACITY", "nobody_home")
    for post in receiver.posts:
        assert Webhook(webhook.secret).verify(post.body, post.headers)["data"]["fleet_id"] == name
        assert "personal" not in post.data


def test_a_webhook_gets_only_its_kinds_and_only_its_fleets(client, receiver):
    name, other = started(client, van("van")), started(client)
    client.create_webhook(name, receiver.url, ["promise_changed", "at_risk"])
    for each in (other, name):
        client.submit(each, visit("a", 1_000, windows=(Window(DAWN, DAWN + 1_500),)))
        client.change_order(each, "a", windows=[Window(DAWN, DAWN + 1_200)])
        client.set_traffic(each, [Traffic(0, 1.5)])
    receiver.wait_for(("at_risk", "a"))
    assert receiver.told == [("promise_changed", "a"), ("at_risk", "a")]
    assert {each.data["fleet_id"] for each in receiver.posts} == {name}


def test_a_silent_receiver_delays_no_other(client, receiver):
    name, orders = started(client), [visit(f"o{n}") for n in range(20)]
    with Receiver(lambda post: None) as silent:
        stuck = client.create_webhook(name, silent.url)
        client.create_webhook(name, receiver.url)
        client.submit_many(name, orders)
        receiver.wait_for(*(("decided", each.id) for each in orders))
        waiting = eventually(lambda: len(found := client.notices(name, stuck.id)) == 20 and found)
        assert {each.set_aside for each in waiting} == {False}
        client.delete_webhook(name, stuck.id)


def test_what_was_set_aside_is_sent_again_without_what_has_been_erased(stack, client, receiver):
    name = started(client)
    with Receiver(lambda post: 503) as down:
        webhook = client.create_webhook(name, down.url, with_details=True)
        for each in "ab":
            client.submit(name, visit(each, details=(("phone", f"phone of {each}"),)))
        eventually(lambda: client.webhooks(name)[0].set_aside == 2)
    first, second = client.notices(name, webhook.id, set_aside=True)
    (recorder,) = stack.services["recorder"]
    eventually(lambda: "milkrun_webhooks_set_aside_total 0.0" not in recorder.get("/metrics")[1])
    assert (first.order_id, first.kind, first.failure) == ("a", "decided", "HTTP 503")
    assert [each.id for each in down.posts].count(first.id) == first.attempts == 4
    api, path = Api(stack.http), f"/v1/fleets/{name}/webhooks/{webhook.id}"
    page = api("GET", f"{path}/notices?page_size=1")
    rest = api("GET", f"{path}/notices?page_token={page['next_page_token']}")
    assert [each["id"] for each in page["notices"] + rest["notices"]] == [first.id, second.id]

    client.erase_details(name, "a")
    client.change_webhook(name, webhook.id, url=receiver.url)
    assert client.resend_notices(name, webhook.id, []) == 0
    assert client.resend_notices(name, webhook.id, [first.id]) == 1
    eventually(lambda: client.notices(name, webhook.id) == [second])
    assert api("POST", f"{path}/resend") == {"count": 1}
    erased, kept = receiver.wait_for(("decided", "a"), ("decided", "b"))
    assert (erased.id, "personal" in erased.data) == (first.id, False)
    assert kept.data["personal"]["details"] == {"phone": "phone of b"}
    stored = b"".join(each.value or b"" for each in read_topic(stack.settings, Topic.WEBHOOKS))
    assert (first.id.encode() in stored, b"phone of" in stored) == (True, False)


def test_a_secret_is_shown_only_to_the_call_that_made_it(stack, client, receiver):
    name, api = started(client), Api(stack.http)
    path, asked = f"/v1/fleets/{name}/webhooks", {"url": receiver.url, "request_id": "r1"}
    made = api("POST", path, asked)["webhook"]
    assert api("POST", path, asked)["webhook"] == made
    assert api("GET", path)["webhooks"] == [made | {"secret": ""}]
    change = f"{path}/{made['id']}/change"
    assert api("POST", change, {"request_id": "r1"})["webhook"]["secret"] == ""
    renewed = api("POST", change, {"new_secret": True, "request_id": "r2"})["webhook"]
    assert api("POST", change, {"new_secret": True, "request_id": "r2"})["webhook"] == renewed
    assert api("POST", path, asked)["webhook"]["secret"] == ""
    client.submit(name, visit("a"))
    (post,) = receiver.wait_for(("decided", "a"))
    secrets = {made["secret"], renewed["secret"]}
    assert [bool(Webhook(each).verify(post.body, post.headers)) for each in secrets] == [True] * 2
    logs = "".join(service.log.read_text() for service in stack)
    assert [each for each in secrets if each[-20:] in logs] == []


def test_bad_calls_are_refused_by_their_field(client, receiver):
    name, other = started(client), started(client)
    unlisted = receiver.url.replace("127.0.0.1", "localhost")
    assert refusal(client.create_webhook, name, unlisted) == ("INVALID_ARGUMENT", "url")
    assert refusal(client.create_webhook, name, receiver.url, ["lost"])[1] == "kinds[0]"
    assert refusal(client.create_webhook, "none", receiver.url) == ("NOT_FOUND", "fleet_id")
    made = [client.create_webhook(name, receiver.url).id for _ in range(MAX_WEBHOOKS)]
    assert refusal(client.create_webhook, name, receiver.url)[0] == "RESOURCE_EXHAUSTED"
    assert refusal(client.change_webhook, name, made[0], url=unlisted)[1] == "url"
    for call in (client.notices, client.resend_notices, client.change_webhook):
        assert refusal(call, other, made[0]) == ("NOT_FOUND", "webhook_id")
    client.delete_webhook(other, made[0])
    assert ([each.id for each in client.webhooks(name)], client.webhooks(other)) == (made, [])
    for each in (*made, made[0]):
        client.delete_webhook(name, each)
    assert (client.webhooks(name), receiver.posts) == ([], [])


def test_a_fleet_that_is_made_anew_does_not_inherit_the_webhooks(client, receiver):
    name = started(client)
    client.create_webhook(name, f"{receiver.url}/old")
    client.delete_fleet(name)
    started(client, id=name)
    new = client.create_webhook(name, f"{receiver.url}/new")
    client.submit(name, visit("a"))
    receiver.wait_for(("decided", "a"))
    eventually(lambda: [each.id for each in client.webhooks(name)] == [new.id])
    assert {each.path for each in receiver.posts} == {"/new"}


def test_the_guides_receiver_prints_each_notice(stack, client):
    name, program = started(client), ROOT / "examples/webhook_receiver.py"
    shown = manual.blocks(ROOT / "docs/guides/webhooks.md", "python")[0]
    assert shown in program.read_text()
    own = {"env": os.environ | {"MILKRUN_INTAKE": stack.address()}, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, program, name], text=True, **own) as running:
        try:
            assert running.stdout.readline().startswith("listening as wh_")
            client.submit(name, visit("boiler"))
            assert running.stdout.readline() == "order.decided boiler\n"
        finally:
            running.terminate()


def test_every_notice_arrives_after_a_crash_and_an_emptied_database(settings, postgres, tmp_path):
    settings = replace(settings, database=postgres.new_database())
    with contextlib.ExitStack() as opened:
        receiver = opened.enter_context(Receiver())
        own = {
            "MILKRUN_WEBHOOK_ADDRESSES": receiver.url,
            "MILKRUN_WEBHOOK_RETRIES": "1," * 999 + "1",
        }
        copies = {"intake": 1, "scheduler": 1, "recorder": 2}
        stack = opened.enter_context(Stack(settings, tmp_path, copies=copies, environment=own))
        client, recorders = opened.enter_context(client_of(stack)), stack.services["recorder"]
        name = started(client)
        with Receiver() as unlisted:
            assert refusal(client.create_webhook, name, unlisted.url)[1] == "url"
        webhook = client.create_webhook(name, receiver.url)
        client.submit(name, visit("old"))
        receiver.wait_for(("decided", "old"))

        receiver.answer = lambda post: 500
        client.submit(name, visit("waiting"))
        failing = eventually(lambda: [e for e in client.notices(name, webhook.id) if e.attempts])
        sequence = failing[0].id.rpartition("_")[2].encode()
        eventually(lambda: sequence in [e.value for e in read_topic(settings, Topic.WEBHOOKS)])
        for each in recorders:
            each.send(signal.SIGKILL)
            eventually(lambda each=each: not each.running)
        client.submit(name, visit("meanwhile"))
        client.change_order(name, "waiting", windows=[Window(DAWN + 900, DAWN + 1_800)])
        with contextlib.closing(Database(settings)) as database, database.writing() as connection:
            metadata.drop_all(connection)

        receiver.answer = lambda post: 204
        stack.start()
        receiver.wait_for(("promise_changed", "waiting"), ("decided", "meanwhile"))
        assert sorted(receiver.told, key=lambda each: each[1]) == [
            ("decided", "meanwhile"),
            ("decided", "old"),
            ("decided", "waiting"),
            ("promise_changed", "waiting"),
        ]
        assert Webhook(webhook.secret).verify(receiver.taken[-1].body, receiver.taken[-1].headers)
        assert [each.told for each in receiver.posts].count(("decided", "old")) == 1
