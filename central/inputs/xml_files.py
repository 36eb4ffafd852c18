"""XML files, by way of ObsPy's readers."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ..errors import CentralError


def is_xml(text: str) -> bool:
    return re.match(r"\s*<", text) is not None


def read_xml(path: Path, text: str, format_name: str, read: Callable[[io.BytesIO], Any]) -> Any:
    content = re.sub(r"^\s*<\?xml[^>]*>", "", text).encode()  # its declared encoding no longer holds
    if b"<!DOCTYPE" in content:
        raise CentralError(
            f"{path} has a DOCTYPE, which {format_name} does not use: check that it is the right file"
        )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return read(io.BytesIO(content))
    except Exception as error:  # ObsPy raises the base class too
        raise CentralError(
            f"{path} is not valid {format_name} ({str(error)[:200]}): download or export it again"
        ) from error
