"""Which addresses webhooks may call, and how patiently."""

import re
from dataclasses import dataclass

from yarl import URL

from milkrun.errors import InputError
from milkrun.model import checks
from milkrun_runtime.settings import variable

MAX_URL = 2_000
_ANY_PORT = re.compile(r"(https?://[^/]+):\*(/.*)?", re.IGNORECASE)
# Servers differ on whether these lead out of a folder.
_UNCLEAR_PATH = re.compile(r"/\.\.?(?:[/;]|$)|\\|%2[ef]|%5c", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class WebhookSettings:
    """`webhook_addresses` lists, joined by commas, the URLs at or under which a webhook may point.
    `webhook_retries` lists the seconds from each failed attempt to the next."""

    webhook_addresses: str = ""
    webhook_retries: str = "5,30,120,600,1800,3600,7200,14400,28800,28800"
    webhook_timeout: float = 15.0

    def __post_init__(self) -> None:
        checks.check_range(variable("webhook_timeout"), self.webhook_timeout, 0.1, 300)
        self.pauses()
        ListedAddresses(self.webhook_addresses)

    def pauses(self) -> tuple[float, ...]:
        field = variable("webhook_retries")
        try:
            pauses = tuple(map(float, self.webhook_retries.split(",")))
        except ValueError:
            raise InputError(field, "must be seconds joined by commas, such as 5,30,120") from None
        for pause in pauses:
            checks.check_range(field, pause, 0, 7 * 86_400)
        return pauses


class ListedAddresses:
    """A caller must not be able to aim the recorder at a host of its own choosing."""

    def __init__(self, listed: str) -> None:
        self._prefixes = [_prefix(each.strip()) for each in listed.split(",") if each.strip()]

    def checked(self, text: str) -> URL:
        """The very object that was judged, so that no second parser can read it otherwise."""
        url = _parsed("url", text)
        for prefix, any_port in self._prefixes:
            if (
                (url.scheme, url.raw_host) == (prefix.scheme, prefix.raw_host)
                and (any_port or url.port == prefix.port)
                and f"{url.raw_path}/".startswith(f"{prefix.raw_path.rstrip('/')}/")
            ):
                return url
        unset = "" if self._prefixes else ", which the recorder's operator has left empty"
        raise InputError("url", f"is not at an address in {variable('webhook_addresses')}{unset}")


def _prefix(text: str) -> tuple[URL, bool]:
    field, any_port = variable("webhook_addresses"), _ANY_PORT.fullmatch(text)
    url = _parsed(field, "".join(any_port.groups("")) if any_port else text)
    if "*" in str(url) or url.query_string:
        raise InputError(field, "takes no query, and a * only in place of a port")
    return url, bool(any_port)


def _parsed(field: str, text: str) -> URL:
    """No error quotes the address, since its path or query may be a secret."""
    if len(text) > MAX_URL:
        raise InputError(field, f"has {len(text)} characters; the limit is {MAX_URL}")
    if not text.isprintable() or " " in text:
        raise InputError(field, "contains a space or a control character")
    try:
        url = URL(text)
        sound = url.scheme in ("http", "https") and url.host and url.port
    except ValueError:
        sound = False
    if not sound:
        raise InputError(field, "must be a URL that begins with https:// or http:// and a host")
    if url.raw_user or url.raw_password or url.raw_fragment:
        raise InputError(field, "must have no user, password or #fragment")
    if _UNCLEAR_PATH.search(text.partition("?")[0]):
        raise InputError(field, "must have no . or .. step, backslash, or encoded dot or slash")
    return url
