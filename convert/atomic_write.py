"""Writing files so that a failure leaves the old ones as they were."""

from __future__ import annotations

import contextlib
import errno
import os
from pathlib import Path

from .errors import ConvertError


def write_atomically(contents: dict[Path, bytes]) -> None:
    """No file is replaced until all of them are safely on disk."""
    drafts: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            if path.is_dir():
                raise IsADirectoryError(errno.EISDIR, "it is a folder")
            path.parent.mkdir(parents=True, exist_ok=True)
            drafts[path] = path.with_name(f".{path.name}.{os.getpid()}.part")
            with drafts[path].open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise ConvertError(f"cannot write {path} ({error.strerror}): choose another place") from error
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()
