"""The one way in: opens a file or a pipe, and undoes its compression and its encoding."""

import bz2
import codecs
import errno
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any, TextIO, TypeAlias

from irpn_ref.files.limits import MAX_LINE

FilePath: TypeAlias = str | os.PathLike[str]
Block: TypeAlias = tuple[int, str]  # whole lines, and the number of the first

ZIP_MAGIC = b"PK\x03\x04"
NAMES_LISTED = 12  # in a message, which has to stay one readable line
_HEAD_SIZE = 512  # reaches the latest signature, that of tar at byte 257
_BLOCK_SIZE = 1 << 18  # characters: many lines for each NumPy call, and small temporaries
_MAX_LAYERS = 3  # more than anyone packs; an archive that holds itself has no last one
_BYTE_ORDER_MARKS = {  # UTF-32 comes first: its little-endian mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_TYPOGRAPHY = {
    "\N{MINUS SIGN}": "-",
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
    "\N{THIN SPACE}": " ",
    "\N{IDEOGRAPHIC SPACE}": " ",
    "\N{ZERO WIDTH SPACE}": "",
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",  # the byte-order mark, also amid joined files
}
# What a spreadsheet writes for a failed formula is a faulty value, not a comment.
_NO_CONTENT = re.compile(r"\s*(?:$|#(?!N/A|NAME\?|[A-Z/0]{3,6}!))")


class FileError(ValueError):
    """A fault in a file, with the file's name at the start of the message."""


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Puts the file's name before the message of a ValueError."""
    try:
        yield
    except FileError:
        raise
    except ValueError as error:
        raise FileError(f"{path}: {error}") from None


def quoted(text: str) -> str:
    """A piece of a file, short and escaped for a message."""
    return repr(text) if len(text) <= 40 else repr(text[:40]) + "..."


class _Replay(io.RawIOBase):
    """A stream whose first bytes can be looked at without seeking, which a pipe cannot do."""

    def __init__(self, stream: Any) -> None:
        self.head = self._unread = stream.read(_HEAD_SIZE)
        self._stream = stream

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._unread[: len(buffer)] or self._stream.read1(len(buffer))
        self._unread = self._unread[len(data) :]
        buffer[: len(data)] = data
        return len(data)


@contextmanager
def open_binary(path: FilePath) -> Iterator[tuple[bytes, IO[bytes]]]:
    """The first bytes of the decompressed content, and a stream of all of it."""
    with ExitStack() as stack:
        file = stack.enter_context(_open(os.fspath(path)))
        try:
            yield _unpack(file, stack, path)
        except EOFError as error:
            raise FileError(f"{path}: the archive is cut off; fetch or pack it again") from error
        except (
            OSError,
            zlib.error,
            lzma.LZMAError,
            zipfile.BadZipFile,
            NotImplementedError,
        ) as error:
            # Errors of the system pass, except the failed seek that a damaged zip file causes.
            if getattr(error, "errno", None) not in (None, errno.EINVAL):
                raise
            raise FileError(f"{path}: the archive is damaged or cut off ({error})") from error


def _open(name: str) -> IO[bytes]:
    """A socket cannot be opened again by its name, and Windows has no /dev/stdin."""
    descriptor = re.fullmatch(r"/dev/stdin|/(?:dev|proc/self)/fd/(\d{1,6})", name)
    try:
        return open(name, "rb")
    except OSError:
        if descriptor is None:
            raise
    try:
        return open(int(descriptor[1] or 0), "rb", closefd=False)
    except OSError as error:
        raise OSError(error.errno, error.strerror, name) from None


def _unpack(file: IO[bytes], stack: ExitStack, path: FilePath) -> tuple[bytes, IO[bytes]]:
    layer: Any = file
    for _ in range(_MAX_LAYERS + 1):
        replay = _Replay(layer)
        head = replay.head
        stream: IO[bytes] = io.BufferedReader(replay)
        if layer is file and file.seekable():
            file.seek(-len(head), os.SEEK_CUR)
            stream = file
        if head.startswith(b"\x1f\x8b"):
            layer = gzip.GzipFile(fileobj=stream)
        elif head.startswith(b"BZh") and head[3:4].isdigit():
            layer = bz2.BZ2File(stream)
        elif head.startswith((b"\xfd7zXZ\x00", b"\x5d\x00\x00")):
            layer = lzma.LZMAFile(stream)  # noqa: SIM115 (the stack closes it)
        elif head.startswith((b"\x28\xb5\x2f\xfd", b"7z\xbc\xaf")) or head[257:262] == b"ustar":
            raise FileError(f"{path}: unpack this archive first; gzip, bzip2, xz and zip are read")
        elif head.startswith(ZIP_MAGIC):
            stream = seekable(stream)
            layer = _only_member(stream, path)
            if layer is None:
                stream.seek(0)
                return head, stream
        else:
            return head, stream
        stack.enter_context(layer)
    raise FileError(f"{path}: it is compressed more than {_MAX_LAYERS} times over")


def _only_member(stream: IO[bytes], path: FilePath) -> IO[bytes] | None:
    """The one file in a zip archive; None for NumPy's archive of several arrays."""
    archive = zipfile.ZipFile(stream)
    names = [n for n in archive.namelist() if not (n.endswith("/") or n.startswith("__MACOSX/"))]
    if len(names) > 1 and all(name.endswith(".npy") for name in names):
        return None
    if "[Content_Types].xml" in names or "content.xml" in names:
        raise FileError(f"{path}: this is a workbook; save the sheet as CSV")
    if len(names) != 1:
        raise FileError(f"{path}: the archive holds {len(names)} files; unpack the one to read")
    try:
        return archive.open(names[0])
    except RuntimeError as error:  # a password, or a method that Python lacks
        raise FileError(f"{path}: unpack this archive first ({error})") from None


def seekable(stream: IO[bytes]) -> IO[bytes]:
    """`stream`, or a copy in memory if it cannot seek."""
    return stream if stream.seekable() else io.BytesIO(stream.read())


def decode(head: bytes, stream: IO[bytes]) -> TextIO:
    """`stream` as text whose lines end in a line feed.

    Numbers are spelled alike in UTF-8 and in every code page, so bytes that are not UTF-8 are
    kept as escapes and no code page is guessed.
    """
    encoding = next((e for mark, e in _BYTE_ORDER_MARKS.items() if head.startswith(mark)), None)
    if encoding is None and len(head) >= 2 and head[:2].count(0) == 1:
        encoding = "utf-16-be" if head[0] == 0 else "utf-16-le"
    if encoding is None:
        return io.TextIOWrapper(stream, "utf-8-sig", errors="surrogateescape")
    return io.TextIOWrapper(stream, encoding, errors="replace")


@contextmanager
def open_text(path: FilePath) -> Iterator[TextIO]:
    """Opens text in any common encoding, compressed or not.

    Parameters
    ----------
    path : path
        A file or a pipe. Its content decides how it is read, not its name.

    Raises
    ------
    OSError
        If the file cannot be opened.
    ValueError
        If an archive is cut off or damaged.
    """
    with open_binary(path) as (head, stream), decode(head, stream) as text:
        yield text


def read_blocks(stream: TextIO, limit: int = MAX_LINE) -> Iterator[Block]:
    """Runs of whole lines, with plain spaces and minus signs in place of typeset ones."""
    number = 1
    while text := stream.read(min(_BLOCK_SIZE, limit)):
        complete = text.count("\n")
        if not text.endswith("\n"):
            room = limit - (len(text) - text.rfind("\n") - 1)
            rest = stream.readline(room + 1)
            if len(rest) > room and not rest.endswith("\n"):
                raise ValueError(f"line {number + complete}: over {limit:,} characters, the limit")
            text += rest
            complete += 1
        if not text.isascii():
            for typeset, plain in _TYPOGRAPHY.items():
                text = text.replace(typeset, plain)
        yield number, text.removesuffix("\x1a")  # the end-of-file mark of DOS
        number += complete


def content_lines(blocks: Iterable[Block]) -> Iterator[tuple[int, str]]:
    """The number and the text of each line that is neither blank nor a comment."""
    for first, text in blocks:
        for number, line in enumerate(text.rstrip("\n").split("\n"), first):
            if not _NO_CONTENT.match(line):
                yield number, line
