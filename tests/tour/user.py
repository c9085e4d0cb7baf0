"""What a user has at hand: the command line, and a server's routes and websocket."""

import json
import signal
import time
import urllib.error
import urllib.request
from urllib.parse import urlencode, urlsplit

from click.testing import CliRunner

from streamhrv.cli import cli
from streamhrv.support.errors import InputError
from tests.live.process import ask
from tests.tour.checks import RefusalError

PATIENCE_S = 900


def command(*arguments, statuses=(0,)):
    """In this process, which saves loading the libraries for each of thousands of commands."""
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    done = CliRunner().invoke(cli, list(map(str, arguments)))
    for number, handler in handlers.items():
        signal.signal(number, handler)
    if isinstance(done.exception, InputError):
        raise RefusalError(f"{done.stderr}{done.exception}")
    if isinstance(done.exception, Exception):
        raise done.exception
    assert "Usage:" not in done.stderr, done.stderr
    if done.exit_code == 2:
        raise RefusalError(done.stderr)
    assert done.exit_code in statuses, f"status {done.exit_code}: {done.stderr}"
    return done.stdout


def get(server, route, **query):
    address = urlsplit(server.url)
    url = address._replace(path=f"/{route}", query=f"{address.query}&{urlencode(query)}").geturl()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(url, timeout=PATIENCE_S) as reply:
            return reply.read()
    except urllib.error.HTTPError as error:
        assert error.code < 500, f"HTTP {error.code} for {route}: {server.log[-1500:]}"
        raise RefusalError(error.read().decode()) from None


def answer(server, route, **query):
    return _unless_refused(json.loads(get(server, f"review/{route}", **query)))


def send(server, kind, **fields):
    with server.connect() as client:
        return _unless_refused(ask(client, kind, **fields))


def tell(server, kind, /, **fields):
    """A command has no answer but an error, which comes before that to the next question."""
    with server.connect() as client:
        client.send(json.dumps({"type": kind, **fields}))
        _unless_refused(ask(client, "monitor"))


def until(question, is_final):
    deadline = time.monotonic() + PATIENCE_S
    while not is_final(found := question()):
        assert time.monotonic() < deadline, f"it never ended: {str(found)[:300]}"
        time.sleep(0.1)
    return found


def _unless_refused(reply):
    if cause := reply.get("error") or (reply.get("type") == "error" and reply["message"]):
        raise RefusalError(cause)
    return reply
