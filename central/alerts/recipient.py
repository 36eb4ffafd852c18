"""One Apprise URL. It holds tokens, so no text of Apprise's own and no part of the URL leaves this module."""

from __future__ import annotations

import hashlib
import logging
import re
from typing import Literal, NamedTuple

import apprise

from ..errors import CentralError

_LOGGERS_THAT_QUOTE_URLS = ("urllib3", "requests_oauthlib", "oauthlib")
_HARMLESS_WORDS = re.compile(r"\berror=[1-5]\d\d\b|\b[Cc]onnection\b")
_HTTP_STATUS = re.compile(r"\berror=([1-5]\d\d)\b")
_ADVICE_BY_STATUS = {
    "401": "check the token or password",
    "403": "check the token or password, and what it may do",
    "404": "check the address",
    "429": "raise min_magnitude, as it wants fewer messages",
}


class Alert(NamedTuple):
    title: str
    body: str
    tone: Literal["info", "success", "warning", "failure"] = "info"


class DeliveryError(CentralError):
    pass


class Recipient:
    def __init__(self, url: str, name: str) -> None:
        """Raises ValueError if Apprise cannot use the URL. It sends nothing."""
        _silence_libraries()
        asset = apprise.AppriseAsset(
            app_id="shakepick",
            app_desc="shakepick",
            image_url_mask="",
            image_url_logo="",
            image_path_mask=False,
            async_mode=False,
        )
        self._apprise = apprise.Apprise(asset=asset)
        try:
            service = apprise.Apprise.instantiate(url, asset=asset)
        except Exception:  # noqa: BLE001 - each of its services parses URLs in its own way
            service = None
        if service is None:
            raise ValueError("Apprise cannot use it")
        self._apprise.add(service)
        self.name = name
        self.key = hashlib.sha256(url.encode()).hexdigest()[:32]
        self._service_name = str(service.service_name)

    def send(self, alert: Alert) -> None:
        """Returns once the service has taken it."""
        remarks: list[str] = []
        try:
            result: object = self._apprise.notify(
                alert.body,
                alert.title,
                alert.tone,
                body_format=apprise.NotifyFormat.TEXT,
                log_callback=lambda entry, _: remarks.append(entry.message),
            )
        except Exception:  # noqa: BLE001 - a traceback might show the URL
            result = None
        if not result:
            raise DeliveryError(f"cannot send to {self}: {_cause(' '.join(remarks))}")

    def __repr__(self) -> str:
        return f"{self.name} ({self._service_name})"


def _silence_libraries() -> None:
    for name in _LOGGERS_THAT_QUOTE_URLS:
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    apprise.logger.propagate = False
    apprise.logger.addFilter(_strip_to_cause)


def _strip_to_cause(record: logging.LogRecord) -> bool:
    """Apprise logs headers, topics and the service's answer, and only its log says why a call failed."""
    record.msg, record.args = " ".join(_HARMLESS_WORDS.findall(record.getMessage())), ()
    record.exc_info = None
    return True


def _cause(remarks: str) -> str:
    if status := _HTTP_STATUS.search(remarks):
        advice = _ADVICE_BY_STATUS.get(status[1], "check the url, and that the service is up")
        return f"it answers with HTTP status {status[1]}, so {advice}"
    if "connection" in remarks.lower():
        return "the connection fails, so check the host, the port, the login and this machine's network"
    return "it does not take the message, so check the url's token and recipients"
