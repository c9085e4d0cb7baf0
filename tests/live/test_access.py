import http.client
import json
import os
import re
import shutil
import ssl
import subprocess
import time
from contextlib import ExitStack, closing
from urllib.parse import parse_qs, urlsplit

import psutil
import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from streamhrv.live.access import Access, Right
from streamhrv.live.feed import MAX_CLIENTS
from streamhrv.live.options import LiveOptions
from tests.live.process import MonitorProcess, ask, wait_for
from tests.support import require


@pytest.fixture(scope="module")
def monitor():
    with MonitorProcess("replay", "rest", "--loop", "--speed", 5) as running:
        yield running


@pytest.fixture(scope="module")
def guarded():
    with MonitorProcess("replay", "rest", "--loop", "--require-token") as running:
        links = (running.url, running.next_link())
        running.control, running.view = (parse_qs(urlsplit(x).query)["token"][0] for x in links)
        yield running


def get(monitor, path, **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", monitor.port, timeout=30)) as connection:
        connection.request("GET", path, headers=headers)
        reply = connection.getresponse()
        reply.body = reply.read().decode()
        return reply


def refusal(url, **options):
    with pytest.raises(InvalidStatus) as refused:
        connect(url, proxy=None, **options)
    return refused.value.response.status_code


def test_the_page_is_served_under_a_content_security_policy(monitor):
    page = get(monitor, "/")
    assert page.status == 200
    assert "default-src 'none'" in page.getheader("Content-Security-Policy")
    assert get(monitor, "/healthz").body == "ok\n"


def test_metrics_count_clients(monitor):
    with monitor.connect() as client:
        client.recv()
        lines = get(monitor, "/metrics").body.splitlines()
    values = dict(line.split() for line in lines if not line.startswith("#"))
    assert float(values["streamhrv_clients"]) >= 1
    assert float(values["streamhrv_samples_lost_total"]) == 0


def test_metrics_tell_of_a_stall(monitor):
    def lag_s():
        return float(
            re.search(r"^streamhrv_lag_seconds (.*)", get(monitor, "/metrics").body, re.M)[1]
        )

    process = psutil.Process(monitor.process.pid)
    # The value stands for a quarter of a second, which a busy machine may miss.
    for _ in range(5):
        process.suspend()
        time.sleep(1.3)
        process.resume()
        if max(lag_s() for _ in range(5)) > 1:
            return
    pytest.fail("no lag was reported")


@pytest.mark.parametrize("origin", ["http://example.org", "null", "http://127.0.0.1:1", "http://["])
def test_a_foreign_origin_is_refused(monitor, origin):
    assert refusal(monitor.ws_url, origin=origin) == 403
    assert get(monitor, "/download/beats.csv?subject=rest", Origin=origin).status == 403


def test_the_own_origin_is_let_in(monitor):
    with monitor.connect(origin=monitor.url.rstrip("/")) as client:
        assert json.loads(client.recv())["can_control"]


@pytest.mark.parametrize("host", ["example.org", "127.0.0.1.example.org", "example.org@localhost"])
def test_a_foreign_host_is_refused(monitor, host):
    assert get(monitor, "/", Host=f"{host}:{monitor.port}").status == 403
    assert get(monitor, "/", Host=f"localhost:{monitor.port}").status == 200


@pytest.mark.parametrize(
    "path",
    [
        "/../pyproject.toml",
        "/%2e%2e/pyproject.toml",
        "/..\\pyproject.toml",
        "/download/../pyproject.toml?subject=rest",
        "/download/beats.csv?subject=../rest",
    ],
)
def test_a_path_outside_the_page_is_refused(monitor, path):
    assert get(monitor, path).status == 404


@pytest.mark.parametrize("token", ["", "wrong", "%C3%BC"])
def test_a_wrong_token_is_refused(guarded, token):
    for path in ("/", "/metrics", "/download/beats.csv"):
        assert get(guarded, f"{path}?subject=rest&token={token}").status == 401
    assert refusal(f"ws://127.0.0.1:{guarded.port}/ws?token={token}") == 401
    assert get(guarded, "/healthz").status == 200


def test_the_view_token_sees_but_cannot_control_and_no_token_is_logged(guarded):
    assert get(guarded, "/metrics", Authorization=f"Bearer {guarded.view}").status == 200
    with connect(f"ws://127.0.0.1:{guarded.port}/ws?token={guarded.view}", proxy=None) as viewer:
        assert json.loads(viewer.recv())["can_control"] is False
        assert "viewing only" in ask(viewer, "marker", subject="rest", text="no")["detail"]
        assert "viewing only" in ask(viewer, "replay", paused=True)["detail"]
        with guarded.connect() as controller:
            controller.send(json.dumps({"type": "marker", "subject": "rest", "text": "yes"}))
            marked = wait_for(viewer, lambda message: message.get("detail") in ("no", "yes"))
            assert marked["detail"] == "yes"
    assert guarded.control not in guarded.log
    assert guarded.view not in guarded.log


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.1", "ward.example"])
def test_any_other_address_needs_a_token(host):
    assert Access(LiveOptions(host=host)).right("") is Right.NONE


def test_tls_with_a_token_from_the_environment(tmp_path):
    require(shutil.which("openssl"), "no openssl to make a certificate: install it")
    cert, key, token = tmp_path / "cert.pem", tmp_path / "key.pem", "a-token-of-our-own"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=x -addext subjectAltName=IP:127.0.0.1"
    command = ["openssl", *request.split(), "-out", cert, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    options = ["--require-token", "--tls-cert", cert, "--tls-key", key]
    environment = os.environ | {"STREAMHRV_TOKEN": token}
    with MonitorProcess("replay", "rest", *options, env=environment) as monitor:
        assert monitor.url == f"https://127.0.0.1:{monitor.port}/?token=$STREAMHRV_TOKEN"
        trust = ssl.create_default_context(cafile=cert)
        url = f"wss://127.0.0.1:{monitor.port}/ws?token={token}"
        with connect(url, ssl=trust, proxy=None) as client:
            assert json.loads(client.recv())["can_control"]


@pytest.mark.parametrize(
    "rubbish",
    ["", "{", "[]", b"\xff\x00", "[" * 9000, '{"type": "x"}', '{"type": "marker", "subject": 1}'],
)
def test_rubbish_gets_an_error_and_the_feed_goes_on(monitor, rubbish):
    with monitor.connect() as client:
        client.send(rubbish)
        assert wait_for(client, lambda message: message["type"] == "error")["detail"]
        wait_for(client, lambda message: message["type"] == "samples")


@pytest.mark.parametrize(("messages", "code"), [(["x" * 20_000], 1009), (["{}"] * 3000, 1008)])
def test_a_client_over_a_limit_is_closed_and_others_go_on(monitor, messages, code):
    with monitor.connect() as other, monitor.connect() as client:
        with pytest.raises(ConnectionClosed) as closed:
            for message in messages:
                client.send(message)
            wait_for(client, lambda message: False)
        assert closed.value.rcvd.code == code
        assert ask(other, "monitor")["subjects"][0]["state"] == "live"


def test_clients_are_limited(guarded):
    with ExitStack() as stack:
        for _ in range(MAX_CLIENTS):
            stack.enter_context(guarded.connect()).recv()
        assert refusal(guarded.ws_url) == 503
