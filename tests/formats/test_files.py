import bz2
import gzip
import lzma
import os

import pytest

from thor_formats import FormatError, ThorError
from thor_formats.files import read_file, replacing

PACKERS = [gzip.compress, bz2.compress, lambda data: lzma.compress(data, preset=0)]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "input"


@pytest.mark.parametrize("pack", [bytes, *PACKERS, lambda data: gzip.compress(bz2.compress(data))])
def test_compression_is_known_by_content(path, pack):
    path.write_bytes(pack(b"BZh weather"))
    assert read_file(path) == b"BZh weather"


@pytest.mark.parametrize("pack", PACKERS)
def test_cut_compressed_data_is_an_error(path, pack):
    path.write_bytes(pack(b"weather" * 99)[:-5])
    with pytest.raises(FormatError, match=r"input: .*cut short"):
        read_file(path)


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
def test_the_limit_holds_for_the_unpacked_size(path, pack):
    path.write_bytes(pack(bytes(1001)))
    assert len(read_file(path, limit=1001)) == 1001
    with pytest.raises(FormatError, match="1,000"):
        read_file(path, limit=1000)


def test_endless_wrapping_is_refused(path):
    data = b"x"
    for _ in range(5):
        data = gzip.compress(data)
    path.write_bytes(data)
    with pytest.raises(FormatError, match="more than 4 times"):
        read_file(path)


@pytest.mark.parametrize(
    ("make", "words"), [(id, "no such file"), (os.mkdir, "a folder"), (lambda path: path.touch(), "empty")]
)
def test_what_has_no_content_is_refused(path, make, words):
    make(path)
    with pytest.raises(FormatError, match=words):
        read_file(path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_pipe_is_refused_without_waiting(path):
    os.mkfifo(path)
    with pytest.raises(FormatError, match="a pipe"):
        read_file(path)


def test_a_failed_replacement_changes_nothing_and_keeps_its_own_error(path):
    path.write_bytes(b"old")
    with pytest.raises(FileNotFoundError), replacing(path) as file:
        file.writelines([b"new", path.with_name("absent").read_bytes()])
    assert [(each, each.read_bytes()) for each in path.parent.iterdir()] == [(path, b"old")]


@pytest.mark.parametrize("name", [".", "..", "/"])
def test_a_folder_is_not_replaced(name):
    with pytest.raises(ThorError, match="it is a folder"), replacing(name):
        pass
