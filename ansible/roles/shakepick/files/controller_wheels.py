"""Prints, as JSON, the two wheels that every host gets from the controller: shakepick's and pip's."""

from __future__ import annotations

import argparse
import hashlib
import json
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

_SOURCES = ("pyproject.toml", "README.md", "LICENSE")
_PACKAGES = ("firmware_bridge", "models", "edge", "convert", "central", "cli")


def _pip(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "pip", *map(str, arguments)], check=True, stdout=sys.stderr)


def _built_wheel(checkout: Path, cache: Path) -> Path:
    """Built once for each state of the source, in a copy: setuptools leaves stale files behind."""
    files = [checkout / name for name in _SOURCES]
    files += sorted(path for package in _PACKAGES for path in (checkout / package).rglob("*"))
    contents = {
        path.relative_to(checkout): path.read_bytes()
        for path in files
        if path.is_file() and "__pycache__" not in path.parts
    }
    folder = cache / _digest({str(path): content for path, content in contents.items()})
    if not folder.exists():
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            for path, content in contents.items():
                Path(scratch, path).parent.mkdir(parents=True, exist_ok=True)
                Path(scratch, path).write_bytes(content)
            _pip("wheel", "--no-deps", "--no-build-isolation", "--no-index", "-w", f"{scratch}/dist", scratch)
            shutil.move(f"{scratch}/dist", folder)
    return next(folder.glob("*.whl"))


def _digest(contents: dict[str, bytes]) -> str:
    listing = sorted((name, hashlib.sha256(content).hexdigest()) for name, content in contents.items())
    return hashlib.sha256(json.dumps(listing).encode()).hexdigest()[:16]


def _code_digest(wheel: Path) -> str:
    """The same for the same code and dependencies, whenever and wherever the wheel was built."""
    with zipfile.ZipFile(wheel) as archive:
        contents = {name: archive.read(name) for name in archive.namelist() if ".dist-info/" not in name}
        metadata = archive.read(next(name for name in archive.namelist() if name.endswith("/METADATA")))
    contents["requires"] = b"".join(line for line in metadata.splitlines() if line.startswith(b"Requires-"))
    return _digest(contents)


def _pip_wheel(version: str, cache: Path, wheel_folder: str) -> Path:
    name = f"pip-{version}-py3-none-any.whl"
    if wheel_folder and Path(wheel_folder, name).expanduser().exists():
        return Path(wheel_folder, name).expanduser().resolve()
    if not (cache / name).exists():
        _pip("download", "--no-deps", "--dest", cache, f"pip=={version}")
    return cache / name


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--source", type=Path, required=True, help="a checkout, or a finished wheel")
    parser.add_argument("--cache", type=Path, required=True)
    parser.add_argument("--pip-version", required=True)
    parser.add_argument("--wheel-folder", default="")
    args = parser.parse_args()
    source = args.source.expanduser().resolve()
    args.cache.mkdir(parents=True, exist_ok=True)
    is_checkout = (source / "pyproject.toml").exists()
    if not is_checkout and not (source.match("shakepick-*.whl") and zipfile.is_zipfile(source)):
        sys.exit(f"{source} is neither shakepick's checkout nor its wheel: check shakepick_wheel")
    try:
        wheel = _built_wheel(source, args.cache) if is_checkout else source
        pip = _pip_wheel(args.pip_version, args.cache, args.wheel_folder)
    except subprocess.CalledProcessError:
        sys.exit(
            "pip failed (see above): install ansible/requirements.txt, and check the controller's internet"
        )
    version = wheel.name.split("-")[1]
    print(
        json.dumps({"wheel": str(wheel), "pip": str(pip), "version": version, "digest": _code_digest(wheel)})
    )


if __name__ == "__main__":
    main()
