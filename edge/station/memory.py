"""Keeps the station's process small, as it shares a Pi with the Shake's own software."""

from __future__ import annotations

import ctypes
import importlib
import sys
from types import ModuleType
from typing import Any

# These are imported at once, and a running station seldom or never calls them.
_UNUSED_MODULES = (
    "numpy.random",
    "numpy.polynomial",
    "numpy.ma",
    "numpy.fft",
    "numpy.ctypeslib",
    "numpy.core._add_newdocs",
    "numpy._core._add_newdocs",
    "difflib",
    "urllib.request",
)
_M_ARENA_MAX = -8

_libc = ctypes.CDLL(None)


class _DeferredModule(ModuleType):
    """Gives way to the real module at the first use. importlib's LazyLoader does so at `import` already."""

    def __getattr__(self, name: str) -> Any:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(importlib.import_module(self.__name__), name)


def start_small() -> None:
    """Call before numpy and paho are imported."""
    for name in _UNUSED_MODULES:
        sys.modules.setdefault(name, _DeferredModule(name))
    # `import a.b` binds only a, and a module that is in sys.modules already is not added to its package.
    vars(importlib.import_module("urllib")).setdefault("request", sys.modules["urllib.request"])
    if hasattr(_libc, "mallopt"):
        _libc.mallopt(_M_ARENA_MAX, 1)  # a heap for each thread would hold its own free pages


def release_free_memory() -> None:
    """glibc keeps what imports and bursts have freed, unless it is asked to give it back."""
    if hasattr(_libc, "malloc_trim"):
        _libc.malloc_trim(0)
