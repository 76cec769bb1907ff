"""Output files are written whole or not at all."""

import errno
import os
import stat
import subprocess
import sys

import pytest

from pymoo_mmode_aid._files import csv_text, write_whole

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


def test_text_is_utf8_and_bytes_are_kept(tmp_path):
    write_whole(tmp_path / "a", "σ\r\n")
    write_whole(str(tmp_path / "b"), b"\xff\x00")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {
        "a": b"\xcf\x83\r\n",
        "b": b"\xff\x00",
    }


def test_a_full_disk_keeps_the_earlier_file_and_names_it(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    (path := tmp_path / "out.csv").write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match=r"No space left.*out\.csv"):
        write_whole(path, "later")
    assert list(tmp_path.iterdir()) == [path]
    assert path.read_text() == "earlier"


def test_without_replace_the_first_file_stays(tmp_path):
    for text in ("first", "second"):
        write_whole(tmp_path / "a", text, replace=False)
    assert (tmp_path / "a").read_text() == "first"


def test_a_wrong_place_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"out\.csv"):
        write_whole(tmp_path / "absent" / "out.csv", "text")
    with pytest.raises(OSError, match=tmp_path.name):
        write_whole(tmp_path, "text")


@posix
def test_links_and_permissions_stay(tmp_path):
    (real := tmp_path / "real").write_text("earlier")
    real.chmod(0o640)
    (link := tmp_path / "link").symlink_to(real)
    write_whole(link, "later")
    assert link.is_symlink()
    assert (real.read_text(), stat.S_IMODE(real.stat().st_mode)) == ("later", 0o640)


@posix
def test_a_pipe_is_written_to(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    reader = os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)
    write_whole(pipe, "text")
    assert os.read(reader, 10) == b"text"
    os.close(reader)
    assert pipe.is_fifo()


@posix
def test_standard_output_that_leads_to_a_file_is_added_to(tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    code = "from pymoo_mmode_aid._files import write_whole; write_whole('/dev/stdout', 'data '); print('end')"
    with log.open("a") as output:
        subprocess.run([sys.executable, "-c", code], stdout=output, check=True)
    assert log.read_text() == "earlier\ndata end\n"


@pytest.mark.parametrize("text", ["=A1", "+1", "-x", "@sum", "\tx", "\rx", "  =A1"])
def test_a_formula_becomes_text(text):
    assert csv_text(text) == "'" + text


@pytest.mark.parametrize("cell", ["a=b", "", -1, -0.5, None])
def test_other_cells_stay(cell):
    assert csv_text(cell) is cell
