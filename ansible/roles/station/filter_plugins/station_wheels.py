"""Which wheels fit a station, worked out on the controller."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from packaging.requirements import Requirement
from packaging.tags import compatible_tags, cpython_tags
from packaging.utils import InvalidWheelFilename, canonicalize_name, parse_wheel_filename

_OLDEST_GLIBC_MINOR = 5


def wheel_tags(host: Mapping[str, Any], machine: str) -> dict[str, Any]:
    glibc_minor = int(host["glibc"].split(".")[1])
    systems = [f"manylinux_2_{minor}" for minor in range(glibc_minor, _OLDEST_GLIBC_MINOR - 1, -1)]
    systems += ["manylinux2014", "manylinux2010", "manylinux1", "linux"]
    return {"python": host["python"], "platforms": [f"{system}_{machine}" for system in systems]}


def find_wheels(requirements: Sequence[str], folder: str, tags: Mapping[str, Any]) -> dict[str, list[str]]:
    """The folder's best wheel for each requirement, and the requirements that have none."""
    python = tuple(map(int, tags["python"].split(".")))
    abi = f"cp{python[0]}{python[1]}{'m' if python < (3, 8) else ''}"
    fitting = [
        *cpython_tags(python, [abi], tags["platforms"]),
        *compatible_tags(python, None, tags["platforms"]),
    ]
    rank_by_tag = {tag: rank for rank, tag in enumerate(fitting)}
    found: dict[str, list[str]] = {"paths": [], "missing": []}
    for text in requirements:
        requirement = Requirement(text)
        ranked = []
        for path in Path(folder).glob("*.whl"):
            try:
                name, version, _, wheel_has = parse_wheel_filename(path.name)
            except InvalidWheelFilename:
                continue
            if name == canonicalize_name(requirement.name) and version in requirement.specifier:
                ranked += [(rank_by_tag[tag], str(path)) for tag in wheel_has if tag in rank_by_tag]
        if ranked:
            found["paths"].append(min(ranked)[1])
        else:
            found["missing"].append(text)
    return found


class FilterModule:
    def filters(self) -> dict[str, Callable[..., Any]]:
        return {"station_wheel_tags": wheel_tags, "station_find_wheels": find_wheels}
