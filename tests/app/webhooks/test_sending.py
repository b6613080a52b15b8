"""The allow-list, and single attempts. No test here looks up a name or leaves its own receiver."""

import base64
import contextlib
import hmac
import shutil
import socket
import ssl
import subprocess
import time

import pytest
from pydantic import ValidationError

from app.webhooks import sending
from app.webhooks.allowlist import Refused, Rule, admit
from app.webhooks.settings import RETRY_S, WebhookSettings
from app.webhooks.work import retry_delay
from tests.app.receiver import Receiver

SECRET = "whsec_" + base64.b64encode(b"s" * 32).decode()
ALLOW = (
    "https://lims.example/hooks/, bench.example  lab.example:80,[::1]:9000,https://bücher.example"
)


@pytest.fixture
def configure(monkeypatch):
    def configure(**values):
        settings = WebhookSettings(**values)
        monkeypatch.setattr(WebhookSettings, "get", lambda: settings)

    return configure


@pytest.fixture
def no_network(monkeypatch):
    """Fails the test at any look-up or connection, none of which is let through."""
    tried = []

    def refuse(*arguments, **_):
        tried.append(arguments)
        raise OSError

    for name in ("getaddrinfo", "gethostbyname"):
        monkeypatch.setattr(socket, name, refuse)
    for name in ("connect", "connect_ex"):
        monkeypatch.setattr(socket.socket, name, refuse)
    monkeypatch.setattr(sending, "_post", refuse)
    yield
    assert tried == []


@pytest.mark.parametrize(
    "url",
    [
        "https://lims.example/hooks",
        "HTTPS://LIMS.Example:443/hooks/a/b?token=../x",
        "https://lims.example/hooks/a%20b",
        "http://bench.example",
        "https://bench.example:8443/any",
        "http://lab.example/x",
        "http://[::1]:9000/x",
        "https://xn--bcher-kva.example/x",
    ],
)
def test_a_url_within_an_entry_is_admitted(no_network, url):
    rules = WebhookSettings(webhook_allow=ALLOW).webhook_allow
    stored = str(admit(url, rules))
    assert stored.lower() == url.lower()
    assert admit(stored, rules).raw_host.decode() in stored


@pytest.mark.parametrize(
    ("url", "cause"),
    [
        ("https://other.example/hooks", "outside"),
        ("https://lims.example.other.example/hooks", "outside"),
        ("https://sub.lims.example/hooks", "outside"),
        ("http://lims.example/hooks", "outside"),
        ("https://lims.example:8443/hooks", "outside"),
        ("https://lims.example/hooks-old", "outside"),
        ("https://lims.example/?/hooks/", "outside"),
        ("https://lims.example/hooks/../admin", "outside"),
        ("https://lab.example/", "outside"),
        ("http://[::1]:9001/", "outside"),
        ("https://lims.example/hooks/%2e%2E/admin", "encoded"),
        ("https://lims.example/hooks/..%2fadmin", "encoded"),
        ("https://lims.example/hooks/%252e%252e/admin", "encoded"),
        ("https://lims.example/hooks/..;/admin", "encoded"),
        ("https://bench.example@other.example/", "user name"),
        ("https://user:password@bench.example/", "user name"),
        ("https://other.example#@bench.example/", "#"),
        ("https://other.example\\@bench.example/", "backslash"),
        ("https://bench.example/a\r\nHost: b", "space"),
        ("https://bench.example:99999/", "port"),
        ("https://bench.example:0/", "port"),
        ("https://bench.example:x/", "cannot be read"),
        ("https://[/", "host"),
        ("https:///hooks", "host"),
        ("ftp://bench.example/", "http://"),
        ("bench.example/hooks", "http://"),
    ],
)
def test_any_other_url_is_not_sent_to(no_network, configure, url, cause):
    configure(webhook_allow=ALLOW)
    reply = sending.send(url, SECRET, "msg_1", "{}")
    assert reply.error.startswith("not sent") and cause in reply.error


def test_by_default_nothing_is_allowed(no_network):
    with pytest.raises(Refused, match="which is empty"):
        admit("https://lims.example/", WebhookSettings().webhook_allow)


@pytest.mark.parametrize(
    "entry",
    ["*", "*.example", "192.0.2.0/24", "a.example/hooks", "ftp://a.example", "http://a.example/*"],
)
def test_an_entry_that_would_not_do_what_it_seems_to_is_refused(no_network, entry):
    with pytest.raises(ValidationError, match="entry 2"):
        WebhookSettings(webhook_allow=f"lims.example,{entry}")


def test_the_waits_follow_the_schedule_and_then_end(configure):
    configure()
    for failures, wait in enumerate(RETRY_S):
        assert wait <= retry_delay(failures, 0) <= 1.1 * wait
    assert retry_delay(len(RETRY_S), 60) is None


def test_the_signature_is_the_standards_and_no_proxy_is_used(configure, monkeypatch):
    with Receiver() as receiver, Receiver() as proxy:
        configure(webhook_allow=receiver.url)
        monkeypatch.setenv("ALL_PROXY", proxy.url)
        monkeypatch.setenv("NO_PROXY", "")
        assert sending.send(receiver.url, SECRET, "msg_1", '{"a":1}') == sending.Reply(204)
    [request] = receiver.received
    signed = f'msg_1.{request.headers["webhook-timestamp"]}.{{"a":1}}'.encode()
    signature = base64.b64encode(hmac.digest(b"s" * 32, signed, "sha256")).decode()
    assert (request.headers["webhook-signature"], proxy.connections) == (f"v1,{signature}", 0)


@pytest.mark.parametrize(
    ("head", "reply"),
    [
        (b"HTTP/1.1 200 OK\r\nX-Slow: ", sending.Reply(error="no answer within 1 s")),
        (b"HTTP/1.1 200 OK\r\n\r\n", sending.Reply(200)),
    ],
    ids=["headers", "body"],
)
def test_an_answer_that_never_ends_holds_no_attempt(configure, head, reply):
    def drip(handler):
        with contextlib.suppress(OSError):
            handler.wfile.write(head)
            for _ in range(600):
                handler.wfile.write(b".")
                time.sleep(0.05)

    with Receiver() as receiver:
        configure(webhook_allow=receiver.url, webhook_timeout_s=1)
        receiver.scripts["/"] = [drip]
        assert sending.send(receiver.url, SECRET, "msg_1", "{}") == reply


def test_a_refused_connection_is_named(configure):
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unheard.getsockname()[1]}"
        configure(webhook_allow=url)
        assert "refused" in sending.send(url, SECRET, "msg_1", "{}").error


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_https_needs_a_certificate_that_the_system_trusts(configure, monkeypatch, tmp_path):
    request = (
        "openssl req -x509 -newkey rsa:2048 -nodes -days 1 -keyout key.pem -out cert.pem"
        " -subj /CN=receiver -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(request.split(), cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(tmp_path / "cert.pem", tmp_path / "key.pem")
    monkeypatch.setattr(sending, "_tls", sending._tls.__wrapped__)
    with Receiver(tls) as receiver:
        configure(webhook_allow=receiver.url)
        assert "not trusted" in sending.send(receiver.url, SECRET, "msg_1", "{}").error
        monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "cert.pem"))
        assert sending.send(receiver.url, SECRET, "msg_1", "{}") == sending.Reply(204)


def test_a_range_of_addresses_is_refused_as_such():
    with pytest.raises(Refused, match="range of addresses"):
        Rule.parse("127.0.0.0/8")
