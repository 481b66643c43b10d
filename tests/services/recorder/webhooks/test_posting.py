import asyncio
import base64
import ssl
import time
from datetime import datetime

import pytest
import trustme
from standardwebhooks import Webhook, WebhookVerificationError

from milkrun import v1
from milkrun_recorder.webhooks.outbox import WebhookAttempt
from milkrun_recorder.webhooks.posting import OLD_SECRET_SECONDS, Poster
from milkrun_recorder.webhooks.settings import WebhookSettings
from tests.receivers import Receiver

NEW, OLD = (f"whsec_{base64.b64encode(each * 32).decode()}" for each in (b"n", b"o"))
MIDNIGHT = datetime.fromisoformat("2026-03-29T00:00+01:00").timestamp()


def attempts(*urls, listed="http://127.0.0.1:*", timeout=60, frame=None, **webhook):
    notice = v1.StoredNotice(
        notice=v1.QueuedNotice(id="wh_1_2", kind=v1.NOTICE_KIND_ON_THE_WAY),
        unix_time=MIDNIGHT,
        data=v1.OrderNotice(order_id="Zoë", time=3 * 3600, promise={"earliest": 60}),
        frame=frame,
    )

    async def post_all():
        poster = Poster(WebhookSettings(listed, webhook_timeout=timeout))
        stored = (v1.StoredWebhook(webhook={"url": u, "secret": NEW}, **webhook) for u in urls)
        try:
            return [await poster.post(each, notice) for each in stored]
        finally:
            await poster.close()

    return asyncio.run(post_all())


@pytest.fixture
def receiver():
    with Receiver() as listening:
        yield listening


def test_the_standard_library_verifies_a_notice_and_no_other_body(receiver):
    assert attempts(f"{receiver.url}/in?token=a%20b") == [WebhookAttempt()]
    (post,) = receiver.posts
    notice = Webhook(NEW).verify(post.body, post.headers)
    assert (post.path, post.id, post.told) == ("/in?token=a%20b", "wh_1_2", ("on_the_way", "Zoë"))
    assert (notice["timestamp"], notice["data"]["time"]) == ("2026-03-28T23:00:00+00:00", 10_800)
    assert post.headers["content-type"] == "application/json"
    with pytest.raises(WebhookVerificationError):
        Webhook(NEW).verify(post.body.replace(b"Zo", b"Jo"), post.headers)


def test_a_fleet_with_dates_is_told_in_its_own_time_zone(receiver):
    attempts(receiver.url, frame={"origin": MIDNIGHT, "time_zone": "Europe/Paris"})
    data = receiver.posts[0].data
    assert data["time"] == "2026-03-29T04:00:00+02:00"
    assert data["promise"] == {"earliest": "2026-03-29T00:01:00+01:00"}


def test_a_replaced_secret_signs_too_for_a_day(receiver):
    for age in (60, OLD_SECRET_SECONDS + 60):
        attempts(receiver.url, previous_secret=OLD, secret_made=time.time() - age)
    soon, later = receiver.posts
    for secret, post in ((OLD, soon), (NEW, soon), (NEW, later)):
        assert Webhook(secret).verify(post.body, post.headers)
    with pytest.raises(WebhookVerificationError):
        Webhook(OLD).verify(later.body, later.headers)


@pytest.mark.parametrize("status", [301, 302, 307, 308])
def test_a_redirect_is_a_failure_and_is_not_followed(receiver, status):
    with Receiver(lambda post: status, Location=receiver.url) as moved:
        (attempt,) = attempts(moved.url)
    assert (attempt.failure, receiver.posts) == (
        f"HTTP {status}, and redirects are not followed",
        [],
    )


def test_an_address_that_is_no_longer_listed_is_not_called(receiver):
    with Receiver() as listed:
        refused, taken = attempts(receiver.url, listed.url, listed=listed.url)
    assert "MILKRUN_WEBHOOK_ADDRESSES" in refused.failure
    assert (receiver.posts, taken) == ([], WebhookAttempt())


def test_no_proxy_of_the_environment_is_used_and_no_cookie_is_kept(receiver, monkeypatch):
    for name in ("http_proxy", "HTTP_PROXY", "all_proxy"):
        monkeypatch.setenv(name, receiver.url)
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    with Receiver(Set_Cookie="session=1") as direct:
        # By name, since no cookie is kept for a bare IP address anyway.
        url = direct.url.replace("127.0.0.1", "localhost")
        attempts(url, url, listed=url)
    assert ([each.headers.get("cookie") for each in direct.posts], receiver.posts) == (
        [None, None],
        [],
    )


@pytest.mark.parametrize(
    ("status", "asked", "expected"),
    [
        (500, "soon", WebhookAttempt("HTTP 500")),
        (410, "", WebhookAttempt("HTTP 410", gone=True)),
        (429, "90", WebhookAttempt("HTTP 429", pause=90)),
        (503, "9" * 400, WebhookAttempt("HTTP 503", pause=3_600)),
        (None, "", WebhookAttempt("no answer within 0.2 s")),
    ],
)
def test_what_an_answer_means(status, asked, expected):
    with Receiver(lambda post: status, Retry_After=asked) as receiver:
        assert attempts(receiver.url, timeout=60 if status else 0.2) == [expected]


def test_a_receiver_that_has_stopped_is_a_failure_that_does_not_quote_its_address():
    with Receiver() as receiver:
        url = f"{receiver.url}/token"
    assert attempts(url) == [WebhookAttempt("cannot connect: Connection refused")]


def test_a_certificate_is_trusted_only_if_its_authority_is(tmp_path, monkeypatch):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    receiver = Receiver()
    receiver.socket = context.wrap_socket(receiver.socket, server_side=True)
    with receiver:
        url = receiver.url.replace("http:", "https:")
        assert attempts(url, listed=url)[0].failure.startswith("TLS failed")
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "ca.pem"))
        assert (attempts(url, listed=url), len(receiver.posts)) == ([WebhookAttempt()], 1)
