"""A wheel, and an install from a git URL, each run the demo far from the checkout.

pip fetches only the build tools. The declared dependencies, and no others, are linked in from this Python.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from shakepick.models.loader import shipped_names
from support.demo import assert_found_the_earthquake
from support.shared import CHECKOUT

if sys.version_info < (3, 10):
    pytest.skip("the embedded broker needs Python 3.10", allow_module_level=True)

from importlib import metadata

from packaging.requirements import Requirement

pytestmark = pytest.mark.timeout(900)
PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check")
ENVIRONMENT = {
    name: value for name, value in os.environ.items() if not name.startswith(("PYTHONPATH", "GIT_"))
}


def run(*command, cwd):
    done = subprocess.run(command, cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as if it were all committed."""
    if not (CHECKOUT / ".git").exists():
        pytest.skip("needs a git checkout")
    folder = tmp_path_factory.mktemp("repository")
    names = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=CHECKOUT)
    for name in filter(lambda name: (CHECKOUT / name).is_file(), names.split("\0")):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(CHECKOUT / name, folder / name)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false")
    for step in (("init", "-q"), ("add", "."), (*author, "commit", "-qm", "Snapshot")):
        run("git", *step, cwd=folder)
    return folder


def link_dependencies(distribution, site_packages, linked, extras=()):
    for requirement in map(Requirement, distribution.requires or ()):
        applies = not requirement.marker or any(
            requirement.marker.evaluate({"extra": extra}) for extra in ("", *extras)
        )
        if not applies or str(requirement) in linked:
            continue
        linked.add(str(requirement))
        needed = metadata.distribution(requirement.name)
        assert requirement.specifier.contains(needed.version, prereleases=True), requirement
        for name in {file.parts[0] for file in needed.files} - {"..", "__pycache__"}:
            if not (site_packages / name).is_symlink():
                (site_packages / name).symlink_to(needed.locate_file(name))
        link_dependencies(needed, site_packages, linked, requirement.extras)


@pytest.mark.parametrize("kind", ["wheel", "git URL"])
def test_an_install_runs_the_demo_with_every_model_included(repository, tmp_path, kind):
    source = f"git+{repository.as_uri()}"
    if kind == "wheel":
        run(*PIP, "wheel", "--no-deps", "--wheel-dir", tmp_path, repository, cwd=tmp_path)
        (source,) = tmp_path.glob("shakepick-*-py3-none-any.whl")
    root = tmp_path / "venv"
    venv.create(root, symlinks=True)
    run(*PIP, "--python", root / "bin/python", "install", "--no-deps", "--no-compile", source, cwd=tmp_path)
    site_packages = Path(sysconfig.get_path("purelib", "posix_prefix", {"base": root}))
    (installed,) = metadata.distributions(path=[str(site_packages)])
    assert {path.name for path in site_packages.iterdir() if path.suffix != ".dist-info"} == {"shakepick"}
    link_dependencies(installed, site_packages, set())
    assert not (site_packages / "tensorflow").exists()

    assert_found_the_earthquake(run(root / "bin/shakepick", "demo", "--speed", "30", cwd=tmp_path))
    assert (tmp_path / "shakepick-demo.png").stat().st_size > 10_000
    load_all = "from shakepick.models.loader import *; print(*(load_model(n).path for n in shipped_names()))"
    paths = list(map(Path, run(root / "bin/python", "-c", load_all, cwd=tmp_path).split()))
    assert [path.stem for path in paths] == shipped_names()
    assert {path.parent for path in paths} == {site_packages / "shakepick/models"}
