"""The console and HTTP on an intake of their own: with keys, with roads, and through a restart."""

import json
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import unquote

import pytest
from playwright.sync_api import expect

from milkrun.travel import Osrm
from milkrun_runtime.access import keys
from milkrun_runtime.local.stack import Stack
from tests.console.seeing import WATCH_CANVASES, choose, drawn, expect_terms
from tests.http_api import Api, order_json
from tests.live_fleets import client_of, new_fleet, van, visit
from tests.waiting import eventually


class BentRoads(BaseHTTPRequestHandler):
    """An OSRM server on which every leg takes 100 s and has one bend."""

    def do_GET(self):
        line = {"routes": [{"geometry": {"coordinates": [[7.5, 0.01]]}}]}
        query = dict(pair.split("=") for pair in unquote(self.path).partition("?")[2].split("&"))
        rows, columns = (query.get(side, "").count(";") + 1 for side in ("sources", "destinations"))
        table = [[100] * columns] * rows
        answer = (
            line if self.path.startswith("/route") else {"durations": table, "distances": table}
        )
        body = json.dumps({"code": "Ok", **answer}).encode()
        self.send_response(200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)


@pytest.fixture(scope="module")
def guarded(new_settings, tmp_path_factory):
    folder = tmp_path_factory.mktemp("guarded")
    admin = keys.create(folder / "keys.json", keys.KeyRole.ADMIN, None)
    reader = keys.create(folder / "keys.json", keys.KeyRole.READ, ("north",))
    with ThreadingHTTPServer(("127.0.0.1", 0), BentRoads) as server:
        threading.Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        roads = f"http://127.0.0.1:{server.server_port}"
        variables = {"MILKRUN_KEYS_FILE": str(folder / "keys.json"), "MILKRUN_OSRM_SERVERS": roads}
        copies = {"intake": 1, "scheduler": 1}
        stack = Stack(new_settings(partitions=1), folder, copies=copies, environment=variables)
        with stack, client_of(stack, key=admin) as client:
            client.create_fleet(new_fleet(id="north"), search_time=0)
            client.submit("north", visit("a"))
            yield SimpleNamespace(
                stack=stack, client=client, reader=reader, admin=admin, roads=roads
            )
        server.shutdown()


def sign_in(page, key):
    page.get_by_label("Key, kept until").fill(key)
    page.keyboard.press("Enter")


def test_http_asks_for_the_same_keys(guarded):
    stranger, reader = Api(guarded.stack.http), Api(guarded.stack.http, guarded.reader)
    paths = stranger("GET", "/openapi.json")["paths"]
    calls = [(verb, path) for path, verbs in paths.items() for verb in verbs]
    for verb, path in [*calls, ("post", "/console/roads/{fleet_id}")]:
        filled = path.format_map(defaultdict(lambda: "a", fleet_id="north", vehicle_id="west"))
        assert stranger.send(verb, filled).status_code == 401, (verb, path)
    assert reader("GET", "/v1/fleets/north/orders/a")["record"]["order"]["id"] == "a"
    denied = (403, "PERMISSION_DENIED")
    assert reader.refusal("POST", "/v1/fleets/north/orders", order_json("b"))[:2] == denied
    assert reader.refusal("GET", "/v1/fleets/south/routes/events")[:2] == denied
    [outcome] = reader("POST", "/v1/fleets/north/order-batches", [order_json("b")])
    assert outcome["failure"]["code"] == "PERMISSION_DENIED"


def test_the_page_asks_for_a_key_and_comes_back_after_a_restart(page, guarded):
    page.on("dialog", lambda question: question.accept())
    page.goto(f"{guarded.stack.http}/console/")
    sign_in(page, guarded.reader)
    expect_terms(page, "#figures", Open="1")
    choose(page, "a")
    page.get_by_role("button", name="Cancel order").click()
    expect(page.locator("#notice")).to_contain_text("may not call CancelOrder")

    [intake] = guarded.stack.services["intake"]
    intake.stop(grace=0)
    expect(page.locator("#connection")).to_have_text("reconnecting")
    intake.start()
    guarded.client.submit("north", visit("meanwhile"))
    expect_terms(page, "#figures", Open="2")
    expect(page.locator("#connection")).to_have_text("live")


def test_live_legs_follow_the_roads(page, guarded):
    fleet = new_fleet(van("van", 7.49), travel=Osrm(guarded.roads), geographic=True)
    guarded.client.create_fleet(fleet, search_time=0)
    assert guarded.client.submit(fleet.id, visit("a", 7.51)).accepted
    page.add_init_script(WATCH_CANVASES)
    page.goto(f"{guarded.stack.http}/console/?fleet={fleet.id}")
    sign_in(page, guarded.admin)
    assert eventually(lambda: drawn(page)["dashed"] == 4)
