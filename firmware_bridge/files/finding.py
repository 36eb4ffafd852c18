"""Turns files, folders, globs and SDS archives into a list of files."""

from __future__ import annotations

import calendar
import glob
import os
import re
from pathlib import Path
from typing import Iterable, Iterator

from ..chunk import NS_PER_S
from .piece import Period, ProblemHandler

_SDS_NAME = re.compile(r"(?:[^.]*\.){4}[A-Z]\.([12]\d{3})\.(\d{3})")
_DAY_S = 86_400
# A day file's first and last records reach into the neighbouring days.
_SDS_OVERHANG_S = 3600


def find_files(paths: Iterable[str | Path], period: Period, on_problem: ProblemHandler) -> list[Path]:
    """Each file once. SDS day files outside the period are left out by their names."""
    files: dict[Path, Path] = {}
    for path in paths:
        found = [file for match in _matches(Path(path)) for file in _files_under(match, on_problem)]
        if not found:
            cause = "holds no files" if Path(path).is_dir() else "matches no file"
            on_problem(f"{path} {cause}: check the path")
        for file in found:
            if _may_overlap(file, period):
                files.setdefault(Path(os.path.realpath(file)), file)
    return list(files.values())


def is_in_sds_archive(path: Path) -> bool:
    return bool(_SDS_NAME.fullmatch(path.name))


def _matches(path: Path) -> list[Path]:
    if path.exists():
        return [path]
    # pathlib cannot expand an absolute pattern.
    return sorted(map(Path, glob.glob(os.path.expanduser(path), recursive=True)))  # noqa: PTH111, PTH207


def _files_under(path: Path, on_problem: ProblemHandler) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    visited = set()  # archives are often joined by links, which may form a loop
    for folder, subfolders, names in os.walk(
        path, followlinks=True, onerror=lambda error: on_problem(f"{error.filename}: {error.strerror}")
    ):
        real_folder = os.path.realpath(folder)
        if real_folder in visited:
            subfolders.clear()
            continue
        visited.add(real_folder)
        subfolders[:] = sorted(name for name in subfolders if not name.startswith("."))
        yield from (Path(folder, name) for name in sorted(names) if not name.startswith("."))


def _may_overlap(file: Path, period: Period) -> bool:
    sds_name = _SDS_NAME.fullmatch(file.name)
    if not sds_name:
        return True
    year, day = map(int, sds_name.groups())
    midnight_s = calendar.timegm((year, 1, day, 0, 0, 0))
    first_s, last_s = midnight_s - _SDS_OVERHANG_S, midnight_s + _DAY_S + _SDS_OVERHANG_S
    return period.overlaps(first_s * NS_PER_S, last_s * NS_PER_S)
