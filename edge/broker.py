"""A broker's addresses, credentials and TLS files, and the paho client that they make."""

from __future__ import annotations

import re
import socket
import ssl
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NoReturn
from urllib.parse import SplitResult, unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from .errors import StationError
from .text_files import read_text

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
_MAX_PASSWORD_BYTES = 4096
_MAX_ADDRESSES = 9
_BETWEEN_URLS = re.compile(r"[\s,;](?=mqtts?://)", re.IGNORECASE)  # a password may hold a comma


@dataclass(frozen=True)
class Broker:
    """Where and how to connect. Its text form has no credentials, and so is fit for logs."""

    host: str
    port: int
    tls: bool = False
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    password_file: Path | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    fallbacks: tuple[Broker, ...] = ()  # further addresses of the same broker or cluster
    # In place of the TLS files. A second copy of the system's CAs would take a megabyte.
    tls_context: ssl.SSLContext | None = field(default=None, repr=False, compare=False)

    @classmethod
    def from_url(
        cls,
        url: str,
        *,
        username: str | None = None,
        password_file: Path | None = None,
        ca_file: Path | None = None,
        cert_file: Path | None = None,
        key_file: Path | None = None,
    ) -> Broker:
        """Check the settings against each other. No file is read yet.

        `url` may be several, with commas between them. The first one's login serves those that have none.
        """
        texts = _BETWEEN_URLS.split(url.strip())
        if len(texts) > _MAX_ADDRESSES:
            raise StationError(f"the broker has too many addresses: give at most {_MAX_ADDRESSES}")
        urls = [_split_url(text) for text in texts]
        tls = urls[0].scheme == "mqtts"
        if any(each.scheme != urls[0].scheme for each in urls):
            raise StationError("the broker's addresses mix mqtt:// and mqtts://: use one for them all")
        if not tls and (ca_file or cert_file or key_file):
            raise StationError("TLS files are set, but the broker's URL is plain mqtt://: use mqtts://")
        if key_file and not cert_file:
            raise StationError("a client key needs its certificate: set cert_file (--cert-file)")
        addresses = []
        for parts in urls:
            login = parts if "@" in parts.netloc else urls[0]
            user = username or unquote(login.username or "") or None
            password = unquote(login.password or "") or None
            if (password or password_file) and not user:
                raise StationError("a password needs a user name: set username (--username)")
            host, port = parts.hostname or "", parts.port or _DEFAULT_PORTS[parts.scheme]
            addresses.append(
                cls(host, port, tls, user, password, password_file, ca_file, cert_file, key_file)
            )
        return _joined(list(dict.fromkeys(addresses)))

    @property
    def addresses(self) -> list[Broker]:
        """One broker for each address, in the order in which they are tried."""
        return [replace(self, fallbacks=()), *self.fallbacks]

    def starting_after(self, address: Broker) -> Broker:
        """The same addresses, with this one last."""
        addresses = self.addresses
        first = addresses.index(address) + 1
        return _joined(addresses[first:] + addresses[:first])

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return ",".join(
            [f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}", *map(str, self.fallbacks)]
        )

    def create_client(
        self, client_id: str = "", protocol: MQTTProtocolVersion = MQTTProtocolVersion.MQTTv5, **options: Any
    ) -> Client:
        """An unconnected client with version 2 callbacks. The password and TLS files are read now."""
        client = Client(CallbackAPIVersion.VERSION2, client_id, protocol=protocol, **options)
        if self.username:
            client.username_pw_set(self.username, self._read_password())
        if self.tls:
            client.tls_set_context(self.tls_context or self._tls_context())
        return client

    def explain(self, error: Exception) -> str:
        """Why a connection failed, and what to check."""
        if isinstance(error, ssl.SSLCertVerificationError):
            return (
                f"its certificate is not trusted ({error.verify_message}): check ca_file, that the "
                f"certificate names {self.host}, and this machine's date"
            )
        if isinstance(error, ssl.SSLError):
            return f"TLS failed ({error.reason}): check that the port speaks TLS, and the client certificate"
        if isinstance(error, socket.gaierror):
            return "its name does not resolve: check the spelling, and this machine's network and DNS"
        if isinstance(error, ConnectionRefusedError):
            return "nothing listens there: check the port, and that the broker is running"
        hint = ", and that the port speaks TLS" if self.tls else ""
        return f"{getattr(error, 'strerror', None) or error}: check the network and any firewall{hint}"

    def _read_password(self) -> str | None:
        if self.password_file is None:
            return self.password
        password = read_text(self.password_file, _MAX_PASSWORD_BYTES).strip()
        if not password or "\n" in password:
            raise StationError(f"{self.password_file} must hold the password alone, on one line")
        return password

    def _tls_context(self) -> ssl.SSLContext:
        try:
            context = ssl.create_default_context(cafile=self.ca_file and str(self.ca_file))
        except OSError as error:
            raise StationError(
                f"cannot use the CA file {self.ca_file} ({error.strerror}): give a readable PEM certificate"
            ) from error
        if self.cert_file:
            try:
                context.load_cert_chain(self.cert_file, self.key_file, password=self._refuse_passphrase)
            except OSError as error:
                raise StationError(
                    f"cannot use the client certificate {self.cert_file} with the key "
                    f"{self.key_file or 'inside it'} ({error.strerror}): give readable PEM files that match"
                ) from error
        return context

    def _refuse_passphrase(self) -> NoReturn:
        # OpenSSL would otherwise wait for someone to type it.
        raise StationError(
            f"the key {self.key_file or self.cert_file} has a passphrase: remove it with `openssl pkey`"
        )


def _joined(addresses: list[Broker]) -> Broker:
    return replace(addresses[0], fallbacks=tuple(addresses[1:]))


def _split_url(url: str) -> SplitResult:
    # The URL is never quoted, as it may hold a password.
    problem = (
        "the broker must be a URL like mqtt://HOST:1883 or mqtts://HOST:8883, "
        "or several whole URLs with commas between them"
    )
    try:
        parts = urlsplit(url.strip().rstrip(",; "))
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        raise StationError(problem) from None
    is_one_host = re.fullmatch(r"[^\s,;]+", parts.hostname or "")
    has_extras = parts.path.strip("/") or parts.query or parts.fragment
    if parts.scheme not in _DEFAULT_PORTS or not is_one_host or port == 0 or has_extras:
        raise StationError(problem)
    return parts
