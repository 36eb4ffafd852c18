"""Decoding of the text files that people type, however their editor saved them."""

from __future__ import annotations

import codecs
from pathlib import Path

from .errors import StationError

# UTF-32 comes first, as its little-endian mark begins like UTF-16's.
_ENCODING_BY_MARK = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_text(path: Path, max_bytes: int = 1_000_000, *, fallback_encoding: str | None = None) -> str:
    """A UTF-8, UTF-16 or UTF-32 file's text, with no byte-order mark and with \\n for every line end.

    Anything else is an error, unless the caller uses only the file's ASCII and names a fallback.
    """
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise StationError(
            f"cannot read {path} ({error.strerror}): check its path and permissions"
        ) from error
    if len(content) > max_bytes:
        raise StationError(
            f"{path} is over the limit of {max_bytes:,} bytes: check that it is the right file"
        )
    try:
        text = content.decode(_encoding_of(content))
    except UnicodeDecodeError as error:
        if fallback_encoding is None:
            line = content.count(b"\n", 0, error.start) + 1
            raise StationError(f"line {line} of {path} is not UTF-8: save the file as UTF-8") from None
        text = content.decode(fallback_encoding, errors="replace")
    if "\0" in text:
        raise StationError(f"{path} is not a text file: save it as plain text in UTF-8")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def _encoding_of(content: bytes) -> str:
    for mark, encoding in _ENCODING_BY_MARK:
        if content.startswith(mark):
            return encoding
    if content[:2].count(0) == 1:  # UTF-16 with no mark, beginning with an ASCII character
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    return "utf-8"
