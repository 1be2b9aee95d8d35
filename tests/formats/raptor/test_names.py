from datetime import UTC, datetime

import pytest

from thor_formats.errors import FormatError
from thor_formats.raptor import SpectralImageName, WindFileName

TIME = datetime(2024, 3, 5, 6, 15, tzinfo=UTC)


@pytest.mark.parametrize(
    "path",
    [
        "HLTOP_240305_061500_m002_b004.png",
        "spectra/HLTOP 240305 061500 m002 b004.png",
        r"C:\spectra\HLTOP_240305_061500_M002_B004.PNG",
    ],
)
def test_a_spectral_name_gives_site_time_mode_and_beam(path):
    name = SpectralImageName.parse(path)
    assert name == SpectralImageName("HLTOP", TIME, 2, 4)
    assert str(name) == "HLTOP_240305_061500_m002_b004.png"


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("w2024-03-05-06-15_05.asd", WindFileName("wind", TIME, 5)),
        ("v2024-03-05-06-15_60.asd", WindFileName("vertical", TIME, 60)),
        ("w24366.cns", WindFileName("consensus", datetime(2024, 12, 31, tzinfo=UTC), 1440)),
    ],
)
def test_wind_file_names_are_parsed_and_made(text, name):
    assert WindFileName.parse(text) == WindFileName.parse(f"day/{text}.gz") == name
    assert str(name) == text


@pytest.mark.parametrize(
    ("kind", "text", "cause"),
    [
        (SpectralImageName, "holiday.png", "should be SITE_"),
        (SpectralImageName, "HLTOP_241305_061500_m002_b004.png", "no real time"),
        (WindFileName, "w23366.cns", "a day of that year"),
        (WindFileName, "w2024-03-05-25-15_05.asd", "no real time"),
    ],
)
def test_a_wrong_name_is_refused(kind, text, cause):
    with pytest.raises(FormatError, match=f"{text}: .*{cause}"):
        kind.parse(text)
