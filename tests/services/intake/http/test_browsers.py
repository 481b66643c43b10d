import asyncio

import pytest
from aiohttp.test_utils import make_mocked_request

from milkrun.client import CallError
from milkrun_intake.http.browsers import same_site_only


def is_let_in(bound_to, names, headers):
    async def handler(request):
        return True

    check = same_site_only(bound_to, frozenset(names))
    try:
        return asyncio.run(check(make_mocked_request("GET", "/", headers), handler))
    except CallError:
        return False


@pytest.mark.parametrize(
    ("bound_to", "names", "headers", "expected"),
    [
        ("127.0.0.1", [], {"Host": "localhost:8080"}, True),
        ("127.0.0.1", [], {"Host": "[::1]:8080"}, True),
        ("127.0.0.1", [], {"Host": "fleet.example"}, False),
        ("127.0.0.1", [], {"Host": "localhost:8080", "Origin": "http://localhost:3000"}, False),
        # A proxy may pass on the public name, or put its own in its place.
        ("127.0.0.1", ["fleet.example"], {"Host": "Fleet.Example:443"}, True),
        ("127.0.0.1", ["a.example"], {"Host": "localhost", "Origin": "https://a.example"}, True),
        ("0.0.0.0", [], {"Host": "any.example", "Origin": "https://any.example"}, True),
        ("0.0.0.0", [], {"Host": "any.example", "Origin": "https://other.example"}, False),
        ("0.0.0.0", ["fleet.example"], {"Host": "any.example"}, False),
    ],
)
def test_which_names_and_pages_are_answered(bound_to, names, headers, expected):
    assert is_let_in(bound_to, names, headers) is expected
