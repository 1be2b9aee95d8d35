"""The standard's five worked examples. Where one leaves a value open, the test supplies it."""

from datetime import UTC, datetime

import numpy as np
from numpy.testing import assert_array_equal

from tests.formats.fcm.samples import POLAR, block, description, grid_definition, identity, words
from thor_formats import fcm

BARE_END = bytes([0o301, 0o002])


def example(name, time, *blocks):
    data = block(1, 1, identity(name, time, b"KGWC")) + b"".join(blocks) + BARE_END
    (product,) = fcm.parse(data)
    return product, data


def test_example_1_vector_graphic_structure():
    def style(character, colour):
        return block(1, 4, bytes([0, 0, colour, 0, character, 1]))

    def line(m):
        return block(4, 2, words(m, 0) + b"\1\1")

    def label(text):
        return block(5, 2, b"\0\0" + words(1, 1) + text)

    # The example numbers its barbs 5/6 and its symbols 5/5, which Table 3.3 does not have.
    product, data = example(
        b"GEXAMPLE01",
        (1982, 2, 5, 12, 0),
        *(POLAR, style(2, 1), line(10), line(20), label(b"10"), style(0, 2), line(30), label(b"1000")),
        *(style(5, 2), line(40), style(0, 3), block(5, 6, b"??"), style(0, 4), label(b"OMA")),
        *(style(0, 1), block(5, 5, b"??"), style(0, 0), block(5, 1, words(0, 0, 0) + b"\0LEGEND")),
    )
    assert [(each.style.line_character, each.style.colour) for each in product.lines()] == [
        (2, 1),
        (2, 1),
        (0, 2),
        (5, 2),
    ]
    assert [each.text for each in product.labels()] == ["10", "1000", "OMA", "LEGEND"]
    assert [each.name for each in product.find(fcm.UnknownBlock)] == ["5/6", "5/5"]
    assert fcm.encode(product) == data


def test_example_2_alphanumeric_product():
    bare = bytes([0o305, 0o004])
    product, data = example(
        b"AASAUS24  ",
        (1982, 2, 22, 12, 0),
        bare + b"SAUS24 KAWN 221200\r\nKOFF ONE\x1e\r\nKBLV TWO\x1e\r\n\x17 ",
        bare + b"KBAB SIXTEEN.\x1e\r\n\x03 ",
    )
    assert product.messages() == ["SAUS24 KAWN 221200\r\nKOFF ONE", "KBLV TWO", "KBAB SIXTEEN."]
    assert [each.final for each in product.find(fcm.AlphanumericData)] == [False, True]
    assert fcm.encode(product) == data


def test_example_3_surface_reports():
    product, data = example(
        b"GFSAUS01  ",
        (1982, 2, 5, 12, 0),
        description(
            8,
            5,
            (b"CAL", 4, 4, 0o23, 0, 0, 0),
            (b"PPP", 0o10, 2, 7, 1, -1, 0),
            (b"WW1", 10, 2, 0o23, 0, 0, 0),
        ),
        block(3, 1, b"KBLV" + words(10241, 17) + b"KBOS" + words(10113, 0) + b"KOFF" + words(10264, 93)),
        block(3, 1, b"KSTL" + words(10245, 17) + b"KOKC" + words(10151, 0)),
    )
    (table,) = product.tables()
    assert product.time == datetime(1982, 2, 5, 12, tzinfo=UTC)
    assert table["CAL"].tolist() == ["KBLV", "KBOS", "KOFF", "KSTL", "KOKC"]
    assert table["PPP"].tolist() == [1024.1, 1011.3, 1026.4, 1024.5, 1015.1]
    assert table["WW1"].tolist() == [17, 0, 93, 17, 0]
    assert [column.units for column in table.columns] == ["1", "hPa", "1"]
    assert fcm.encode(product) == data


def test_example_4_upper_air_report():
    levels = [words(980, 0, 215, 25) + bytes([8, 27])] + [words(900, 80, 182, 50) + bytes([15, 30])] * 38
    product, data = example(
        b"GFUWUS04  ",
        (1982, 6, 20, 12, 0),
        block(3, 0o20, b"    " + words(72, 202)),
        description(
            10,
            40,
            *[(b"PRS", 4, 2, 7, 1, 0, 0), (b"GPH", 6, 2, 0o13, 1, 1, 0), (b"TMP", 8, 2, 2, 1, -1, 0)],
            *[(b"DPD", 10, 2, 2, 1, -1, 0), (b"SPD", 12, 1, 5, 1, 0, 0), (b"DIR", 13, 1, 0o37, 1, 1, 0)],
        ),
        block(3, 1, b"".join(levels) + words(100, 1620, -400, 0xFFFF) + bytes([85, 3])),
        description(
            6, 1, (b"MW1", 4, 2, 0o13, 1, 1, 0), (b"TP1", 6, 2, 0o13, 1, 1, 0), (b"PPW", 8, 2, 0o51, 1, -2, 0)
        ),
        block(3, 1, words(885, 1176, 255)),
    )
    sounding, significant = product.tables()
    assert sounding.station == fcm.StationDefinition("", 72, 202)
    assert_array_equal(
        np.array([column.values for column in sounding.columns]).T[[0, 1, 39]],
        [[980, 0, 21.5, 2.5, 8, 270], [900, 800, 18.2, 5, 15, 300], [100, 16200, -40, np.nan, 85, 30]],
    )
    assert [(column.values[0], column.units) for column in significant.columns] == [
        (8850, "gpm"),
        (11760, "gpm"),
        (2.55, "in"),
    ]
    assert fcm.encode(product) == data


def test_example_5_unpacked_grid():
    product, _ = example(
        b"GXPGNA45IA",
        (1982, 5, 4, 0, 0),
        grid_definition(3, 2, scaling=words(0, 0), start=(), gi=141),
        description(2, 6, (b"TMP", 4, 2, 2, 1, -1, 0)),
        block(3, 1, words(155, 102, -1, -37)),
        block(3, 1, words(-80, -121)),
    )
    (grid,) = product.grids()
    assert (grid.parameter, grid.units, grid.time) == ("TMP", "degC", datetime(1982, 5, 4, 6, tzinfo=UTC))
    assert grid.values.tolist() == [[15.5, 10.2, -0.1], [-3.7, -8.0, -12.1]]
    assert product.tables() == []
