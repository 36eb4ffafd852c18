"""CSV as spreadsheets and people write it: any usual separator, a title above the header, loose names."""

from __future__ import annotations

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...edge.errors import StationError
from ...edge.text_files import read_text
from ..errors import CentralError

_SEPARATORS = (",", ";", "\t", "|", " ")
_HEADER_SEARCH_LINES = 50
_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "none", "null"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII | re.IGNORECASE)
_REMARK = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$)|```")  # but #DIV/0! is a spreadsheet's failed value
_USUAL_UNITS = {"", "deg", "degrees", "m", "km", "kms", "s", "utc"}
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.ASCII)


@dataclass(frozen=True)
class Row:
    path: Path
    line: int
    cells: Mapping[str, str]  # by the column's proper name; only the columns that the file has
    separator: str
    headings: Mapping[str, str] = field(default_factory=dict)  # as the file spells them, by proper name
    other_cells: Sequence[tuple[str, str]] = ()  # with the headings that were not recognised

    def error(self, problem: str) -> CentralError:
        return CentralError(f"line {self.line} of {self.path}: {problem}")

    def text(self, column: str) -> str:
        """Empty where the value is missing."""
        text = self.cells.get(column, "")
        return "" if text.lower() in _MISSING else text

    def number(self, column: str, low: float, high: float, unit: str = "") -> float:
        value = self.optional_number(column, low, high, unit)
        if value is None:
            raise self.error(f"{column} is empty: fill it in, or remove the line")
        return value

    def optional_number(self, column: str, low: float, high: float, unit: str = "") -> float | None:
        text = self.text(column)
        if not text:
            return None
        plain = text.removesuffix(unit).replace("\N{MINUS SIGN}", "-").replace(" ", "").replace("'", "")
        if "," in plain and "." in plain:  # the last of them is the decimal mark
            plain = plain.replace("," if plain.rfind(".") > plain.rfind(",") else ".", "")
        elif _GROUPED.fullmatch(plain) and low <= float(plain.replace(",", "")) <= high:
            if self.separator == ",":
                plain = plain.replace(",", "")
            elif self.separator != ";":
                raise self.error(f"the comma in {column} {text!r} may mark decimals or thousands: remove it")
        plain = plain.replace(",", ".")
        if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
            raise self.error(f"{column} is {text[:40]!r}: write a plain number, like 12.5")
        if not low <= float(plain) <= high:
            raise self.error(f"{column} is {text[:40]}, but must be from {low:g} to {high:g} {unit}".rstrip())
        return float(plain)


def read_file(path: Path, max_bytes: int) -> str:
    """Only codes and numbers are used, so text in a legacy code page does no harm."""
    try:
        return read_text(path, max_bytes, fallback_encoding="cp1252")
    except StationError as error:
        raise CentralError(str(error)) from error


def read_rows(
    path: Path, text: str, names: Mapping[str, Sequence[str]], required: Sequence[str], example: str
) -> Iterator[Row]:
    """`names` gives each column's spellings, in lower case with letters and digits only, the best first."""
    separator, header_line, header = _find_header(path, text, names, required, example)
    positions = _positions(header, names)
    for column, position in positions.items():
        if [_key(cell) for cell in header].count(_key(header[position])) > 1:
            raise CentralError(f"line {header_line} of {path} has two columns for {column}: remove one")
    headings = {column: header[at] for column, at in positions.items()}
    others = [at for at in range(len(header)) if at not in positions.values()]
    reader = _reader(text, separator)
    try:
        for cells in reader:
            line = reader.line_num  # type: ignore[attr-defined]
            cells = [clean(cell) for cell in cells]
            if line <= header_line or not any(cells) or _REMARK.match(cells[0]) or cells == header:
                continue
            if line == header_line + 1 and all(_key(cell) in _USUAL_UNITS for cell in cells):
                continue
            values = {column: cells[at] if at < len(cells) else "" for column, at in positions.items()}
            other_cells = [(header[at], cells[at]) for at in others if at < len(cells)]
            row = Row(path, line, values, separator, headings, other_cells)
            if any(cells[len(header) :]):
                raise row.error(
                    f"it has {len(cells)} values under {len(header)} headings: "
                    f"put quotes around any value that contains {separator!r}"
                )
            yield row
    except csv.Error as error:
        raise CentralError(f"{path} is not valid CSV ({error}): check its quotation marks") from error


def has_header(text: str, names: Mapping[str, Sequence[str]], required: Sequence[str]) -> bool:
    try:
        _find_header(Path(), text, names, required, "")
    except CentralError:
        return False
    return True


def _find_header(
    path: Path, text: str, names: Mapping[str, Sequence[str]], required: Sequence[str], example: str
) -> tuple[str, int, list[str]]:
    best: Sequence[str] = required
    lines = text.split("\n", _HEADER_SEARCH_LINES)[:_HEADER_SEARCH_LINES]
    for number, line in enumerate(lines, 1):
        for separator in _SEPARATORS:
            header = [clean(cell) for cell in next(_reader(line[:10_000], separator), [])]
            missing = [column for column in required if column not in _positions(header, names)]
            if not missing:
                if separator == " " and line.lstrip().startswith("#"):
                    header = _without_remark(header, names, lines[number:])
                return separator, number, header
            best = min(best, missing, key=len)
    problem = f"has no column for {' or '.join(best)}" if text.strip() else "is empty"
    raise CentralError(f"{path} {problem}: it needs a header line like {example}")


def _without_remark(header: list[str], names: Mapping[str, Sequence[str]], below: Sequence[str]) -> list[str]:
    """In `# station lat lon`, the first word heads no column, unless the rows are wide enough for it."""
    first_row = next((line.split() for line in below if line.strip() and not _REMARK.match(line.strip())), [])
    surplus = min(len(header) - len(first_row), *_positions(header, names).values())
    return header[max(surplus, 0) :]


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    tidy: Callable[[str], str] = (lambda line: " ".join(line.split())) if separator == " " else str
    return csv.reader(map(tidy, io.StringIO(text)), delimiter=separator, skipinitialspace=True)


def _positions(header: Sequence[str], names: Mapping[str, Sequence[str]]) -> dict[str, int]:
    keys = [_key(cell) for cell in header]
    found = {column: [keys.index(name) for name in each if name in keys] for column, each in names.items()}
    return {column: positions[0] for column, positions in found.items() if positions}


def _key(heading: str) -> str:
    return re.sub("[^a-z0-9]", "", heading.lower())


def clean(cell: str) -> str:
    """Without the invisible characters and quoting that spreadsheets and web pages add."""
    if not cell.isascii():
        cell = "".join(
            each for each in unicodedata.normalize("NFKC", cell) if unicodedata.category(each) != "Cf"
        )
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"'):  # how spreadsheets keep leading zeros
        return cell[2:-1]
    return cell.removeprefix("'")
