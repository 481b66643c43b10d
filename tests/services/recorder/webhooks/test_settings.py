import pytest

from milkrun.errors import InputError
from milkrun_recorder.webhooks.settings import ListedAddresses, WebhookSettings

LISTED = ListedAddresses("https://shop.example/hooks/, http://127.0.0.1:*,http://[::1]:81")


@pytest.mark.parametrize(
    "url",
    [
        "https://shop.example/hooks",
        "https://SHOP.example:443/hooks/north?token=a/../b",
        "http://127.0.0.1",
        "http://127.0.0.1:9/any",
        "http://[::1]:81/",
    ],
)
def test_an_address_at_or_under_a_listed_one_is_taken(url):
    assert LISTED.checked(url).host in ("shop.example", "127.0.0.1", "::1")


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("http://shop.example/hooks", "is not at an address"),
        ("https://shop.example:444/hooks", "is not at an address"),
        ("https://shop.example/hooks-old", "is not at an address"),
        ("https://shop.example/", "is not at an address"),
        ("https://shop.example.example/hooks", "is not at an address"),
        ("https://www.shop.example/hooks", "is not at an address"),
        ("http://localhost:9", "is not at an address"),
        ("http://[::1]:82", "is not at an address"),
        ("https://shop.example/hooks/../admin", "no . or .. step"),
        ("https://shop.example/hooks/%2E%2E/admin", "encoded dot"),
        ("https://shop.example/hooks/..;/admin", "no . or .. step"),
        ("https://shop.example@other.example/hooks", "no user"),
        ("https://shop.example/hooks#part", "fragment"),
        ("https://shop.example/hooks\n", "control character"),
        ("https://shop.example:port/hooks", "must be a URL"),
        ("shop.example/hooks", "must be a URL"),
        ("ftp://shop.example/hooks", "must be a URL"),
        ("", "must be a URL"),
        ("https://shop.example/hooks/" + "a" * 2_000, "the limit is 2000"),
    ],
)
def test_any_other_is_refused_without_being_quoted(url, cause):
    with pytest.raises(InputError, match=cause) as refused:
        LISTED.checked(url)
    assert (refused.value.field, "example" in str(refused.value)) == ("url", False)


def test_no_address_is_listed_by_default():
    with pytest.raises(InputError, match=r"MILKRUN_WEBHOOK_ADDRESSES, which .* has left empty"):
        ListedAddresses(WebhookSettings().webhook_addresses).checked("http://127.0.0.1:9")


@pytest.mark.parametrize(
    "setting",
    [
        {"webhook_addresses": "*"},
        {"webhook_addresses": "https://*.shop.example"},
        {"webhook_addresses": "https://shop.example/*"},
        {"webhook_addresses": "https://shop.example/?a=1"},
        {"webhook_retries": "5s"},
        {"webhook_retries": "5,-1"},
        {"webhook_retries": "nan"},
        {"webhook_timeout": 0},
    ],
)
def test_a_bad_setting_is_refused_by_its_name(setting):
    with pytest.raises(InputError) as refused:
        WebhookSettings(**setting)
    assert refused.value.field == f"MILKRUN_{next(iter(setting)).upper()}"
