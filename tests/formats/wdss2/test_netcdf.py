import multiprocessing
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.formats.wdss2.samples import grid, netcdf
from thor_formats import _netcdf_trial
from thor_formats.errors import FormatError, MissingExtraError, ThorError
from thor_formats.netcdf import open_netcdf, read_variable

CLASSIC = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA"]


def values_of(data, name="Rain"):
    with open_netcdf(data, source="a.nc") as dataset:
        return read_variable(dataset[name], source="a.nc").tolist()


@pytest.mark.parametrize("container", [*CLASSIC, "NETCDF4"])
def test_content_cut_anywhere_is_refused_with_the_offset(container):
    data = grid(container=container)
    assert values_of(data) == [[1, 2, 3], [4, 5, 6]]
    for size in [*range(8, len(data), 7), len(data) - 1]:
        with pytest.raises(FormatError, match="cut short") as caught:
            values_of(data[:size])
        assert (caught.value.source, caught.value.offset) == ("a.nc", size)


@pytest.mark.parametrize("container", CLASSIC)
@pytest.mark.parametrize("names", ["a", "ab"])
def test_the_last_record_must_be_whole(container, names):
    data = netcdf({"t": None}, {name: ("t", np.array([1, 2, 3], "i2")) for name in names}, {}, container)
    assert values_of(data, names[-1]) == [1, 2, 3]
    with pytest.raises(FormatError, match="cut short"):
        values_of(data[: data.rindex(b"\x00\x03") + 1])


@pytest.mark.parametrize("size", [0, 4000, 9000, 70_000])
def test_a_file_that_is_all_header_opens(size):
    data = netcdf({"t": None}, {"a": ("t", [])}, {"note": "x" * size, "last": 1})
    assert values_of(data, "a") == []


def test_a_wild_count_in_the_header_is_refused_at_its_offset():
    data = bytearray(grid())
    data[12] = 0x7F
    with pytest.raises(FormatError, match=r"a.nc: byte 12: .*length of a list is 2,130,706,434"):
        values_of(bytes(data))


def test_a_vast_variable_in_a_small_file_is_not_allocated():
    data = netcdf({"y": 10**6, "x": 10**6}, {"Rain": ("y x", [])}, {}, "NETCDF4")
    with pytest.raises(FormatError, match="1,000,000 x 1,000,000 cells; the limit"):
        values_of(data)


def test_a_variable_of_text_is_refused():
    with pytest.raises(FormatError, match="does not hold numbers"):
        values_of(netcdf({"x": 1}, {"Rain": ("x", np.array([b"a"]))}, {}))


def test_a_failure_of_the_library_becomes_a_format_error():
    with pytest.raises(FormatError, match=r"a.nc: the netCDF library cannot read it"):
        values_of(grid().replace(b"Rain", b"Ra\xffn"))


def test_a_bug_in_the_caller_is_not_blamed_on_the_file():
    with pytest.raises(KeyError), open_netcdf(grid(), source="a.nc"):
        raise KeyError


def test_damage_that_makes_hdf5_loop_is_refused_and_the_next_file_reads(monkeypatch):
    data = grid(container="NETCDF4")
    # An object numbered 0 with a size of 0 in the global heap, over which the library never advances.
    first = data.index(b"GCOL") + 16
    with monkeypatch.context() as patch:
        patch.setattr(_netcdf_trial, "TRIAL_SECONDS", 0.3)
        with pytest.raises(FormatError, match="damaged"):
            values_of(data[:first] + bytes(16) + data[first + 16 :])
    assert values_of(data)[1] == [4, 5, 6]


def test_a_python_that_cannot_start_is_not_blamed_on_the_file(monkeypatch, tmp_path):
    monkeypatch.setattr(_netcdf_trial, "_workers", {})
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    with pytest.raises(ThorError, match="could not start"):
        values_of(grid(container="NETCDF4"))


def test_threads_each_get_their_own_file():
    files = [grid([[n]], container="NETCDF4") for n in range(16)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(values_of, files)) == [[[n]] for n in range(16)]


def test_a_pool_of_processes_can_read_netcdf4():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(values_of, [grid([[7]], container="NETCDF4")]) == [[7]]


def test_without_the_library_the_error_gives_the_install_command(monkeypatch):
    data = grid()
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(MissingExtraError, match=r"thor-wx\[netcdf\]"):
        values_of(data)
