from dataclasses import replace
from datetime import UTC, datetime, timedelta, timezone
from math import inf, nan

import numpy as np
import pytest
from hypothesis import given, strategies as st

from tests.formats.raptor.samples import ALL, ASD, CONSENSUS, contents, first
from thor_formats.errors import FormatError, ThorError
from thor_formats.raptor import (
    Beam,
    ConsensusRule,
    ConsensusSettings,
    Profile,
    Site,
    format_profiles,
    parse_profiles,
    read_profiles,
    write_profiles,
)

START = datetime(2024, 7, 1, 14, 0, tzinfo=timezone(timedelta(hours=2)))
MADE = Profile(
    site=Site("Cove", -0.5, 9.99999999999, 12, "COVE1"),
    start=START,
    end=START + timedelta(minutes=30),
    settings=ConsensusSettings(rules=(ConsensusRule(2, 5, 3),)),
    beams=(Beam(45, 74),),
    levels={"HT": np.array([150, 300.5]), "SPD": np.array([4.2, nan]), "DIR": np.array([10, nan])},
    moments={"NUM": np.array([[5], [nan]])},
    utc_difference=timedelta(minutes=-30),
)
SETTINGS = [first(text).settings for text in ALL.values()]


def written(profile):
    return [" ".join(line.split()) for line in format_profiles([profile]).decode().splitlines()]


def test_an_asd_file_is_written_as_the_tables_say():
    assert written(replace(MADE, settings=first(ASD).settings)) == [
        "Cove COVE1",
        "wind 1.020",
        "-0030.00000 01000.00000 12.0",
        "2024-07-01 13:00:00 -00:30",
        "Low 1 200 0.800 4 45.50",
        "16.0 1 45.0",
        "60 2048 8 12",
        "2 1800 1800",
        "HT SPD DIR NUM",
        "150.0000 4.2000 10.0 5",
        "300.5000 999.9 999.9 9999",
        "$",
    ]


def test_a_consensus_file_is_written_as_radars_write_it():
    assert written(MADE) == [
        "Cove",
        "WINDS rev 5.1",
        "-0.50 10.00 12",
        "24 07 01 12 30 00 -30",
        "30 1 2",
        "02:05 (3.0)",
        " ".join(["999999"] * 8),
        "999999 999999 0" + " 999999" * 6,
        "45.0 74.0",
        "HT SPD DIR CNT",
        "0.1500 4.2 10 5",
        "0.3005 999999 999999 999999",
        "$",
    ]


@pytest.mark.parametrize("text", ALL.values(), ids=ALL)
def test_what_was_read_is_written_without_loss(tmp_path, text):
    profiles = parse_profiles(text.encode())
    write_profiles(tmp_path / "copy", profiles)
    assert contents(read_profiles(tmp_path / "copy")) == contents(profiles)


@st.composite
def made_profiles(draw):
    levels, beams = draw(st.integers(0, 4)), draw(st.integers(1, 5))
    random = np.random.default_rng(draw(st.integers(0, 1000)))

    def column(low, high, *shape, places=4):
        values = random.uniform(low, high, (levels, *shape)).round(places)
        return np.where(random.random(values.shape) < 0.2, nan, values)

    start = datetime(2000, 1, 1, tzinfo=UTC) + timedelta(seconds=draw(st.integers(0, 2 * 10**9)))
    return Profile(
        site=Site("Cove", draw(st.floats(-90, 90)), draw(st.floats(-180, 180)), draw(st.integers(-86, 3500))),
        start=start,
        end=start + timedelta(seconds=draw(st.integers(1, 7200))),
        settings=draw(st.sampled_from(SETTINGS)),
        beams=tuple(Beam(72.5 * beam, 73.5) for beam in range(beams)),
        levels={
            "HT": random.uniform(0, 20_000, levels).round(1),
            "SPD": column(0, 200),
            "DIR": column(0, 360),
        },
        moments={
            "VEL": column(-40, 40, beams),
            "NUM": column(1, 999, beams, places=0),
            "SNR": column(-90, 90, beams, places=1),
        },
        utc_difference=timedelta(minutes=draw(st.integers(-720, 720))),
    )


@given(made_profiles())
def test_any_profile_reads_back_as_written(profile):
    (found,) = parse_profiles(format_profiles([profile]))
    assert found.site.latitude == pytest.approx(profile.site.latitude, abs=1e-7)
    assert found.site.longitude == pytest.approx(profile.site.longitude, abs=1e-7)
    assert found.site.elevation_m == profile.site.elevation_m
    assert contents([replace(found, site=profile.site, version=None)]) == contents([profile])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"site": Site("two\nlines", 1, 2, 3)}, "line 2 of its record"),
        ({"site": Site("Cove", nan, 2, 3)}, "line 3 of its record"),
        ({"site": Site("Cove", inf, 2, 3), "settings": SETTINGS[0]}, "line 3 of its record"),
        ({"start": START.replace(year=2080), "end": START.replace(year=2080)}, "the time would read back"),
        ({"end": START - timedelta(hours=1)}, "averaging time"),
        ({"levels": {**MADE.levels, "SPD": np.array([inf, 1])}}, "'inf'"),
        ({"levels": {**MADE.levels, "HT": np.array([nan, 1])}}, "a height is NaN"),
        ({"levels": {**MADE.levels, "QC": np.array([0.5, 1])}}, r"levels\['QC'\] would read back"),
        ({"moments": {"SNR": np.array([[-99.0], [1]])}}, r"moments\['SNR'\] would read back"),
        ({"moments": {"SNR": np.ones((2, 3))}}, "one column a beam"),
        ({"beams": ()}, "without beams"),
        ({"beams": (Beam(0, 90), Beam(0, 75)), "moments": {}, "settings": SETTINGS[0]}, "one zenith angle"),
    ],
)
def test_what_would_not_read_back_is_refused_and_the_old_file_kept(tmp_path, change, cause):
    (tmp_path / "old").write_text("kept")
    with pytest.raises(FormatError, match=f"old: profile 1 cannot be written: .*{cause}"):
        write_profiles(tmp_path / "old", [replace(MADE, **change)])
    assert (tmp_path / "old").read_text() == "kept"


@pytest.mark.parametrize("texts", [[], [ASD, CONSENSUS]], ids=["none", "mixed"])
def test_a_file_has_profiles_of_one_layout(texts):
    with pytest.raises(FormatError, match="one profile or more"):
        format_profiles(map(first, texts))


def test_an_unwritable_path_is_our_own_error(tmp_path):
    with pytest.raises(ThorError, match="cannot be written"):
        write_profiles(tmp_path / "absent" / "w.cns", [MADE])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"start": START.replace(tzinfo=None)}, "time zone"),
        ({"levels": {}}, "needs heights"),
        ({"moments": {"VEL": np.zeros(2)}}, "VEL has shape"),
    ],
)
def test_an_inconsistent_profile_cannot_be_made(change, cause):
    with pytest.raises(FormatError, match=cause):
        replace(MADE, **change)
