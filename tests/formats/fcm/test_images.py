import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_array_equal

from tests.formats.fcm.samples import END, FIRST, bits, block, product, words, written
from thor_formats import fcm
from thor_formats.errors import FormatError

UNUSED = (0xFFFF,) * 3


def pixel(matrix, pack, scan=1):
    return block(6, 0o30, bytes([0, matrix, scan, pack]))


def raster(position, data):
    return block(6, 1, words(*position) + data)


def test_unpacked_pixels_go_where_their_block_says():
    image = product(pixel(0o10, 0), raster((36, 492, 512), b"\7\xc8")).image()
    assert image.pixels.shape == (512, 512)
    assert np.argwhere(image.sent).tolist() == [[36, 492], [36, 493]]
    assert image.pixels[image.sent].tolist() == [7, 200]


def test_air_force_packing_is_a_string_of_bits_as_deep_as_the_matrix():
    image = product(pixel(0o13, 1), raster((1, 1021, 1024), bits("101 010 111 0000000"))).image()
    assert image.pixels.shape == (1024, 1024)
    assert image.pixels[image.sent].tolist() == [5, 2, 7]


def test_a_bottom_up_scan_of_free_size_gives_the_top_row_first():
    rows = raster((0, 0, 3), bits("100 00000")), raster((1, 0, 3), bits("011 00000"))
    assert product(pixel(0, 1, scan=2), *rows).image().pixels.tolist() == [[0, 1, 1], [1, 0, 0]]


def test_a_satellite_picture_takes_its_size_and_field_width_from_its_blocks():
    satellite = (
        b"\1\2N7" + words(7500) + b"\x14\1" + words(2, 2) + b"\x3f\0\3\4" + words(5, 6, 2500, 8000) + b"\2IR"
    )
    data = (
        block(6, 0o20, satellite)
        + block(1, 5, b"\x08\x86\6\1")
        + raster(UNUSED, b"\4\x08")
        + raster(UNUSED, b"\x0c\xfc")
    )
    read = product(data)
    assert read.blocks[1] == fcm.SatelliteDefinition(
        1, 2, "N7", -75, 20, 1, 2, 2, 63, 0, 3, 4, (5, 6), 25, -80, "IR"
    )
    assert read.image().pixels.tolist() == [[1, 2], [3, 63]]
    assert fcm.encode(read) == FIRST + data + END


def test_weather_service_runs_follow_the_examples_of_section_9():
    first = bits("11001010 00000101 00000001 00100110")  # 1,384 white, then four pixels as they are
    second = bits("00110000 00000111 00010011 00011100 00110000 00110011")  # 28 white, 780 black
    pixels = product(pixel(0o63, 128), raster((0, 0, 0), first), raster((0, 0, 0), second)).image().pixels
    assert pixels.tolist() == [[1] * 1384 + [0, 1, 1, 0] + [1] * 340, [1] * 28 + [0] * 780 + [1] * 920]


@pytest.mark.parametrize(
    ("blocks", "words_of_error"),
    [
        (pixel(0o55, 0) + raster(UNUSED, b""), "matrix code 55"),
        (pixel(1, 7) + raster(UNUSED, b""), "pack code 7"),
        (pixel(1, 2) + raster(UNUSED, b""), "needs a field width"),
        (pixel(0, 0) + raster(UNUSED, b""), "length of a scan line"),
        (pixel(1, 0) + raster((512, 0, 512), b"\1\1"), "outside the picture"),
        (pixel(0, 0) + raster((65000, 0, 65000), b"\1\1"), "the limit is 16,777,216"),
        (pixel(1, 128) + raster((0, 0, 0), b"\x0f\x0f"), "longer than 512"),
        (pixel(1, 128) + raster((0, 0, 0), b"\x01\x30"), "before the end-of-map"),
        (pixel(0, 128) + raster((0, 0, 65000), b"\x30" * 300), "16,777,216 pixels"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_raster_is_refused(blocks, words_of_error):
    with pytest.raises(FormatError, match=rf"made\.rbk: byte \d+: .*{words_of_error}"):
        product(blocks).image()


@given(
    st.sampled_from(fcm.PackCode),
    st.integers(1, 4),
    st.integers(1, 40) | st.just(4200),
    st.integers(1, 16),
    st.sampled_from([1, 2]),
)
def test_pictures_read_back(pack, rows, columns, depth, scan):
    depth = {fcm.PackCode.UNPACKED: 8, fcm.PackCode.FIELD_WIDTH: depth}.get(pack, 1)
    pixels = np.random.default_rng(columns).integers(0, 2**depth, (rows, columns))
    if pack is fcm.PackCode.NWS:
        pixels = np.hstack([pixels.repeat(3, axis=1), pixels])
        pixels[0] = depth % 2
    image = written(*fcm.pack_image(fcm.PixelDefinition(0, 0, scan, pack), pixels)).image()
    assert_array_equal(image.pixels, pixels)
    assert image.sent.all()


def test_the_writer_refuses_a_picture_of_the_wrong_size():
    with pytest.raises(FormatError, match="512 x 512"):
        fcm.pack_image(fcm.PixelDefinition(0, 1, 1, 1), [[0]])
