"""How to reach a broker, and how to stay connected to it."""

import asyncio
import os
import secrets
import socket
import ssl
from collections.abc import Awaitable, Callable
from contextlib import AbstractAsyncContextManager, suppress
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from paho.mqtt import client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from streamhrv.settings.devices import MqttSettings
from streamhrv.sources.mqtt.client import Client, MqttError
from streamhrv.support.errors import InputError

_PORTS = {"mqtt": 1883, "mqtts": 8883}
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 2.0
_BAD_CREDENTIALS = (134, 135)

Will = tuple[str, bytes, int, bool]
"""The topic, payload, QoS and retain flag of what the broker sends if the connection breaks."""


class Offer(NamedTuple):
    """What a broker lets a sender ask for. It hangs up on one that asks for more."""

    qos: int = 1
    retain: bool = True


class Broker:
    def __init__(self, url: str, settings: MqttSettings) -> None:
        try:
            parts = urlsplit(url if "://" in url else f"mqtt://{url}")
            self._host, self._port = parts.hostname or "", parts.port or _PORTS[parts.scheme]
            self._host.encode("idna")
        except (ValueError, KeyError):
            self._host = ""
        if not self._host or parts.path.strip("/"):
            raise InputError("--mqtt: write mqtt://HOST:PORT, or mqtts://HOST:PORT for TLS")
        self._password_env = settings.password_env
        if parts.password is not None:
            raise InputError(
                f"--mqtt: other users can see a password in the URL; put it in {self._password_env}"
            )
        if parts.scheme == "mqtt" and (settings.ca_file or settings.cert_file):
            raise InputError("--mqtt: certificates are set, but mqtt:// has no TLS; use mqtts://")
        self._username = unquote(parts.username or "") or settings.username or None
        self._tls = _tls_context(settings) if parts.scheme == "mqtts" else None
        self.name = f"{parts.scheme}://{self._host}:{self._port}"

    def connect(
        self, will: Will | None = None, protocol: MQTTProtocolVersion = MQTTProtocolVersion.MQTTv311
    ) -> AbstractAsyncContextManager[Client]:
        # Some brokers refuse an empty id, and each drops the older of two that are alike.
        name = f"streamhrv{secrets.token_hex(6)}"
        link = paho.Client(
            CallbackAPIVersion.VERSION2, name, protocol=protocol, reconnect_on_failure=False
        )
        if self._username:
            link.username_pw_set(self._username, os.environ.get(self._password_env))
        if self._tls:
            link.tls_set_context(self._tls)
        if will:
            link.will_set(*will)
        else:  # The results' connection has a will, and is better off if TCP joins small writes.
            link.on_socket_open = _send_at_once
        return Client(link).connected(self._host, self._port)

    async def offer(self) -> Offer:
        """Only MQTT 5 can ask. A broker too old for that is taken to offer everything."""
        greeting = {}
        with suppress(MqttError):
            async with self.connect(protocol=MQTTProtocolVersion.MQTTv5) as client:
                greeting = client.greeting
        return Offer(min(1, greeting.get("MaximumQoS", 1)), greeting.get("RetainAvailable") != 0)

    async def stay_connected(
        self,
        work: Callable[[Client], Awaitable[None]],
        on_outage: Callable[[str], None],
        will: Callable[[], Awaitable[Will]] | None = None,
    ) -> None:
        """Run `work` on a connection, and again on a new one whenever that breaks, until it ends.

        A refusal at the very first try raises `InputError`. Later ones are outages like any
        other: a monitor that is running is never stopped by its broker. `will` gives that
        of each new client.
        """
        retry_s, reported, is_first_try = _FIRST_RETRY_S, "", True
        while True:
            try:
                async with self.connect(await will() if will else None) as client:
                    retry_s, reported, is_first_try = _FIRST_RETRY_S, "", False
                    await work(client)
                    return
            except MqttError as error:
                refusal = self._refusal(error)
                if refusal and is_first_try:
                    raise InputError(refusal) from None
                if not reported or (refusal and refusal != reported):
                    cause = f"{error}{self._hint(error)}"
                    reported = refusal or f"no connection to {self.name} ({cause}); trying again"
                    on_outage(reported)
            await asyncio.sleep(retry_s)
            retry_s, is_first_try = min(2 * retry_s, _LONGEST_RETRY_S), False

    def _hint(self, error: MqttError) -> str:
        """Under TLS 1.3 a broker refuses a client's certificate after the handshake, silently."""
        is_unanswered = not error.code and isinstance(error.__context__, ssl.SSLError | None)
        if self._tls and is_unanswered:
            return "; if it wants a client certificate, check mqtt.cert_file and mqtt.key_file"
        return ""

    def _refusal(self, error: MqttError) -> str:
        if error.code in _BAD_CREDENTIALS:
            return (
                f"{self.name} refused the user name or password; give the name as "
                f"mqtt://NAME@HOST:PORT and the password in {self._password_env}"
            )
        if isinstance(error.__context__, ssl.SSLCertVerificationError):
            return (
                f"{self.name} has a certificate that is not trusted "
                f"({error.__context__.verify_message}); check the host name and mqtt.ca_file"
            )
        return ""


def _send_at_once(_: object, __: object, connection: Any) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _tls_context(settings: MqttSettings) -> ssl.SSLContext:
    key = "ca_file"
    try:
        context = ssl.create_default_context(cafile=settings.ca_file or None)
        if settings.ca_file:
            # From Python 3.13 on, most authorities made with openssl's defaults would be refused.
            context.verify_flags &= ~ssl.VERIFY_X509_STRICT
        key = "cert_file"
        if settings.cert_file:
            context.load_cert_chain(settings.cert_file, settings.key_file or None)
    except OSError as error:
        raise InputError(
            f"mqtt.{key} = {getattr(settings, key)!r}: {error.strerror}; give a PEM file"
        ) from None
    return context


def topic_level(subject: str) -> str:
    """A subject's name as one level of a topic."""
    return subject.replace("/", "_").replace("+", "_").replace("#", "_")
