"""The operator's machine: Ansible in an environment of its own, and a copy of the checkout to deploy."""

import os
import re
import shutil
import sys
from dataclasses import dataclass

from support.shared import CHECKOUT

from .cache import cached_folder, require, run

_DEPLOYED = ("ansible", "central", "cli", "convert", "edge", "firmware_bridge", "models")


def ansible_tools():
    """The folder with ansible-playbook and ansible-lint."""
    require((3, 10) <= sys.version_info < (3, 13), "Python 3.10 to 3.12, as ansible-core 2.17 does")

    def install(folder):
        run(sys.executable, "-m", "venv", folder)
        run(folder / "bin/pip", "install", "--no-compile", "-r", CHECKOUT / "ansible/requirements-lint.txt")

    requirements = [path.read_text() for path in sorted(CHECKOUT.glob("ansible/requirements*.txt"))]
    return cached_folder("ansible", (sys.version, requirements), install) / "bin"


def copy_checkout(folder):
    for name in _DEPLOYED:
        shutil.copytree(CHECKOUT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE", "install.sh"):
        shutil.copy(CHECKOUT / name, folder)


@dataclass
class Outcome:
    status: int
    output: str

    def recap(self, counter):
        """By host: ok, changed, unreachable or failed."""
        counts = re.findall(rf"^(\S+) +: (?=ok=).*?\b{counter}=(\d+)", self.output, re.MULTILINE)
        return {host: int(count) for host, count in counts}

    def says(self, text):
        return text in " ".join(self.output.split())


class Controller:
    def __init__(self, folder):
        self.folder = folder
        self.checkout = folder / "checkout"
        self.inventory = folder / "inventory"
        self.inventory.mkdir(parents=True)
        copy_checkout(self.checkout)
        self.environment = {
            "PATH": f"{ansible_tools()}:{os.environ['PATH']}",
            "LC_ALL": "C.UTF-8",
            "ANSIBLE_HOME": str(folder / "home"),
            "ANSIBLE_REMOTE_TEMP": "/tmp",
            "ANSIBLE_NOCOLOR": "1",
        }

    def tool(self, *command, check=True):
        """Run in ansible/, as the manual says."""
        environment = {**os.environ, **self.environment}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # Ansible is installed uncompiled
        result = run(*command, check=False, cwd=self.checkout / "ansible", env=environment)
        outcome = Outcome(result.returncode, result.stdout + result.stderr)
        print(outcome.output)  # pytest shows it if the test fails
        assert not (check and outcome.status), outcome.output[-4000:]
        return outcome

    def play(self, playbook, *arguments, check=True):
        return self.tool("ansible-playbook", "--inventory", self.inventory, playbook, *arguments, check=check)
