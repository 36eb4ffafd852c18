"""What the folders may import, and that an install leaves none of them out."""

import ast
import sys

import pytest

from support.shared import CHECKOUT

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

MAY_IMPORT = {
    "firmware_bridge": set(),
    "models": set(),
    "edge": {"firmware_bridge", "models"},
    "convert": {"edge", "models", "firmware_bridge"},
    "central": {"edge"},
    "cli": {"firmware_bridge", "models", "edge", "convert", "central"},
}


def sources(folder):
    return [path.relative_to(CHECKOUT) for path in (CHECKOUT / folder).rglob("*.py")]


def test_every_package_is_installed():
    listed = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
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
