"""Writing a file so that an interruption leaves the old one whole."""

import errno
import os
import shutil
import stat
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from tisp.errors import GameError


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A temporary file, whose content `path` gets once the block ends without an error.

    A file keeps its mode and owner. A link is followed, and a pipe or a device is written to.
    """
    with _naming(path):
        file = _file_behind(Path(path))
        with _copied_to(Path(path)) if file is None else _renamed_to(file) as temporary:
            yield temporary


def check_writable(path: Path) -> None:
    """Refuse a path before the work that would be lost on it."""
    with _naming(path):
        _file_behind(path)


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise GameError(f"{path}: cannot write the file: {error.strerror or error}") from None


def _file_behind(path: Path) -> Path | None:
    """The ordinary file, old or new, that a path leads to. Raises if it may not be written."""
    file = Path(os.path.realpath(path))
    with suppress(FileNotFoundError, NotADirectoryError):
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            raise OSError(errno.EISDIR, "it is a folder")
        if not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, "it is read-only")
        if not (stat.S_ISREG(mode) and file.exists()):
            return None
    folder = file.parent if path.is_symlink() else path.parent
    if not folder.is_dir():
        raise OSError(errno.ENOENT, f"there is no folder {folder}")
    if not os.access(folder, os.W_OK):
        raise OSError(errno.EACCES, f"the folder {folder} is read-only")
    return file


@contextmanager
def _renamed_to(target: Path) -> Iterator[BinaryIO]:
    temporary = target.parent / f".{uuid.uuid4().hex}.tmp"
    try:
        with temporary.open("wb") as file:
            if target.exists():
                _copy_permissions(target, temporary)
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _copy_permissions(old: Path, new: Path) -> None:
    """As far as this user and this file system allow."""
    status = old.stat()
    for owner in (-1, status.st_uid) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(new, owner, status.st_gid)
    with suppress(OSError):
        new.chmod(stat.S_IMODE(status.st_mode))


@contextmanager
def _copied_to(stream: Path) -> Iterator[BinaryIO]:
    with tempfile.TemporaryFile() as file:
        yield file
        file.seek(0)
        with stream.open("wb") as opened:
            shutil.copyfileobj(file, opened)
