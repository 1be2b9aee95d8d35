import io
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from matplotlib.image import imsave

from tests.formats.raptor.samples import ASD, CONSENSUS, VERTICAL_ASD, edit
from thor_formats.errors import FormatError
from thor_formats.raptor.summary import (
    recognise,
    recognise_spectral_image,
    summarise,
    summarise_spectral_image,
)

IMAGE_PATH = Path("HLTOP_240305_061500_m002_b004.png")


@pytest.fixture
def png():
    file = io.BytesIO()
    imsave(file, [[0, 1, 2], [3, 4, 5]], format="png")
    return file.getvalue()


def summary_of(text):
    return summarise(text.encode(), Path("sample"))


def drawn(summary):
    figure = Figure()
    summary.draw(figure)
    return figure


def test_the_summary_counts_records_and_levels_with_wind():
    facts = summary_of(edit(ASD, "5.0000 270.0", "130.0 270.0")).as_json()
    assert (facts["format"], facts["time"]) == ("raptor-asd", "2024-03-05T06:15:00Z")
    assert (facts["start"], facts["end"]) == ("2024-03-05T05:45:00Z", "2024-03-05T06:15:00Z")
    assert (facts["records"], facts["levels"], facts["valid"], facts["usable"]) == (2, 4, 3, 2)
    assert facts["flagged"] == {"SPD": 1}
    assert (facts["strongest"]["speed"], facts["strongest"]["height_m"]) == (20, 3000)
    assert [(mode["name"], mode["valid"]) for mode in facts["modes"]] == [("Low", 2), ("High", 1)]


def test_rass_is_recognised_so_that_it_is_refused_for_what_it_is():
    rass = edit(CONSENSUS, "WINDS", "RASS")
    assert recognise(rass.encode())
    with pytest.raises(FormatError, match="RASS"):
        summary_of(rass)


@pytest.mark.parametrize(
    "data", [b"", b"\x89PNG\r\n\x1a\n", b"Notes\nversion 1.2\n", b"Today\nwind from 270\n"]
)
def test_other_content_is_not_recognised(data):
    assert not recognise(data)


def test_each_mode_has_a_panel_of_barbs_in_knots():
    low, high, _colour_bar = drawn(summary_of(ASD)).axes
    assert (low.get_title("left"), high.get_title("left")) == ("Low", "High")
    (barbs,) = low.collections
    assert barbs.y.tolist() == pytest.approx([0.1, 0.9999])
    assert barbs.u.tolist() == pytest.approx([9.72, 0], abs=0.01)
    assert barbs.v.tolist() == pytest.approx([0, 19.44], abs=0.01)


def test_a_vertical_file_shows_vertical_wind():
    panel, colour_bar = drawn(summary_of(VERTICAL_ASD)).axes
    assert colour_bar.get_ylabel() == "Vertical wind (m/s)"
    assert panel.collections[0].get_offsets()[:, 1].tolist() == [0.1, 0.2]


def test_a_file_with_no_wind_and_an_awkward_name_still_plots(tmp_path):
    text = edit(CONSENSUS, "8.0  90", "9999 999", "6.0  360", "9999 999", "Long Meadow", r"$\oops{$")
    summary_of(text).plot(tmp_path / "look.png")
    assert (tmp_path / "look.png").read_bytes().startswith(b"\x89PNG")


def test_a_spectral_image_is_summarised_by_its_name(png):
    assert recognise_spectral_image(png, IMAGE_PATH)
    assert not recognise_spectral_image(png, Path("holiday.png"))
    assert not recognise_spectral_image(b"text", IMAGE_PATH)
    summary = summarise_spectral_image(png, IMAGE_PATH)
    assert summary.as_json() == {
        "format": "raptor-spectral-image",
        "time": "2024-03-05T06:15:00Z",
        "site": "HLTOP",
        "mode": 2,
        "beam": 4,
    }
    assert drawn(summary).axes[0].images[0].get_size() == (2, 3)


def test_a_damaged_or_huge_image_is_not_drawn(png):
    with pytest.raises(FormatError, match="cut short"):
        drawn(summarise_spectral_image(png[:40], IMAGE_PATH))
    with pytest.raises(FormatError, match="the limit is"):
        drawn(summarise_spectral_image(png[:16] + b"\x7f" * 8 + png[24:], IMAGE_PATH))
