"""The container of solution files and checkpoints: a ZIP of one JSON header and NumPy arrays."""

import json
import math
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.lib import format as npy
from pydantic import TypeAdapter, ValidationError

from tisp.errors import GameError
from tisp.model.checks import check_whole
from tisp.storage.atomic import replacing

HEADER = "tisp.json"
MAX_HEADER = 256 * 2**20
MAX_UNPACKED = (
    20  # members are stored, but a file zipped anew may unpack to this many times its size
)
_PACKINGS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # the others unpack without a bound


def write_archive(
    path: str | os.PathLike[str],
    kind: str,
    version: int,
    header: dict[str, Any],
    arrays: dict[str, np.ndarray],
) -> None:
    """Write the file under a temporary name, then rename it."""
    with replacing(path) as file, zipfile.ZipFile(file, "w") as archive:
        text = json.dumps({"format": f"tisp {kind}", "version": version, **header})
        archive.writestr(zipfile.ZipInfo(HEADER), text)
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                npy.write_array(member, np.asarray(array, order="C"), (1, 0), allow_pickle=False)


@contextmanager
def read_archive(
    path: str | os.PathLike[str], kind: str, version: int
) -> Iterator[tuple[dict[str, Any], dict[str, np.ndarray]]]:
    """The header and the arrays. A fault met while the block uses them is blamed on the file."""
    try:
        with Path(path).open("rb") as file:
            ours = HEADER.encode() in file.read(30 + len(HEADER))
            if not zipfile.is_zipfile(file):
                raise _Refused("the file is truncated" if ours else f"not a tisp {kind}")
            with zipfile.ZipFile(file) as archive:
                header = _header(archive, kind, version, os.fstat(file.fileno()).st_size)
                members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
                arrays = {info.filename[:-4]: _array(archive, info) for info in members}
        yield header, arrays
    except _Refused as refusal:
        raise GameError(f"{path}: {refusal}") from None
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise GameError(f"{path}: cannot read the file: {error.strerror}") from None
    except KeyError as error:
        raise GameError(f"{path}: the file is damaged: {error} is missing") from None
    except _DAMAGE as error:
        raise GameError(f"{path}: the file is damaged: {str(error)[:200]}") from None


class _Refused(Exception):
    """The file is whole, or plainly cut short, but not one that this version reads."""


_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ArithmeticError),
    *(ValueError, TypeError, IndexError, AttributeError, SyntaxError, TokenError),
)


def _header(archive: zipfile.ZipFile, kind: str, version: int, size: int) -> dict[str, Any]:
    if HEADER not in archive.namelist():
        raise _Refused(f"not a tisp {kind}")
    unpacked = sum(info.file_size for info in archive.infolist())
    if unpacked > max(MAX_UNPACKED * size, 2**26) or archive.getinfo(HEADER).file_size > MAX_HEADER:
        raise _Refused(f"it claims to unpack to {unpacked:,} bytes, which is past the limit")
    if any(info.compress_type not in _PACKINGS for info in archive.infolist()):
        raise ValueError("a member is packed in an unknown way")
    header = json.loads(archive.read(HEADER))
    if header["format"] != f"tisp {kind}":
        raise _Refused(f"not a tisp {kind}, but a {header['format']!r}")
    if check_whole("version", header["version"], 1, 10**6) > version:
        found = f"its format version is {header['version']}, and this tisp reads up to {version}"
        raise _Refused(f"written by a newer tisp: {found}")
    return dict(header)


def _array(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> np.ndarray:
    """NumPy allocates what a header claims, so first hold that against the member's size."""
    with archive.open(info) as member:
        npy.read_magic(member)
        shape, _, dtype = npy.read_array_header_1_0(member)
        if dtype.kind not in "fiub" or math.prod(shape) * dtype.itemsize > info.file_size:
            raise ValueError(f"{info.filename} is not an array of numbers of its stated size")
        member.seek(0)
        array = npy.read_array(member, allow_pickle=False)
        member.read()  # reaching the end checks the checksum
        return array


def dump_fields(schema: type, source: Mapping[str, Any]) -> dict[str, Any]:
    """The fields that the schema names."""
    record = schema(**{name: source[name] for name in schema.__annotations__})
    return dict(TypeAdapter(schema).dump_python(record, mode="json"))


def load_fields(schema: type, data: object) -> dict[str, Any]:
    """The inverse of `dump_fields`. Raises ValueError, naming the first field that does not fit."""
    try:
        return dict(vars(TypeAdapter(schema).validate_python(data)))
    except ValidationError as error:
        first = error.errors()[0]
        raise ValueError(f"{'.'.join(map(str, first['loc']))}: {first['msg']}") from None
