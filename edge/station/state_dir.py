"""One station for each state directory, and a socket there through which `doctor` asks how it is."""

from __future__ import annotations

import contextlib
import fcntl
import os
import socket
from pathlib import Path
from typing import Any, Callable, Iterator

from ..errors import StationError
from ..messages import MAX_MESSAGE_BYTES, decode, encode

_SOCKET_NAME = "health.sock"
_MAX_SOCKET_PATH_BYTES = 100


class StateDir:
    """Locked until `close`, or until the process ends."""

    def __init__(self, path: Path) -> None:
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._lock = os.open(path, os.O_RDONLY)
        except OSError as error:
            raise StationError(
                f"cannot use {path} ({error.strerror}): set a state_dir of this user's"
            ) from error
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._lock)
            raise StationError(
                f"another station is using {path}: stop it, or set another state_dir"
            ) from None
        self._socket_path = path / _SOCKET_NAME
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.setblocking(False)
        self._remove_socket()
        # A full or read-only disk refuses the socket, and picking matters more.
        with contextlib.suppress(OSError), _socket_address(path) as address:
            self._listener.bind(address)
            self._listener.listen()

    def answer(self, report: Callable[[], dict[str, Any]]) -> None:
        """Send the report to whoever is asking, if anyone is."""
        with contextlib.suppress(OSError), self._listener.accept()[0] as asker:
            asker.settimeout(0.1)
            asker.sendall(encode(report()))

    def close(self) -> None:
        self._listener.close()
        self._remove_socket()
        os.close(self._lock)

    def _remove_socket(self) -> None:
        with contextlib.suppress(OSError):
            self._socket_path.unlink()


def ask_running_station(path: Path, timeout_s: float) -> dict[str, Any] | None:
    """The report of the station that uses this directory, or None if none does."""
    try:
        with socket.socket(socket.AF_UNIX) as link, _socket_address(path) as address:
            link.settimeout(timeout_s)
            link.connect(address)
            with link.makefile("rb") as answer:
                return decode(answer.read(MAX_MESSAGE_BYTES))
    except (FileNotFoundError, NotADirectoryError, ConnectionError):
        return None
    except PermissionError as error:
        raise StationError(f"cannot ask the station in {path}: run this as the station's user") from error
    except socket.timeout as error:
        raise StationError(f"the station in {path} does not answer: restart it") from error


@contextlib.contextmanager
def _socket_address(folder: Path) -> Iterator[str]:
    if len(os.fsencode(folder / _SOCKET_NAME)) <= _MAX_SOCKET_PATH_BYTES:
        yield str(folder / _SOCKET_NAME)
        return
    descriptor = os.open(folder, os.O_RDONLY)  # a short name for a deep folder
    try:
        yield f"/proc/self/fd/{descriptor}/{_SOCKET_NAME}"
    finally:
        os.close(descriptor)
