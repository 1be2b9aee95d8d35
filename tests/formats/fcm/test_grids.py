import math

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_array_equal

from tests.formats.fcm.samples import bits, block, description, grid_definition, product, words, written
from thor_formats import fcm
from thor_formats.errors import FormatError

# Band indices 10, 12, 15 rightward along the first row, then 14, 11, 11 leftward along the second.
SECOND_DIFFERENCES = block(7, 1, bytes([1, 0xFC, 0xFE, 3]))
BANDS = np.array([[10, 12, 15], [11, 11, 14]])


def grid(**fields):
    (only,) = product(grid_definition(3, 2, first=(10, 2), **fields), SECOND_DIFFERENCES).grids()
    return only


@pytest.mark.parametrize("scaling", [b"\2\5", words(2, 5)])
@pytest.mark.parametrize("start", [(), (1, 1)])
def test_second_differences_snake_upward_and_are_scaled(scaling, start):
    read = grid(scaling=scaling, start=start)
    assert_array_equal(read.values, BANDS * 5 / 4)
    assert (read.parameter, read.units) == (None, "degC")


def test_a_top_down_scan_still_gives_the_bottom_row_first():
    assert_array_equal(grid(codes=(1, 1)).values, BANDS[::-1])


@pytest.mark.parametrize(
    ("widths", "data"),
    [
        ((0x83, 3), "001 100 110 011 0000"),
        ((3, 3), "00 001 100  00 110 011"),
        ((4, 0x83), "0010 1000 1100 0110"),
        ((12, 3), "0000 000000000001 0000 000000000100 0000 000000000110 0000 000000000011"),
    ],
)
def test_the_field_width_block_sets_how_differences_are_packed(widths, data):
    blocks = (
        grid_definition(3, 2, first=(10, 2)),
        block(1, 5, bytes([*widths, 7, 1])),
        block(7, 1, bits(data)),
    )
    assert_array_equal(product(*blocks).grids()[0].values, BANDS)


def test_a_product_holds_several_grids():
    packed = grid_definition(3, 2, first=(10, 2)), SECOND_DIFFERENCES
    wind = (
        description(4, 2, (b"UWC", 4, 2, 4, 1, 0, 0), (b"VWC", 6, 2, 4, 1, 0, 0)),
        block(3, 1, words(1, 2, 3, 4)),
    )
    grids = product(*packed, *packed, grid_definition(2, 1), *wind).grids()
    assert [(each.parameter, each.values[0].tolist()) for each in grids] == [
        *[(None, [10, 12, 15])] * 2,
        ("UWC", [1, 3]),
        ("VWC", [2, 4]),
    ]


@pytest.mark.parametrize("fields", [{}, {"pole": (1, 2)}, {"lon": 80}])
def test_polar_points_are_placed_from_the_pole(fields):
    # The equator is two meshes from the pole, and so is the middle of the bottom row.
    read = grid(**fields)
    assert (read.lat[0, 1], read.lon[0, 1]) == pytest.approx((0, -80))
    assert (read.lat[1, 2], read.lon[1, 2]) == pytest.approx(
        (90 - 2 * math.degrees(math.atan(0.5**0.5)), -35)
    )


def test_mercator_points_are_placed_from_greenwich_and_the_equator():
    read = grid(gi=131, re_d=0, pole=(-50, -1))
    assert read.lon[0] == pytest.approx([-92.78, -90.93, -89.07], abs=0.01)
    assert read.lat[:, 0] == pytest.approx([-1.855, 0], abs=0.001)


@pytest.mark.parametrize(("code", "row"), [(1, 1), (2, 0)])
def test_a_reference_in_degrees_is_the_corner_that_its_code_names(code, row):
    read = grid(flag=0, re_d=1997, reference=(3000, 11000), codes=(code, 2))
    assert (read.lat[row, 0], read.lon[row, 0]) == pytest.approx((30, -110))


@pytest.mark.parametrize(
    ("layout", "words_of_error"),
    [
        (grid_definition(4, 2), "8 points need 6 differences, but 4 follow"),
        (grid_definition(2, 2), "4 points need 2 differences, but 4 follow"),
        (grid_definition(65535, 65535), "4,294,836,225 grid points"),
        (grid_definition(3, 2, scaling=b"\0\0"), "multiplier 0"),
        (grid_definition(3, 2, codes=(2, 9)), "scan code 9"),
        (grid_definition(3, 2, re_d=0), "cannot be placed"),
        (b"", "no grid definition"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_grid_is_refused(layout, words_of_error):
    with pytest.raises(FormatError, match=rf"made\.rbk: byte 26: .*{words_of_error}"):
        product(layout, SECOND_DIFFERENCES).grids()


def defined(rows, columns, **fields):
    return fcm.GridDefinition(
        units_code=1, columns=columns, rows=rows, valid=(5, 4, 0, 0), pole_to_equator=31.25, **fields
    )


@given(
    st.sampled_from([(1, 1), (1, 2), (2, 1), (5, 3), (17, 17), (129, 129)]),
    st.integers(0, 12),
    st.sampled_from([1, 2]),
    st.sampled_from([1, 5, 300]),
    st.integers(-3, 3),
)
def test_packed_grids_read_back(shape, spread, scan_code, multiplier, exponent):
    values = (
        np.random.default_rng(spread).integers(-(2**spread), 2**spread, shape) * multiplier / 2.0**exponent
    )
    definition = defined(*shape, scan_code=scan_code, multiplier=multiplier, scale_exponent=exponent)
    assert_array_equal(written(*fcm.pack_grid(definition, values)).grids()[0].values, values)


def test_unpacked_grids_read_back():
    layout = fcm.DataDescription(2, 4, (fcm.Element("TMP", 4, 2, 2, 1, -1),))
    blocks = fcm.pack_table(layout, {"TMP": [[-0.1, 0], [3, 4.5]]}, gridded=True)
    assert written(defined(2, 2), *blocks).grids()[0].values.tolist() == [[-0.1, 0], [3, 4.5]]


@pytest.mark.parametrize(
    ("values", "why"), [([[0, np.nan]], "missing"), ([[0, 1e6]], "16 bits"), ([[0]], "not")]
)
def test_the_writer_refuses_values_that_cannot_be_packed(values, why):
    with pytest.raises(FormatError, match=why):
        fcm.pack_grid(defined(1, 2), values)
