import bz2
import gzip
import io
import lzma
import os
import socket
import sys
import tarfile
import zipfile

import pytest

from irpn_ref.files import open_text
from irpn_ref.files.source import content_lines, read_blocks

TEXT = "1 1:0.5\n-1 2:3\n" * 40


def zipped(data, names=("data",)):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, data)
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped]


def read(path):
    with open_text(path) as stream:
        return stream.read()


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_ends(saved, encoding, end):
    assert read(saved(TEXT.replace("\n", end).encode(encoding))) == TEXT


@pytest.mark.parametrize("pack", PACKERS)
def test_compression_is_found_by_content(saved, pack):
    assert read(saved(pack(TEXT.encode("utf-16")), "data.txt")) == TEXT
    assert read(saved(TEXT, "data.gz")) == TEXT


@pytest.mark.parametrize("pack", PACKERS)
def test_a_cut_off_archive_is_refused_wherever_it_ends(saved, pack):
    whole = pack(TEXT.encode())
    for size in range(6, len(whole), 3):
        with pytest.raises(ValueError, match=r"data: the archive is .*cut off"):
            read(saved(whole[:size]))


@pytest.mark.parametrize("pack", PACKERS)
def test_a_damaged_archive_is_refused(saved, pack):
    damaged = bytearray(pack(TEXT.encode()))
    damaged[38] ^= 0x55
    with pytest.raises(ValueError, match="archive"):
        read(saved(damaged))


@pytest.mark.skipif(not os.path.isdir("/dev/fd"), reason="needs /dev/fd")
@pytest.mark.parametrize("pack", [bytes, *PACKERS])
def test_a_pipe_is_read(pack):
    reading, writing = os.pipe()
    os.write(writing, pack(TEXT.encode()))
    os.close(writing)
    assert read(f"/dev/fd/{reading}") == TEXT
    os.close(reading)


def test_archives_that_are_not_read_say_what_to_do(saved):
    nested = TEXT.encode()
    for _ in range(4):
        nested = gzip.compress(nested)
    for content, message in [
        (zipped(TEXT, ["a", "b"]), "holds 2 files"),
        (zipped(TEXT, ["[Content_Types].xml", "xl/workbook.xml"]), "save the sheet as CSV"),
        (gzip.compress(tarfile.TarInfo("data").tobuf()), "unpack this archive first"),
        (nested, "more than 3 times"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(saved(content))


def test_the_line_limit_is_exact_and_names_the_line():
    def lines(text):
        return list(content_lines(read_blocks(io.StringIO(text), limit=5)))

    assert lines("a\n\n# b\n12345\n12345") == [(1, "a"), (4, "12345"), (5, "12345")]
    with pytest.raises(ValueError, match="line 3: over 5 characters"):
        lines("a\nb\n123456\n")


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/fd")
def test_a_descriptor_may_be_a_socket():
    ours, theirs = socket.socketpair()
    with ours, theirs:
        ours.sendall(b"1.5\n")
        ours.shutdown(socket.SHUT_WR)
        with open_text(f"/dev/fd/{theirs.fileno()}") as stream:
            assert stream.read() == "1.5\n"
