"""Passwords that follow from the fleet's one secret, and fingerprints of what is deployed."""

from __future__ import annotations

import base64
import hashlib
import hmac
import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

_MOSQUITTO_ITERATIONS = 101  # as mosquitto_passwd writes; early 2.0 releases read no other count


def password(secret: str, user: str) -> str:
    """A station's password says nothing of the secret, or of any other password."""
    return hmac.new(str(secret).encode(), f"password {user}".encode(), "sha256").hexdigest()[:40]


def station_password(station: Mapping[str, Any], secret: str) -> str:
    return str(station.get("station_password") or password(secret, station["station_id"]))


def mosquitto_hash(plain: str, user: str, secret: str) -> str:
    """The salt is fixed for each user, so that the password file changes only when a password does."""
    salt = hmac.digest(str(secret).encode(), f"salt {user}".encode(), "sha256")[:12]
    key = hashlib.pbkdf2_hmac("sha512", str(plain).encode(), salt, _MOSQUITTO_ITERATIONS)
    return f"$7${_MOSQUITTO_ITERATIONS}${base64.b64encode(salt).decode()}${base64.b64encode(key).decode()}"


def fingerprint(values: Any, paths: Iterable[str] = ()) -> str:
    digest = hashlib.sha256(json.dumps(values, sort_keys=True, default=str).encode())
    for path in paths:
        digest.update(hashlib.sha256(Path(path).expanduser().read_bytes()).digest())
    return digest.hexdigest()[:10]


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        functions = (password, station_password, mosquitto_hash, fingerprint)
        return {f"shakepick_{function.__name__}": function for function in functions}
