import base64
import json
import socket
import ssl
import threading
import time
from datetime import UTC, datetime

import pytest
import standardwebhooks
import trustme
from cloudevents.core.bindings.http import HTTPMessage, from_binary_event
from yarl import URL

from connectors.errors import UserError
from connectors.sinks.alertmanager import Alertmanager
from connectors.sinks.endpoint import MOST_BODY_READ, Endpoint, parse_url
from connectors.sinks.outcome import LONGEST_RETRY_AFTER, Verdict, seconds_to_wait, verdict_of
from connectors.sinks.webhook import Webhook
from tests.support.receiver import Receiver, alarm

HOOK = URL("http://localhost/hook")
OLD, NEW, OTHER = ("whsec_" + base64.b64encode(bytes([n]) * 32).decode() for n in range(3))


@pytest.fixture
def receiver():
    with Receiver() as receiver:
        yield receiver


async def post(url, token=None, timeout=60):
    endpoint = Endpoint(parse_url(url, "webhook"), token=token, timeout=timeout)
    try:
        return await endpoint.post(b"{}", {})
    finally:
        await endpoint.close()


@pytest.mark.parametrize("sensor", ["pump-7", 'hall/é "3" 100%', "泵 7"])
def test_the_cloudevents_sdk_reads_a_request(sensor):
    body, headers = Webhook(HOOK).request(alarm(sensor), "/plant-1", time.time())
    assert all(value.isascii() for value in headers.values())
    assert "webhook-signature" not in headers
    event = from_binary_event(HTTPMessage(headers, body))
    assert (event.get_id(), event.get_subject(), event.get_source()) == (f"{sensor}.1", sensor, "/plant-1")
    assert event.get_data() == alarm(sensor)


def test_during_a_rotation_either_key_verifies_and_no_other():
    body, headers = Webhook(HOOK, f"{OLD}\n{NEW}").request(alarm(), "s", time.time())
    assert "." not in headers["webhook-id"]
    assert [standardwebhooks.Webhook(key).verify(body, headers) for key in (OLD, NEW)] == [alarm()] * 2
    for key, sent in [(OTHER, body), (NEW, body.replace(b"7.2", b"9.8"))]:
        with pytest.raises(standardwebhooks.WebhookVerificationError):
            standardwebhooks.Webhook(key).verify(sent, headers)


@pytest.mark.parametrize("secret", ["hunter2", "whsec_c2hvcnQ=", "whsec_" + "é" * 40, "not-base64!" * 5])
def test_a_weak_or_malformed_key_is_refused_unquoted(secret):
    with pytest.raises(UserError, match="openssl rand") as refusal:
        Webhook(HOOK, secret)
    assert secret not in str(refusal.value)


@pytest.mark.parametrize("path", ["/am", "/am/", "/am/api/v2/alerts"])
def test_alertmanager_is_found_under_a_prefix(path):
    assert Alertmanager(URL(f"http://localhost:9093{path}"), 60).url.path == "/am/api/v2/alerts"


def test_an_alert_lasts_from_its_delivery():
    (alert,) = json.loads(Alertmanager(HOOK, 90).request(alarm() | {"time": None}, "s", now=0).body)
    assert (alert["startsAt"], alert["endsAt"]) == ("1970-01-01T00:00:00+00:00", "1970-01-01T00:01:30+00:00")
    assert "time" not in alert["annotations"]


@pytest.mark.parametrize(
    ("verdict", "statuses"),
    [
        (Verdict.ACCEPTED, [200, 202, 204]),
        (Verdict.UNAVAILABLE, [408, 429]),
        (Verdict.FAILED, [500, 502, 503]),
        (Verdict.MISCONFIGURED, [301, 307, 401, 404, 405, 410, 415]),
        (Verdict.INVALID, [400, 409, 413, 422]),
        (Verdict.REFUSED, [402, 403]),
    ],
)
def test_what_each_status_means(verdict, statuses):
    assert {verdict_of(status, has_retry_after=False) for status in statuses} == {verdict}


@pytest.mark.parametrize("status", [403, 503])
def test_retry_after_is_never_about_the_alarm(status):
    assert verdict_of(status, has_retry_after=True) is Verdict.UNAVAILABLE


@pytest.mark.parametrize(
    ("header", "seconds"),
    [
        ("120", 120),
        ("Mon, 05 Jan 2026 10:00:30 GMT", 30),
        ("Monday, 05-Jan-26 10:00:30 GMT", 30),
        ("Mon Jan  5 10:00:30 2026", 30),
        ("Mon, 05 Jan 2026 09:00:00 GMT", 0),
        ("9" * 400, LONGEST_RETRY_AFTER),
        *((nonsense, 0) for nonsense in ("", "-5", "nan", "soon")),
    ],
)
def test_retry_after(header, seconds):
    assert seconds_to_wait(header, datetime(2026, 1, 5, 10, tzinfo=UTC)) == seconds


@pytest.mark.parametrize(
    "url", ["localhost:9093", "ftp://h/x", "http://", "http://h:port/", "http://a..b", "http://["]
)
def test_what_is_not_a_url_is_refused(url):
    with pytest.raises(UserError, match="webhook must be a URL"):
        parse_url(url, "webhook")


async def test_credentials_travel_in_a_header(receiver):
    await post(receiver.url.replace("://", "://me:p%40ss@") + "/in?key=a%2Fb%3D")
    await post(receiver.url, token="t0ken")
    basic = "Basic " + base64.b64encode(b"me:p@ss").decode()
    assert [sent.headers["authorization"] for sent in receiver.posts] == [basic, "Bearer t0ken"]
    assert receiver.posts[0].path == "/in?key=a%2Fb%3D"


async def test_a_redirect_is_not_followed(receiver):
    receiver.answer = lambda post: (307, {"Location": "/moved"}, "")
    assert (await post(receiver.url)).verdict is Verdict.MISCONFIGURED
    assert len(receiver.posts) == 1


async def test_only_the_start_of_a_long_answer_is_read(receiver):
    receiver.answer = lambda post: (400, {}, "x" * 1_000_000)
    assert (await post(receiver.url)).detail == "x" * MOST_BODY_READ


async def test_silence_may_be_the_alarms_doing_but_a_closed_port_is_not(receiver):
    done = threading.Event()
    receiver.answer = lambda post: done.wait() and 200
    silence = await post(receiver.url, timeout=0.05)
    done.set()
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        closed = await post(f"http://127.0.0.1:{bound.getsockname()[1]}/s3cret")
    assert (silence.verdict, silence.reason) == (Verdict.FAILED, "did not answer within 0.05 s")
    assert (closed.verdict, closed.reason) == (Verdict.UNAVAILABLE, "cannot be reached (Connection refused)")


async def test_an_untrusted_certificate_gets_no_alarm():
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    trustme.CA().issue_cert("127.0.0.1").configure_cert(context)
    receiver = Receiver()
    receiver.socket = context.wrap_socket(receiver.socket, server_side=True)
    with receiver:
        outcome = await post(receiver.url.replace("http", "https"))
    assert (outcome.verdict, receiver.posts) == (Verdict.MISCONFIGURED, [])
    assert "certificate that fails its check" in outcome.reason


async def test_a_proxy_is_used_except_for_loopback(receiver, monkeypatch):
    monkeypatch.setenv("http_proxy", receiver.url)
    monkeypatch.setenv("no_proxy", "")
    await post(receiver.url.replace("127.0.0.1", "127.0.0.2") + "/in")
    await post(f"{receiver.url}/in")
    assert [sent.path for sent in receiver.posts] == [f"http://127.0.0.2:{receiver.server_port}/in", "/in"]
