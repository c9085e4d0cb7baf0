"""Who may see the monitor, and who may also control it."""

import ipaddress
import os
import secrets
import ssl
from enum import Enum
from urllib.parse import urlsplit

from streamhrv.live.options import LiveOptions
from streamhrv.support.errors import InputError

_MIN_TOKEN_LENGTH = 16


class Right(Enum):
    NONE = "none"
    VIEW = "view"
    CONTROL = "control"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class Access:
    def __init__(self, options: LiveOptions) -> None:
        self.needs_token = options.require_token or not is_loopback(options.host)
        self._tokens: dict[Right, str] = {}
        self._printable: dict[Right, str] = {}
        if self.needs_token:
            self._set_token(Right.CONTROL, "STREAMHRV_TOKEN")
            self._set_token(Right.VIEW, "STREAMHRV_VIEW_TOKEN")

    def refusal(self, host: str, origin: str | None) -> str | None:
        """Why a request with these headers must come from somebody else's page, if it must."""
        try:
            host_name, origin_host = urlsplit(f"//{host}").hostname, urlsplit(origin or "").netloc
        except ValueError:
            return "malformed Host or Origin"
        # Without a token, only the name keeps out a site that points its own name at loopback.
        if not self.needs_token and ("@" in host or not is_loopback(host_name or "")):
            return "foreign Host: open the page as localhost or 127.0.0.1"
        if origin is not None and origin_host.lower() != host.lower():
            return "foreign Origin: only the monitor's own page may connect"
        return None

    def right(self, token: str) -> Right:
        if not self.needs_token:
            return Right.CONTROL
        given = token.encode(errors="replace")
        matches = [
            r for r, known in self._tokens.items() if secrets.compare_digest(given, known.encode())
        ]
        return matches[0] if matches else Right.NONE

    def query(self, right: Right) -> str:
        """The end of a printed link. A token from the environment is named, not shown."""
        return f"?token={self._printable[right]}" if self.needs_token else ""

    def _set_token(self, right: Right, variable: str) -> None:
        token = os.environ.get(variable, "")
        if token and len(token) < _MIN_TOKEN_LENGTH:
            raise InputError(f"{variable} is too short: use {_MIN_TOKEN_LENGTH} or more characters")
        if token in self._tokens.values():
            raise InputError(f"{variable} equals the control token: use a different one")
        self._tokens[right] = token or secrets.token_urlsafe(24)
        self._printable[right] = f"${variable}" if token else self._tokens[right]


def tls_context(options: LiveOptions) -> ssl.SSLContext | None:
    if options.tls_cert is None:
        if options.tls_key is not None:
            raise InputError("--tls-key needs --tls-cert")
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(options.tls_cert, options.tls_key, password=b"")
    except OSError as error:
        raise InputError(
            f"{options.tls_cert}: cannot load the certificate and key ({error.strerror}); "
            "give PEM files with no passphrase as --tls-cert and --tls-key"
        ) from None
    return context
