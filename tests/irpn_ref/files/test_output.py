import bz2
import errno
import gzip
import lzma
import os

import pytest

from irpn_ref.files import write_whole
from irpn_ref.files.output import check_writable

posix = pytest.mark.skipif(os.name != "posix", reason="needs links, pipes and file modes")


def write(path, text="new\n"):
    with write_whole(path) as stream:
        stream.write(text)


@pytest.fixture
def old(tmp_path):
    (tmp_path / "x").write_text("old\n")
    return tmp_path / "x"


def test_the_old_file_stays_until_the_block_ends(old):
    with write_whole(old) as stream:
        stream.write("new\n")
        stream.flush()
        assert old.read_text() == "old\n"
    assert old.read_text() == "new\n"
    assert os.listdir(old.parent) == ["x"]


def test_an_interrupted_write_leaves_no_mark(old):
    for path in (old, old.with_name("absent")):
        with pytest.raises(KeyboardInterrupt), write_whole(path) as stream:
            stream.write("new\n")
            raise KeyboardInterrupt
    assert old.read_text() == "old\n"
    assert os.listdir(old.parent) == ["x"]


def test_a_full_disk_leaves_the_old_file_and_names_it(old, monkeypatch):
    def fail(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(OSError, match="No space") as caught:
        write(old)
    assert caught.value.filename == str(old)
    assert old.read_text() == "old\n"
    assert os.listdir(old.parent) == ["x"]


@pytest.mark.parametrize(("suffix", "module"), [(".gz", gzip), (".bz2", bz2), (".xz", lzma)])
def test_the_name_chooses_the_compression(tmp_path, suffix, module):
    write(tmp_path / f"x{suffix}")
    assert module.decompress((tmp_path / f"x{suffix}").read_bytes()) == b"new\n"


@posix
def test_links_and_permissions_survive(old):
    old.chmod(0o640)
    link = old.with_name("link")
    link.symlink_to("x")
    write(link)
    assert link.is_symlink()
    assert (old.read_text(), old.stat().st_mode & 0o777) == ("new\n", 0o640)


def test_a_new_file_gets_the_usual_permissions(old):
    write(old.with_name("fresh"))
    assert old.with_name("fresh").stat().st_mode == old.stat().st_mode


@posix
def test_a_pipe_is_written_and_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reading = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write(tmp_path / "pipe")
    assert os.read(reading, 100) == b"new\n"
    os.close(reading)


@posix
def test_standard_output_keeps_its_order(capfd):
    print("before")
    write("/dev/stdout")
    print("after")
    assert capfd.readouterr().out == "before\nnew\nafter\n"


@pytest.mark.parametrize("attempt", [write, check_writable])
def test_an_unwritable_path_is_refused_under_its_own_name(old, attempt, monkeypatch):
    with pytest.raises(FileNotFoundError, match=r"folder does not exist.*absent"):
        attempt(old.parent / "absent" / "x")
    with pytest.raises(IsADirectoryError):
        attempt(old.parent)
    monkeypatch.setattr(os, "access", lambda *_: False)  # no mode keeps the superuser out
    with pytest.raises(PermissionError):
        attempt(old)
    assert os.listdir(old.parent) == ["x"]
