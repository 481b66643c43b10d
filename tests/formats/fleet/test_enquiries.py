"""Quotes, and the keys of disruptions that an export writes, as a person might get them wrong."""

import pytest

from milkrun.errors import InputError
from milkrun.formats import read
from milkrun.model import Window

FLEET = 'date = "2026-03-17"\nuntil = "2026-03-17"\n[[vehicles]]\nid = "van"\ndepot = [0, 0]\n'
QUOTE = '[[quotes]]\ntime = "09:12"\nplace = [1, 2]\n'
NEWS = '[[disruptions]]\ntime = "09:12"\n'


@pytest.fixture
def day(tmp_path):
    def day(text):
        (tmp_path / "o.csv").write_text("id,x,y\na,1,1\n")
        (tmp_path / "f.toml").write_text(FLEET + text)
        return read(tmp_path / "o.csv", tmp_path / "f.toml", warn=print)

    return day


def test_a_quote_is_read_with_its_order(day):
    scenario = day(QUOTE + 'load = 2\nslots = ["2026-03-17 14:00 to 2026-03-17 16:00"]')
    (asked,) = scenario.enquiries
    assert (asked.time, asked.order.load) == (33_120.0, (2.0,))
    assert asked.slots == (Window(50_400.0, 57_600.0),) and scenario.until == 86_400.0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (QUOTE, "quotes[0]: needs either `slots`"),
        (QUOTE + 'slots = "14:00-16:00"\ndates = "08:00-20:00"', "needs either"),
        (QUOTE + "slots = 5", "quotes[0].slots"),
        (QUOTE + 'slots = "14:00-16:00"\nload = -1', "quotes[0].load"),
        (QUOTE + 'slots = "14:00-16:00"\npickup = { service = 5 }', "pickup.place: is missing"),
        (NEWS + 'kind = "retry"\norder = "b"', "there is no order 'b'"),
        (NEWS + 'kind = "vehicle"\nvehicle = { id = "bus" }', "there is no vehicle 'bus'"),
        (NEWS + 'kind = "change"\norder = "a"\nreset = ["load"]', "disruptions[0].reset"),
        (NEWS + 'kind = "change"\norder = "a"\nservice_by_type = 5', "not a table"),
        (NEWS + 'kind = "traffic"\nperiods = [{ start = "10:00", factor = 0 }]', "periods[0]"),
    ],
)
def test_a_fault_is_named_with_its_key(day, text, message):
    with pytest.raises(InputError) as refused:
        day(text)
    assert message in str(refused.value)
