"""A private CA, and certificates from it."""

import shutil
import subprocess

import pytest


def _create(folder, name, *options):
    if shutil.which("openssl") is None:
        pytest.skip("needs openssl")
    files = folder / f"{name}.crt", folder / f"{name}.key"
    command = [
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "ec",
        "-pkeyopt",
        "ec_paramgen_curve:prime256v1",
        "-nodes",
    ]
    command += ["-subj", f"/CN={name}", "-out", files[0], "-keyout", files[1], *options]
    subprocess.run(command, check=True, capture_output=True)
    return files


def create_ca(folder, name="ca"):
    """The paths of its certificate and key."""
    return _create(folder, name, "-addext", "keyUsage=keyCertSign")


def issue(ca, name):
    extensions = ("-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE")
    return _create(ca[0].parent, name, "-CA", ca[0], "-CAkey", ca[1], *extensions)
