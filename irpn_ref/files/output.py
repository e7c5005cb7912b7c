"""The one way out: a file appears whole, or what was there stays."""

import bz2
import errno
import gzip
import io
import lzma
import os
import secrets
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

from irpn_ref.files.source import FilePath

_COMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    ".gz": lambda file: gzip.GzipFile("", "wb", fileobj=file, mtime=0),
    ".bz2": partial(bz2.BZ2File, mode="wb"),
    ".xz": partial(lzma.LZMAFile, mode="wb"),
}


@contextmanager
def write_whole(path: FilePath, *, binary: bool = False) -> Iterator[IO[Any]]:
    """Opens a file that takes the place of `path` once the block ends without an exception.

    Parameters
    ----------
    path : path
        A symbolic link is followed and an existing file keeps its permissions. A name that ends
        in .gz, .bz2 or .xz is compressed. A pipe, a device or /dev/stdout cannot be replaced
        and is written directly.
    binary : bool
        Whether the stream takes bytes. Text is UTF-8 with line feeds.

    Raises
    ------
    OSError
        With `path` as its file name, if it cannot be written.
    """
    with _blaming(path), ExitStack() as stack:
        _check_existing(path)
        stream: Any = stack.enter_context(_in_place(path) if is_stream(path) else _replacing(path))
        if compress := _COMPRESSORS.get(Path(path).suffix.lower()):
            stream = stack.enter_context(compress(stream))
        if not binary:
            text = io.TextIOWrapper(stream, "utf-8", errors="backslashreplace", newline="\n")
            stream = stack.enter_context(text)
        yield stream


def check_writable(path: FilePath) -> None:
    """Raises now the OSError that `write_whole` would raise on opening `path`."""
    _check_existing(path)
    if not is_stream(path):
        descriptor, draft = _create_draft(path)
        os.close(descriptor)
        draft.unlink()


def is_stream(path: FilePath) -> bool:
    """Whether `path` is a pipe, a device or an open descriptor, and so cannot be replaced."""
    return os.path.exists(path) and (
        not os.path.isfile(path)
        or _standard_descriptor(path) is not None
        or os.path.abspath(path).startswith(("/dev/fd/", "/proc/self/fd/"))
    )


def _standard_descriptor(path: FilePath) -> int | None:
    for descriptor in (1, 2):
        with suppress(OSError):
            if os.path.samestat(os.stat(path), os.fstat(descriptor)):
                return descriptor
    return None


def _check_existing(path: FilePath) -> None:
    name = os.fspath(path)
    if not os.path.basename(name) or os.path.isdir(name):
        raise OSError(errno.EISDIR, "a file is needed, not a folder", name)
    with suppress(FileNotFoundError):
        os.stat(name)  # fails on a loop of links or a name that is too long
        # Renaming would get round the write protection of the file.
        if not os.access(name, os.W_OK) and _standard_descriptor(name) is None:
            raise OSError(errno.EACCES, os.strerror(errno.EACCES), name)


@contextmanager
def _blaming(path: FilePath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno and error.filename is None:
            error.filename = os.fspath(path)
        raise


def _in_place(path: FilePath) -> IO[bytes]:
    descriptor = _standard_descriptor(path)
    if descriptor is None:
        return open(path, "ab")
    (sys.stdout if descriptor == 1 else sys.stderr).flush()
    return open(descriptor, "wb", closefd=False)


def _create_draft(path: FilePath) -> tuple[int, Path]:
    draft = Path(os.path.realpath(path)).with_name(f".irpn-{secrets.token_hex(8)}.part")
    flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL | getattr(os, "O_BINARY", 0)
    try:
        return os.open(draft, flags, 0o666), draft
    except OSError as error:
        cause = "its folder does not exist" if error.errno == errno.ENOENT else error.strerror
        raise OSError(error.errno, cause, os.fspath(path)) from None


@contextmanager
def _replacing(path: FilePath) -> Iterator[IO[bytes]]:
    target = os.path.realpath(path)
    descriptor, draft = _create_draft(path)
    try:
        try:
            with suppress(FileNotFoundError):
                draft.chmod(stat.S_IMODE(os.stat(target).st_mode))
            with open(descriptor, "wb", closefd=False) as stream:
                yield stream
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
