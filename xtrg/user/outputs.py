"""Check output paths before any work is done."""

import os
import tempfile
from pathlib import Path

from xtrg.errors import InputError

PLOT_SUFFIXES = (".png", ".pdf", ".svg")


def writable(path: str | Path) -> Path:
    """The real path behind `path`, if a file can be written there."""
    target = Path(os.path.realpath(os.path.expanduser(path)))
    try:
        if target.is_dir() or os.fspath(path).endswith(os.sep):
            raise InputError(f"cannot write {path}: it is a directory")
        if os.path.exists(path) and not target.is_file():
            raise InputError(f"cannot write {path}: it is not a regular file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        # The name is as long as that of a checkpoint being written.
        with tempfile.NamedTemporaryFile(dir=target.parent, prefix=f".{target.name}.{'x' * 40}"):
            return target
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
