"""Metadata as spreadsheets save it, read a line at a time: such a file may hold millions of rows."""

from __future__ import annotations

import codecs
import csv
import itertools
import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from ..errors import ConvertError

_SEPARATORS = ",;\t|"
_HEADER_SEARCH_LINES = 50
_EMPTY_CELLS = frozenset(("", "nan", "na", "n/a", "#n/a", "none", "null"))
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[,.]\d{3}")
_DECIMAL_COMMA = re.compile(r"[+-]?[\d.]+,\d+")


class Row(dict[str, str]):
    """The cells that are not empty, by column name in lower case with underscores."""

    separator: str

    def number(self, column: str) -> float:
        text = self[column]
        plain = "".join(text.split())
        if "," in plain and "." in plain:  # the last of them is the decimal mark
            plain = plain.replace(min(",.", key=plain.rfind), "")
        elif _MAY_BE_THOUSANDS.fullmatch(plain):
            if "," in plain and self.separator != ";":
                raise ValueError(f"the comma in {column} {text!r} may mark decimals or thousands: remove it")
            if self.separator == ";" and any(map(_DECIMAL_COMMA.fullmatch, self.values())):
                plain = plain.replace(".", "")
        try:
            value = float(plain.replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise ValueError(f"{column} is {text[:40]!r}: give a number, or leave it empty")
        return value


def read_rows(path: Path, key_column: str) -> Iterator[tuple[int, Row]]:
    """Rows and their line numbers. The header is the first line that names `key_column`."""
    with path.open("rb") as raw:
        is_utf16 = raw.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    with path.open(encoding="utf-16" if is_utf16 else "utf-8-sig", errors="replace", newline="") as file:
        header_line, separator, columns = _find_header(path, file, key_column)
        reader = csv.reader(file, delimiter=separator)
        try:
            for cells in reader:
                line = header_line + reader.line_num
                if any(map(str.strip, cells[len(columns) :])):
                    raise ConvertError(
                        f"{path}, line {line}: {len(cells)} values stand under {len(columns)} headings: "
                        f"put quotes around any value that contains {separator!r}"
                    )
                pairs = zip(columns, map(str.strip, cells), strict=False)
                row = Row((column, cell) for column, cell in pairs if cell.lower() not in _EMPTY_CELLS)
                row.separator = separator
                if row:
                    yield line, row
        except csv.Error as error:
            raise ConvertError(f"{path}, line {header_line + reader.line_num}: not CSV ({error})") from error


def _find_header(path: Path, file: TextIO, key_column: str) -> tuple[int, str, list[str]]:
    for line, text in enumerate(itertools.islice(file, _HEADER_SEARCH_LINES), 1):
        separator = max(_SEPARATORS, key=text.count)
        columns = ["_".join(re.findall("[a-z0-9]+", name.lower())) for name in text.split(separator)]
        if key_column in columns:
            return line, separator, columns
    raise ConvertError(
        f"{path} has no header line with the column {key_column}: check that it is the metadata"
    )
