"""The folders of wheels that stand in for the hosts' package indexes."""

import runpy
import sys

from packaging.requirements import Requirement

from support.shared import CHECKOUT

from .cache import cached_folder, run

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

PIP_CONF = "[global]\nno-index = true\nfind-links = /srv/wheels\n"
# Buster's pip, and what install.sh fetches with it.
_TOOLS = (["pip==18.1"], ["pip==24.0", "setuptools==68.0.0", "wheel==0.42.0"])


def station_requirements(python, architecture):
    plugin = runpy.run_path(str(CHECKOUT / "ansible/roles/station/filter_plugins/station_platforms.py"))
    return plugin["platform"]({"python": python, "architecture": architecture})["requirements"]


def wheel_folder(python, platforms, requirements):
    def download(folder):
        pip = (sys.executable, "-m", "pip", "download", "--no-deps", "--only-binary=:all:", "--dest", folder)
        for wanted in (*_TOOLS, requirements):
            run(*pip, f"--python-version={python}", *(f"--platform={each}" for each in platforms), *wanted)

    return cached_folder("shake-wheels", (python, platforms, requirements, _TOOLS), download)


def central_folder(python):
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    listed = map(Requirement, project["dependencies"] + project["optional-dependencies"]["central"])
    wanted = [
        f"{each.name}{each.specifier}"
        for each in listed
        if not each.marker or each.marker.evaluate({"python_version": python})
    ]

    def download(folder):
        pip = (sys.executable, "-m", "pip", "download", f"--python-version={python}", "--dest", folder)
        run(*pip, "--only-binary=:all:", *wanted)

    return cached_folder("central-wheels", (python, wanted), download)


def old_pip_script(python):
    """Makes pip 18.1 the one that root's Python finds."""
    return f"{python} -m zipfile -e /srv/wheels/pip-18.1-*.whl $({python} -m site --user-site || true)"
