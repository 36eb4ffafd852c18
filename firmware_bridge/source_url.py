"""The parts of a source's URL, strictly checked."""

from __future__ import annotations

import math
from typing import Sequence
from urllib.parse import parse_qsl, urlsplit

from .errors import SourceError


def host_and_port(url: str, default_port: int) -> tuple[str, int]:
    scheme = url.partition(":")[0]
    problem = f"the address must look like {scheme}://HOST:{default_port}, with a port from 1 to 65535"
    try:
        parts = urlsplit(url)
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        raise SourceError(problem) from None
    if not parts.hostname or port == 0 or parts.path.strip("/") or "@" in parts.netloc:
        raise SourceError(problem)
    return parts.hostname, port or default_port


class UrlOptions:
    """The `name=value` pairs after a URL's question mark."""

    def __init__(self, url: str, names: Sequence[str]) -> None:
        self._values = dict(parse_qsl(url.partition("?")[2], keep_blank_values=True))
        for name in self._values:
            if name not in names:
                known = f"its options are {', '.join(names)}" if names else "it takes none"
                raise SourceError(f"{url.partition(':')[0]}:// has no option {name[:40]!r}: {known}")

    def text(self, name: str, default: str = "") -> str:
        return self._values.get(name, default)

    def number(self, name: str, low: float, high: float) -> float | None:
        if name not in self._values:
            return None
        try:
            value = float(self._values[name])
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise SourceError(f"the source's option {name} must be a number from {low:.10g} to {high:.10g}")
        return value
