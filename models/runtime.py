"""Finding a TFLite runtime that works: LiteRT where it has a wheel, else tflite-runtime."""

from __future__ import annotations

import importlib
import importlib.util
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from .errors import ModelError

_PACKAGES = {"ai_edge_litert": "ai-edge-litert", "tflite_runtime": "tflite-runtime"}


@dataclass(frozen=True)
class Runtime:
    name: str
    version: str
    interpreter_class: Any


def _import(package: str) -> Runtime:
    name = _PACKAGES[package]
    # Checked before the import, which would succeed and then crash in the first inference.
    if package == "tflite_runtime" and not np.__version__.startswith("1."):
        raise ModelError(f"{name} cannot work with numpy {np.__version__}: run `pip install 'numpy<2'`")
    try:
        interpreter = importlib.import_module(f"{package}.interpreter")
    except (ImportError, OSError, AttributeError, SystemError) as error:
        raise ModelError(
            f"{name} is installed but does not import ({error}): install the version for this system, which "
            "is tflite-runtime 2.11.0 on Buster, 2.13.0 on Bullseye and 2.14.0 on 32-bit Bookworm, "
            "and ai-edge-litert elsewhere"
        ) from error
    version = getattr(importlib.import_module(package), "__version__", "unknown")
    return Runtime(name, version, interpreter.Interpreter)


@lru_cache(maxsize=1)
def load_runtime() -> Runtime:
    problems = []
    for package in _PACKAGES:
        if importlib.util.find_spec(package):
            try:
                return _import(package)
            except ModelError as error:
                problems.append(str(error))
    raise ModelError(
        "; ".join(problems)
        or "no TFLite runtime is installed: run `pip install ai-edge-litert` or, on 32-bit ARM or "
        "Python below 3.10, `pip install tflite-runtime 'numpy<2'`"
    )
