"""The `shakepick` command. Only the chosen subcommand's module is imported."""

from __future__ import annotations

import argparse
import importlib
import logging
import os
import sys
from typing import Sequence

from ..central.errors import CentralError
from ..convert.errors import ConvertError
from ..edge.errors import StationError
from ..edge.version import VERSION
from ..firmware_bridge.errors import SourceError
from ..models.errors import ModelError

# Each names a module of this package with `add_arguments(parser)` and `run(args) -> int`.
COMMANDS = {
    "demo": "send a real earthquake through the whole chain",
    "run": "the station service: samples in, picks out over MQTT",
    "scan": "pick files, folders and SDS archives",
    "replay": "play a recording as a Shake would send it",
    "listen": "print picks as they arrive",
    "doctor": "check a station, and say how to fix each failure",
    "calibrate": "fit thresholds to a station's own noise",
    "models": "list the shipped models",
    "train": "train or fine-tune a model",
    "convert": "quantize weights to an int8 model with a card",
    "evaluate": "score a model on labelled data",
    "central": "the locator service and its web page",
    "alert-test": "send a test alert to each URL of an alerts file",
    "locate": "locate the earthquakes in a pick file",
    "export": "write the locator's catalogue as files",
}
EXTRA_BY_MODULE = {
    **dict.fromkeys(("tensorflow", "keras", "h5py"), "convert"),
    **dict.fromkeys(("pyproj", "flask", "waitress", "apprise"), "central"),
}
# They lock folders, ask the kernel about its clock, or start services.
LINUX_COMMANDS = ("demo", "run", "doctor", "central")
POSIX_MODULES = ("fcntl", "termios", "tty", "pty", "pwd", "grp", "resource")
NEEDS_LINUX = "this command needs Linux: on Windows, use WSL. scan, locate, export and listen work without it"
USER_ERRORS = (SourceError, ModelError, StationError, ConvertError, CentralError, OSError)


def _parse(argv: Sequence[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="shakepick", description="Pick and locate earthquakes.")
    parser.add_argument("--version", action="version", version=f"shakepick {VERSION}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if argv and argv[0] == name:
            if name in LINUX_COMMANDS and sys.platform == "win32":
                raise StationError(NEEDS_LINUX)
            module = importlib.import_module(f"{__package__}.{name.replace('-', '_')}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser.parse_args(argv)


def _log_to_stderr() -> None:
    logging.basicConfig(level=logging.WARNING, format="%(levelname)s: %(message)s")
    logging.getLogger("shakepick").setLevel(logging.INFO)


def main(argv: Sequence[str] | None = None) -> int:
    # The picker's matrices are small: BLAS threads would only spin and take memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("TF_CPP_MIN_LOG_LEVEL", "3")
    _log_to_stderr()
    try:
        args = _parse(sys.argv[1:] if argv is None else argv)
        return args.run(args)
    except BrokenPipeError:
        # The reader left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except USER_ERRORS as error:
        problem = str(error)
    except ModuleNotFoundError as error:
        extra = EXTRA_BY_MODULE.get(error.name or "")
        if error.name in POSIX_MODULES:
            problem = NEEDS_LINUX
        elif extra:
            problem = f"this command needs {error.name}: run `pip install '.[{extra}]'` in shakepick's source"
        else:
            raise
    except KeyboardInterrupt:
        return 130
    print(f"shakepick: error: {problem}", file=sys.stderr)
    return 1
