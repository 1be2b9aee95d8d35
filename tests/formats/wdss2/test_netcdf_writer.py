import bz2
import gzip
from datetime import UTC, datetime

import numpy as np
import pytest
from numpy.testing import assert_equal
from scipy.io import netcdf_file

from tests.formats.wdss2 import samples
from tests.formats.wdss2.samples import NAN, NOON, NOON_S, made_grid
from thor_formats.errors import FormatError, ThorError
from thor_formats.wdss2 import Attribute, Flag, parse, read, write


def stored(field, tmp_path):
    """The global attributes and variables that another netCDF reader finds."""
    write(field, tmp_path / "out.netcdf")
    with netcdf_file(tmp_path / "out.netcdf", mmap=False) as file:
        return dict(file._attributes), {
            name: variable[:].tolist() for name, variable in file.variables.items()
        }


def test_a_grid_is_stored_as_the_specification_lays_it_out(tmp_path):
    field = made_grid(
        values=np.array([[1, NAN, NAN, NAN]]),
        flags=np.array([[0, 0, Flag.RANGE_FOLDED, Flag.NO_COVERAGE]]),
        attributes={"Life": Attribute("20", "Minutes")},
    )
    attributes, variables = stored(field, tmp_path)
    assert variables == {"Rain": [[1, -99900, -99901, -99903]]}
    assert attributes == samples.header(b"LatLonGrid") | samples.SPACING | {
        "TypeName": b"Rain",
        "Height": 0,
        "Time": NOON_S,
        "FractionalTime": 0,
        "attributes": b" Life",
        "Life-unit": b"Minutes",
        "Life-value": b"20",
        "MissingData": -99900,
        "RangeFolded": -99901,
    }


def test_runs_leave_out_the_background_and_end_with_their_row(tmp_path):
    field = made_grid(values=np.array([[0, 5, 5], [5, NAN, 0]]), sparse=True, background=0)
    attributes, variables = stored(field, tmp_path)
    assert variables == {
        "Rain": [5, 5, -99900],
        "pixel_x": [0, 1, 1],
        "pixel_y": [1, 0, 1],
        "pixel_count": [2, 1, 1],
    }
    assert (attributes["DataType"], attributes["BackgroundValue-value"]) == (b"SparseLatLonGrid", b"0")


def test_a_sweep_is_always_given_beam_widths(tmp_path):
    assert stored(parse(samples.sweep({"BeamWidth": None})), tmp_path)[1]["BeamWidth"] == [90] * 4


def test_columns_past_the_range_of_a_short_survive(tmp_path):
    values = np.full((1, 40_000), NAN)
    values[0, -1] = 1
    assert stored(made_grid(values=values, sparse=True, lon_spacing=0.001), tmp_path)[1]["pixel_y"] == [
        39_999
    ]


def test_masked_cells_are_missing():
    assert made_grid(values=np.ma.masked_equal([[1, 2]], 2)).flags.tolist() == [[Flag.VALID, Flag.MISSING]]


def test_times_after_2038_survive(tmp_path):
    time = datetime(2100, 1, 1, 0, 0, 1, 500, tzinfo=UTC)
    write(made_grid(time=time), tmp_path / "a")
    assert read(tmp_path / "a").time == time


@pytest.mark.parametrize(
    ("suffix", "unpack"), [(".nc", bytes), (".gz", gzip.decompress), (".bz2", bz2.decompress)]
)
@pytest.mark.parametrize(("netcdf4", "magic"), [(False, b"CDF\x01"), (True, b"\x89HDF")])
def test_the_name_chooses_the_compression(tmp_path, suffix, unpack, netcdf4, magic):
    path = tmp_path / "new" / f"a{suffix}"
    write(made_grid(values=np.full((2, 2), NAN), sparse=True), path, netcdf4=netcdf4)
    assert unpack(path.read_bytes())[:4] == magic
    assert_equal(read(path).values, np.full((2, 2), NAN))


@pytest.mark.parametrize(
    "changes",
    [
        {"name": "a/b"},
        {"name": "?"},
        {"name": "pixel_x", "sparse": True},
        {"attributes": {"two words": Attribute("1")}},
        {"attributes": {"many": Attribute(("1", "2"))}},
    ],
)
def test_what_cannot_be_stored_is_refused_and_the_old_file_stays(tmp_path, changes):
    path = tmp_path / "a.nc"
    path.write_bytes(b"old")
    with pytest.raises(FormatError, match=r"a\.nc: "):
        write(made_grid(**changes), path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_an_unwritable_path_is_named_and_leaves_nothing(tmp_path):
    (tmp_path / "taken").mkdir()
    with pytest.raises(ThorError, match="taken: cannot be written"):
        write(made_grid(), tmp_path / "taken")
    assert [path.name for path in tmp_path.iterdir()] == ["taken"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"time": NOON.replace(tzinfo=None)}, "no time zone"),
        ({"values": np.ones(3)}, "one grid"),
        ({"flags": np.zeros((3, 2))}, "shape of the data"),
        ({"flags": np.full((2, 3), 9)}, "Flag values"),
    ],
)
def test_a_field_that_contradicts_itself_cannot_be_made(changes, message):
    with pytest.raises(FormatError, match=message):
        made_grid(**changes)
