"""What the folders may import, that an install leaves none of them out, and what it needs on each system."""

import ast
import sys

import pytest
from packaging.requirements import Requirement

from support.shared import CHECKOUT

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

PROJECT = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())
MAY_IMPORT = {
    "firmware_bridge": set(),
    "models": set(),
    "edge": {"firmware_bridge", "models"},
    "convert": {"edge", "models", "firmware_bridge"},
    "central": {"edge", "firmware_bridge"},
    "cli": {"firmware_bridge", "models", "edge", "convert", "central"},
}


def sources(folder):
    return [path.relative_to(CHECKOUT) for path in (CHECKOUT / folder).rglob("*.py")]


def test_every_package_is_installed():
    listed = PROJECT["tool"]["setuptools"]["packages"]
    found = {".".join(("shakepick", *path.parent.parts)) for folder in MAY_IMPORT for path in sources(folder)}
    assert found <= set(listed)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    imported = {
        (node.module or node.names[0].name).split(".")[0]
        for path in sources(folder)
        for node in ast.walk(ast.parse((CHECKOUT / path).read_text()))
        if isinstance(node, ast.ImportFrom) and node.level == len(path.parts)
    }
    assert imported - {folder} <= MAY_IMPORT[folder]


@pytest.mark.parametrize(
    ("system", "machine", "python", "compiled"),
    [
        ("linux", "armv7l", "3.7", "tflite-runtime"),
        ("linux", "armv7l", "3.11", "tflite-runtime"),
        ("linux", "armv8l", "3.11", "tflite-runtime"),
        ("linux", "aarch64", "3.11", "tflite-runtime"),  # also 32-bit Bookworm on a 64-bit kernel
        ("linux", "aarch64", "3.13", "ai-edge-litert pymseed"),
        ("linux", "x86_64", "3.9", "tflite-runtime"),
        ("linux", "x86_64", "3.11", "ai-edge-litert pymseed"),
        ("win32", "AMD64", "3.12", "ai-edge-litert pymseed"),
        ("darwin", "arm64", "3.11", "ai-edge-litert pymseed"),
    ],
)
def test_a_system_needs_only_what_has_a_wheel_there(system, machine, python, compiled):
    markers = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    requirements = map(Requirement, PROJECT["project"]["dependencies"])
    needed = [each for each in requirements if not each.marker or each.marker.evaluate(markers)]
    assert {each.name for each in needed} & {"tflite-runtime", "ai-edge-litert", "pymseed"} == set(
        compiled.split()
    )
    allows_numpy_2 = all("2.0" in each.specifier for each in needed if each.name == "numpy")
    assert allows_numpy_2 == ("tflite-runtime" not in compiled)
