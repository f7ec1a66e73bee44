"""Read the bytes of a user's file, unpacked if need be, within stated limits."""

import bz2
import gzip
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from drt_abm.errors import InputError

ZIP_SIGNATURE = b"PK\x03\x04"
MAX_BYTES = 2 * 10**9
MAX_COMPRESSION_RATIO = 200
"""A file may unpack to this many times its size.

Real tables and maps unpack to 5 to 50 times their size. A runaway archive gives about 1,000.
"""
_SMALL_BYTES = 50 * 10**6
_UNPACKERS: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}


def check_size(name: object, packed: int, unpacked: int) -> None:
    """Refuse a file that is too large, or that unpacks to suspiciously many times its size."""
    if unpacked > MAX_BYTES:
        raise InputError(
            f"{name}: this holds more than the limit of {MAX_BYTES / 1e9:g} GB. "
            "Cut it down to the area and the days that you need."
        )
    if unpacked > max(_SMALL_BYTES, MAX_COMPRESSION_RATIO * packed):
        raise InputError(
            f"{name}: this unpacks to more than {MAX_COMPRESSION_RATIO} times its size, as no ordinary data does. "
            "If you trust it, unpack it yourself and give the unpacked file."
        )


@contextmanager
def _reading(name: object) -> Iterator[None]:
    """Turn a failure to read or unpack the file into an `InputError`."""
    try:
        yield
    except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError(f"{name}: cannot be read ({error.strerror}). Check the path.") from None
        raise InputError(
            f"{name}: the archive is cut short, damaged or locked ({error}). Download or pack it again."
        ) from None


def chunks(path: Path) -> Iterator[bytes]:
    """Yield the content of a plain, gzip, bzip2 or xz file, a megabyte at a time."""
    with _reading(path):
        size = path.stat().st_size
        total = 0
        check_size(path, size, size)
        with open(path, "rb") as file:
            start = file.peek(8)
            unpack = next(
                (opener for signature, opener in _UNPACKERS.items() if start.startswith(signature)), None
            )
            stream = unpack(file) if unpack else file
            while chunk := stream.read(2**20):
                total += len(chunk)
                check_size(path, file.tell() if unpack else total, total)
                yield chunk


def read_bytes(path: Path) -> bytes:
    """Return the whole content of a plain, gzip, bzip2 or xz file."""
    return b"".join(chunks(path))


def _with_readable_names(source: Any) -> zipfile.ZipFile:
    """Open a zip archive, trying its members' names as UTF-8 and then as Korean.

    Neither macOS nor Korean Windows marks the encoding of the names in an archive.
    """
    for encoding in ("utf-8", "cp949"):
        with suppress(UnicodeDecodeError):
            return zipfile.ZipFile(source, metadata_encoding=encoding)
    return zipfile.ZipFile(source)


@contextmanager
def open_zip(source: Any, name: object) -> Iterator[zipfile.ZipFile]:
    """Open a zip archive, and refuse one that unpacks to too much.

    `zipfile` never unpacks more than the sizes that are checked here.
    """
    with _reading(name), _with_readable_names(source) as archive:
        members = archive.infolist()
        for member in members:  # Windows PowerShell's Compress-Archive writes backslashes.
            member.filename = member.filename.replace("\\", "/")
        archive.NameToInfo = {member.filename: member for member in members}
        check_size(name, sum(m.compress_size for m in members), sum(m.file_size for m in members))
        yield archive
