import struct

import numpy as np
import pytest
from hypothesis import given, strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tests.formats.fcm.samples import END, FIRST, block, description, product, words, written
from thor_formats import fcm
from thor_formats.errors import FormatError


def test_option_2_mixes_text_floats_and_arrays():
    sets = [
        (b"RSN ", 4, 6, 1, 2, 0o23, 0, 0, 0),
        (b"NUL ", 10, 2, 2, 0, 0, 0, 0, 0),
        (b"ELV ", 12, 4, 4, 1, 3, 1, 0, 0),
        (b"UWC ", 16, 6, 2, 0, 4, 5, -1, 100),
    ]
    data = (
        block(3, 0o20, b"KXYZ" + words(1, 2, -3350, -15120))
        + block(3, 0o22, words(4, 18, 1) + b"".join(struct.pack(">4s3H2B2bh", *each) for each in sets))
        + block(3, 1, b"HILL  \0\0" + struct.pack(">f", 12.5) + words(-30, 0xFFFF, 7))
    )
    (table,) = product(data).tables()
    assert (table.station.lat, table.station.lon) == (-33.5, 151.2)
    assert [(each.mnemonic, each.units) for each in table.columns] == [
        ("RSN", "1"),
        ("ELV", "m"),
        ("UWC", "m/s"),
    ]
    assert (table["RSN"].tolist(), table["ELV"].tolist()) == (["HILL"], [12.5])
    assert_array_equal(table["UWC"], [[85, np.nan, 103.5]])
    assert fcm.encode(product(data)) == FIRST + data + END


def test_option_1_tells_text_codes_and_signed_numbers_apart():
    elements = [(b"STN", 4, 3, 0o23, 1, 0, 0), (b"BC", 7, 1, 0o23, 0, 0, 0), (b"SPD", 8, 1, 5, 1, 0, 0)]
    layout = description(7, 2, *elements, (b"TMP", 9, 2, 2, 1, 0, 0))
    report = b"045" + bytes([164, 150]) + words(-7)
    # Each block ends with a filler byte, which is no part of the next section.
    (table,) = product(layout, block(3, 1, report), block(3, 1, report)).tables()
    assert [column.values[1] for column in table.columns] == ["045", 164, 150, -7]


def test_a_description_serves_each_station_that_follows():
    stations = [block(3, 0o20, b"KXYZ" + words(1, n)) + block(3, 1, words(n)) for n in (5, 6)]
    tables = product(description(2, 1, (b"TMP", 4, 2, 2, 1, 0, 0)), *stations).tables()
    assert [(table.station.station_number, table["TMP"][0]) for table in tables] == [(5, 5), (6, 6)]


@pytest.mark.parametrize(
    ("layout", "words_of_error"),
    [
        (description(2, 60000, (b"TMP", 4, 2, 2, 1, 0, 0)), "60,000 sections of 2 bytes, but 6 follow"),
        (description(2, 2, (b"TMP", 4, 2, 2, 1, 0, 0)), "2 sections of 2 bytes, but 6 follow"),
        (description(2, 3, (b"TMP", 0, 2, 2, 1, 0, 0)), "starts at byte 0"),
        (description(0, 3), "do not fit"),
    ],
    ids=["short", "long", "outside", "empty"],
)
def test_data_that_does_not_match_its_description_is_refused(layout, words_of_error):
    with pytest.raises(FormatError, match=rf"made\.rbk: byte 26: block 3/21: .*{words_of_error}"):
        product(layout, block(3, 1, words(1, 2, 3))).tables()


@given(
    st.lists(st.tuples(st.text("ABC", max_size=4), st.integers(0, 254) | st.just(np.nan)), min_size=1),
    st.sampled_from([1, 900]),
)
def test_option_1_tables_read_back(rows, copies):
    calls, speeds = zip(*rows * copies, strict=True)
    layout = fcm.DataDescription(
        5, len(calls), (fcm.Element("CAL", 4, 4, 0o23, 0), fcm.Element("SPD", 8, 1, 5))
    )
    (table,) = written(*fcm.pack_table(layout, {"CAL": calls, "SPD": speeds})).tables()
    assert table["CAL"].tolist() == list(calls)
    assert_array_equal(table["SPD"], speeds)


def test_option_2_sections_larger_than_a_block_read_back():
    sets = (
        fcm.ElementSet("RSD", 4, 4800, 8, fcm.Representation.FLOAT, 0o23),
        fcm.ElementSet("TMP", 4804, 3, 3, 0, 2, 2, -2, 9),
    )
    spectra = np.arange(1800).reshape(3, 600) / 7
    blocks = fcm.pack_table(
        fcm.MixedDataDescription(4803, 3, sets), {"RSD": spectra, "TMP": [-900.5, 9, np.nan]}
    )
    (table,) = written(*blocks, framing=fcm.Framing.CHECKSUM).tables()
    assert_array_equal(table["RSD"], spectra)
    assert_allclose(table["TMP"], [-900.5, 9, np.nan])


@pytest.mark.parametrize("values", [[128], [-1], [1, 2]])
def test_the_writer_refuses_values_that_would_not_read_back(values):
    with pytest.raises(FormatError, match="'TMP'"):
        fcm.pack_table(fcm.DataDescription(1, 1, (fcm.Element("TMP", 4, 1, 2),)), {"TMP": values})


def test_non_graphic_text_loses_its_parity_and_end_mark():
    read = product(block(1, 3, b"F\xcfUO \x97"), b"\xc5\x10ROUT\xc5\xa0")
    assert read.blocks[1:3] == (fcm.Classification("FOUO "), fcm.AlphanumericDefinition("ROUTE"))
