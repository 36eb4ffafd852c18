"""The Ansible roles' scripts, variables and templates, for a machine that has no Ansible."""

from __future__ import annotations

import re
import runpy
import subprocess
import textwrap
from pathlib import Path
from typing import Any, Mapping

CHECKOUT = Path(__file__).resolve().parents[2]
SCRIPTS = CHECKOUT / "ansible/roles/shakepick/files"

_ROLES = CHECKOUT / "ansible/roles"
_VARIABLE = re.compile(r"^(\w+): (.*)\n((?:  .*\n)*)", re.MULTILINE)
_PLACEHOLDER = re.compile(r"{{ (\w+) }}")


class InstallError(Exception):
    """Its message names the cause and the fix."""


def run(*command: object, failure: str, capture: bool = False) -> str:
    done = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE if capture else None, text=True)
    if done.returncode:
        raise InstallError(failure)
    return done.stdout


def plugin(role: str, name: str) -> dict[str, Any]:
    return runpy.run_path(str(_ROLES / role / "filter_plugins" / f"{name}.py"))


def read_variables() -> dict[str, str]:
    """As text. This knows just enough YAML for the plain values and blocks that the templates use."""
    files = ("shakepick/defaults", "shakepick/vars", "station/defaults")
    text = "".join((_ROLES / name / "main.yml").read_text() for name in files)
    return {
        name: textwrap.dedent(block).strip() if block else value.strip('"')
        for name, value, block in _VARIABLE.findall(text)
    }


def expand(text: str, variables: Mapping[str, str]) -> str:
    return _PLACEHOLDER.sub(lambda match: expand(variables[match[1]], variables), text)


def render(template: str, variables: Mapping[str, str]) -> str:
    """One of the station's templates, which must hold nothing but `{{ name }}`."""
    return expand((_ROLES / "station/templates" / template).read_text(), variables)
