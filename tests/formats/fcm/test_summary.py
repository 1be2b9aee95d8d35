from pathlib import Path

import pytest
from matplotlib.figure import Figure

from tests.formats.fcm.samples import (
    END,
    FIRST,
    HEADING,
    POLAR,
    TRAILER,
    block,
    definition,
    grid_definition,
    words,
)
from thor_formats.errors import FormatError
from thor_formats.fcm.summary import recognise, summarise

CHART = block(4, 2, words(10, 20) + b"\5\5") + block(
    5, 2, b"\0\0" + words(30, 40) + b"COSTS $1_$ \x1b[2JTO DRAW"
)
GRID = grid_definition(2, 2, first=(1, 5)) + block(7, 1, b"\xf9\2")


def summary(blocks, copies=1):
    return summarise((HEADING + FIRST + blocks + END + TRAILER) * copies, Path("made.rbk"))


def axes_of(blocks):
    figure = Figure(figsize=(3, 2))
    summary(blocks).draw(figure)
    return figure.axes[0]


@pytest.mark.parametrize(
    "data",
    [
        b"",
        b"SDUS54 KXYZ 032200\r\r\nN0QXYZ\r\r\n\0\x5e\x3d\xe6",
        b"\x01\r\r\n001 \r\r\nSAUS70 KXYZ 032200\r\r\nMETAR\r\r\nKXYZ 032155Z 00000KT=",
        b"WSUS31 KXYZ 032200\nSIGE\nCONVECTIVE SIGMET...NONE",
        HEADING + b"GRIB\0\0\0\2",
        b"\x89PNG\r\n\x1a\n",
    ],
)
def test_other_formats_are_not_recognised(data):
    assert not recognise(data)


@pytest.mark.parametrize(
    ("opening", "name"),
    [
        (b"\x89PNG\r\n", "a PNG"),
        (b"DFAX0000", "a DIFAX"),
        (b"BUFR\0\0\x20\4", "is BUFR"),
        (b"@", "cut short"),
        (b"\x40\x0d\x01\x41" + FIRST[4:] + END, "damaged"),
    ],
)
def test_what_else_travels_under_a_p_heading_is_refused_by_name(opening, name):
    assert recognise(HEADING + opening)
    with pytest.raises(FormatError, match=rf"made\.rbk: byte 32: .*{name}"):
        summarise(HEADING + opening, Path("made.rbk"))


def test_a_chart_is_summarised_with_octal_block_counts():
    assert recognise(FIRST)
    facts = summary(POLAR + CHART + block(4, 0o11), copies=2).as_json()
    assert (facts["format"], facts["time"], facts["file_time"]) == (
        "fcm-s2",
        "1999-05-04T00:00:00Z",
        "1999-05-03T22:10:00Z",
    )
    assert facts["blocks"] == dict.fromkeys(["1/1", "1/2", "4/2", "4/11", "4/20", "4/21", "5/2"], 2)
    assert (facts["products"], facts["lines"], facts["unknown_blocks"]) == (2, 1, {"4/11": 2})
    assert facts["titles"] == ["COSTS $1_$ [2JTO DRAW"]


def test_a_grid_is_summarised_as_a_field():
    facts = summary(GRID).facts
    assert (facts["shape"], facts["valid"], facts["max"]) == ([2, 2], 4, {"value": 6, "lat": 0, "lon": -80})


def test_a_chart_is_drawn_on_its_whole_map():
    axes = axes_of(
        POLAR + CHART + block(4, 0o10, words(5, 5) + b"\4\x09\x10\x2a") + block(4, 7, words(0, 1, 1, 16))
    )
    assert axes.lines[0].get_xydata()[:2].tolist() == [[10, 20], [15, 25]]
    assert {"COSTS $1_$ [2JTO DRAW", "42", "100°W"} <= {text.get_text() for text in axes.texts}
    assert (len(axes.patches), len(axes.collections)) == (1, 1)
    assert axes.get_xlim() == pytest.approx((0, 1000), abs=20)


def test_a_chart_in_degrees_has_north_up_and_east_to_the_right():
    assert axes_of(definition(flag=0) + CHART).lines[0].get_xydata()[:2].tolist() == [[-20, 10], [-25, 15]]


def test_grids_and_rasters_are_drawn_as_pictures():
    assert axes_of(GRID).images[0].get_array().tolist() == [[1, 6], [4, 4]]
    assert axes_of(block(6, 1, words(0, 0, 2) + b"\1\2")).images[0].get_array().tolist() == [[1, 2]]


def test_a_plot_is_written_and_a_message_has_none(tmp_path):
    summary(CHART).plot(tmp_path / "chart.png")
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")
    assert summary(block(5, 4, b"WORDS\3")).draw is None
