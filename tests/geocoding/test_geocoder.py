import json
import time

import pytest

from milkrun.errors import InputError
from milkrun.formats import read
from milkrun.geocoding import PROTOCOLS, Geocoder, GeocoderError, cache
from milkrun.model import Place
from tests.cli.running import run
from tests.geocoding.stand_in import Entry, serving

NOVA, ALTA = "4 Rua Nova, Lisboa", "9 Rua Alta, Lisboa"
GAZETTEER = {
    NOVA: [Entry(38.72, -9.15, "Rua Nova", "4")],
    ALTA: [Entry(38.73, -9.13, "Rua Alta", "9")],
    "Doca 1": [Entry(38.71, -9.14, "Doca", "1")],
    "70 Rua Nova": [Entry(38.721, -9.151, "Rua Nova")],
    "7 Rua Nova": [Entry(38.722, -9.152, "Rua Nova", "17")],
    "5 Rua Nova": [Entry(38.723, -9.153, "Rua Velha", "5")],
    "Nowhere 3, Lisboa": [Entry(38.7, -9.1)],
    "2 Rua Direita": [
        Entry(38.9, -9.0, "Rua Direita", "2"),
        Entry(38.74, -9.14, "Rua Direita", "2"),
    ],
    "1 Praia": [Entry(41.15, -8.61, "Praia", "1")],
}
TABLE = "Order,Address line 1,Address line 2,City\na,4 Rua Nova,Flat 2,Lisboa\n"


@pytest.fixture(autouse=True)
def private(monkeypatch, tmp_path):
    monkeypatch.setattr("milkrun.geocoding.geocoder.usual_path", lambda: tmp_path / "cache")
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def server(request):
    with serving(getattr(request, "param", "nominatim"), GAZETTEER) as running:
        yield running


def locate(server, *addresses, rate=1000):
    return Geocoder(server.url, server.protocol, rate).locate([[each] for each in addresses])


@pytest.mark.parametrize("server", PROTOCOLS, indirect=True)
def test_each_protocol_gives_places_and_doubts(server):
    matches = dict(zip(GAZETTEER, locate(server, *GAZETTEER), strict=True))
    assert matches[NOVA][:2] == (38.72, -9.15)
    assert matches["2 Rua Direita"][:2] == (38.74, -9.14)
    assert {address: match.doubt for address, match in matches.items() if match.doubt} == {
        "70 Rua Nova": "was found only as a street",
        "7 Rua Nova": "was found with another number",
        "5 Rua Nova": "was found in another street",
        "Nowhere 3, Lisboa": "was found only as an area",
        "2 Rua Direita": "fits several places",
        "1 Praia": "lies 274 km from the middle of the others",
    }
    assert locate(server, "Atlantis") == [None]


def test_no_address_is_asked_for_twice_but_a_miss_lapses(server, tmp_path, monkeypatch):
    locate(server, NOVA, "Atlantis", NOVA)
    locate(server, NOVA.upper(), "Atlantis")
    assert server.asked == [NOVA, "Atlantis"]
    assert (tmp_path / "cache").stat().st_mode & 0o077 == 0
    monkeypatch.setattr(cache, "MISS_SECONDS", 0)
    locate(server, NOVA, "Atlantis")
    assert server.asked == [NOVA, "Atlantis", "Atlantis"]


def test_requests_keep_to_the_rate(server):
    began = time.monotonic()
    locate(server, *GAZETTEER, rate=40)
    assert all(at - began >= count / 40 for count, at in enumerate(server.times))


def test_a_busy_server_is_left_alone_for_as_long_as_it_asks(server):
    server.troubles += [(429, {"Retry-After": "1"}, ""), (503, {}, "")]
    assert locate(server, NOVA)[0].lat == 38.72
    assert server.times[1] - server.times[0] >= 1


@pytest.mark.parametrize(
    ("trouble", "message"),
    [
        ((500, {}, ""), "answers 500"),
        ((429, {"Retry-After": "3600"}, ""), "lower --geocoder-rate"),
        ((403, {}, ""), "MILKRUN_GEOCODER_KEY"),
        ((404, {}, ""), "answers 404, and so does not speak nominatim"),
        ((200, {}, "<html>"), "does not speak nominatim"),
        ((200, {}, '{"features": []}'), "does not speak nominatim"),
    ],
)
def test_a_failure_names_its_cause_and_keeps_what_was_found(server, trouble, message):
    server.troubles += [None, *[trouble] * 4]
    with pytest.raises(GeocoderError, match=message) as failed:
        locate(server, NOVA, ALTA)
    assert "Alta" not in str(failed.value)
    server.troubles.clear()
    assert all(locate(server, NOVA, ALTA)) and server.asked == [NOVA, ALTA]


def test_an_address_that_the_server_cannot_parse_is_not_found(server):
    server.troubles.append((400, {}, json.dumps({"error": {"code": 400, "message": "Bad"}})))
    assert [bool(each) for each in locate(server, "???", NOVA)] == [False, True]


@pytest.mark.parametrize("server", ["pelias"], indirect=True)
def test_the_path_tells_the_protocol_and_the_key_is_sent(server, monkeypatch):
    monkeypatch.setenv("MILKRUN_GEOCODER_KEY", "k")
    assert Geocoder(f"{server.url}/v1/search").locate([[NOVA]])[0].lat == 38.72
    assert server.queries[0]["api_key"] == ["k"]


@pytest.mark.parametrize("url", ["nominatim", "file:///etc", "http://", "http://127.0.0.1/?key=1"])
def test_only_a_plain_url_names_a_server(url):
    with pytest.raises(InputError, match="must be a URL"):
        Geocoder(url)


def test_a_damaged_cache_is_named(server, tmp_path):
    (tmp_path / "cache").write_text("not a database, though long enough to be taken for one")
    with pytest.raises(InputError, match="is no cache of addresses"):
        locate(server, NOVA)


@pytest.fixture
def load(tmp_path, server):
    def load(table, warn=lambda _: None):
        (tmp_path / "orders").write_text(table)
        fleet = f'[geocoder]\nurl = "{server.url}"\nrate = 1000\n[[vehicles]]\ndepot = "Doca 1"'
        (tmp_path / "fleet").write_text(fleet)
        return read(tmp_path / "orders", tmp_path / "fleet", warn=warn)

    return load


def test_a_table_and_its_depot_are_looked_up(load, server):
    day = load(TABLE + "b,The Old Mill,9 Rua Alta,Lisboa")
    assert [order.task.place for order in day.orders] == [Place(-9.15, 38.72), Place(-9.13, 38.73)]
    assert day.fleet.vehicles[0].start == Place(-9.14, 38.71)
    assert dict(day.orders[0].details)["address"] == "4 Rua Nova, Flat 2, Lisboa"
    assert server.asked == ["Doca 1", NOVA, "The Old Mill, Lisboa", ALTA]


def test_a_row_with_coordinates_is_not_looked_up_and_a_doubt_is_told(load, server):
    notes = []
    table = f'id,lat,lon,Address,From address\na,38.7,-9.1,Secret 1,"{ALTA}"\nb,,,70 Rua Nova,'
    first, second = load(table, notes.append).orders
    assert (first.pickup.place, second.pickup) == (Place(-9.13, 38.73), None)
    assert "Secret 1" not in server.asked
    assert "row 3: '70 Rua Nova' was found only as a street" in notes[-1]
    assert "only as a street" in dict(second.task.details)["geocoding"]


def test_addresses_that_are_not_found_are_listed(load):
    with pytest.raises(InputError, match=r"(?s)2 faults.*row 3.*'Moon' was not found.*row 4"):
        load(TABLE + "b,Moon,,\nc,Mars,,")


def test_the_command_calls_no_server_unless_it_is_named(capsys, tmp_path, server):
    (tmp_path / "orders").write_text(TABLE)
    words = ["solve", tmp_path / "orders", "--depot", "38.71,-9.14", "--iterations", 1]
    status, _, err = run(capsys, *words)
    assert status == 2 and "--geocoder URL" in err
    assert run(capsys, "columns", words[1], "--geocoder", server.url).status == 0
    assert not server.times
    assert "vehicle: a" in run(capsys, *words, "--geocoder", server.url).out
    server.troubles.append((403, {}, ""))
    assert run(capsys, *words, "--geocoder", server.url, "--depot", "Doca 1").status == 1
