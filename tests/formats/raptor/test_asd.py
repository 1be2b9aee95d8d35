from datetime import UTC, datetime
from math import nan

import pytest
from numpy.testing import assert_equal

from tests.formats.raptor.samples import (
    ASD,
    ASD_LABELS,
    BY_BEAM,
    BY_QUANTITY,
    VERTICAL_ASD,
    first,
    with_table,
)
from thor_formats.errors import ThorWarning
from thor_formats.raptor import AsdSettings, Site, parse_profiles

LEVEL_LABELS = "HT SPD DIR QC U V W SD_H SD_W"
LEVEL = "100.0 5.0 270.0 0.9 5.0 0.0 -0.2 0.4 0.1"
MOMENTS = {"VEL": [1.5, -2.5], "NUM": [7, 8], "POW": [40, 41], "SNR": [-11, -99], "WDTH": [0.5, 0.6]}
POSITION = "4530.00000 -12215.60000"


def lowest_moments(profile):
    return {name: values[0].tolist() for name, values in profile.moments.items()}


def test_each_mode_is_a_profile_with_its_own_header():
    low, high = parse_profiles(ASD.encode())
    assert low.site == Site("Hilltop", 45.5, -122.26, 250.5, "HLTOP")
    assert low.version == "1.020"
    assert low.settings == AsdSettings(
        name="Low",
        number=1,
        tx_power=200,
        pulse_width_us=0.8,
        code_bits=4,
        ipp_us=45.5,
        gates=60,
        fft_points=2048,
        time_integrations=8,
        frequency_integrations=12,
        qc_interval_s=1800,
    )
    assert low.beams == ((10, 75), (100, 75))
    assert (high.mode, high.beams, high.u.tolist()) == ("High", ((10, 75),), [-20])


def test_the_stamp_ends_the_period():
    low, high = parse_profiles(ASD.encode())
    assert low.time == low.end == high.end == datetime(2024, 3, 5, 6, 15, tzinfo=UTC)
    assert low.start == datetime(2024, 3, 5, 6, 0, tzinfo=UTC)
    assert high.start == datetime(2024, 3, 5, 5, 45, tzinfo=UTC)


def test_missing_values_are_nan_and_lookalikes_are_kept():
    profile = first(ASD)
    assert_equal(
        dict(profile.levels),
        {
            "HT": [100, 999.9, 1500],
            "SPD": [5, 10, nan],
            "DIR": [270, 180, nan],
            "QC": [0.9, 0.75, 0],
            "U": [5, 0, nan],
            "V": [0, 10, nan],
            "W": [-0.2, 0.3, nan],
            "SDH": [0.4, 0.5, nan],
            "SDW": [0.1, 0.2, nan],
        },
    )
    assert_equal(profile.moments["NUM"], [[7, 8], [999, 0], [nan, nan]])
    assert_equal(profile.moments["SNR"], [[-11, -99], [2, 3], [nan, nan]])
    assert_equal(profile.altitude_m, [350.5, 1250.4, 1750.5])


@pytest.mark.parametrize(
    ("difference", "utc"),
    [("-06:00", (0, 15)), ("06:00", (12, 15)), ("+05:30", (11, 45)), ("-00:30", (5, 45)), ("90", (7, 45))],
)
def test_the_difference_is_added_to_reach_utc(difference, utc):
    assert first(ASD, ":00 00:00", f":00 {difference}").end == datetime(2024, 3, 5, *utc, tzinfo=UTC)


@pytest.mark.parametrize(
    ("written", "degrees"),
    [
        ("4009.29533 -10512.42580", (40.1549222, -105.2070967)),
        ("-3345.00000 15106.00000", (-33.75, 151.1)),
        ("5130.00000 -7.50000", (51.5, -0.125)),
        ("-0030.00000 00045.00000", (-0.5, 0.75)),
    ],
)
def test_positions_are_degrees_and_minutes(written, degrees):
    site = first(ASD, POSITION, written).site
    assert (site.latitude, site.longitude) == pytest.approx(degrees, abs=1e-7)


def test_a_position_in_decimal_degrees_is_not_put_in_the_sea():
    with pytest.warns(ThorWarning, match="line 3: the position is read as decimal degrees"):
        site = first(ASD, POSITION, "45.50000 -122.26000").site
    assert (site.latitude, site.longitude) == (45.5, -122.26)


@pytest.mark.parametrize(
    ("labels", "values"),
    [
        ("VEL VEL NUM NUM POW POW SNR SNR WDTH WDTH", BY_QUANTITY),
        ("VEL NUM POW SNR WDTH VEL NUM POW SNR WDTH", BY_BEAM),
        ("VEL1 NUM1 POW1 SNR1 WDTH1 VEL2 NUM2 POW2 SNR2 WDTH2", BY_BEAM),
        ("vel_2 vel_1 num_1 num_2 pow_1 pow_2 snr_1 snr_2 wdth_1 wdth_2", "-2.5 1.5" + BY_QUANTITY[8:]),
        ("VEL NUM POW SNR WDTH", BY_QUANTITY),
        ("VEL NUM POW SNR WDTH", BY_BEAM),
    ],
)
def test_labels_or_else_the_counts_settle_the_order_of_moments(labels, values):
    profile = with_table(ASD, f"{LEVEL_LABELS} {labels}", f"{LEVEL} {values}")
    assert lowest_moments(profile) == MOMENTS
    assert profile.levels["SDH"][0] == 0.4


def test_an_order_that_nothing_settles_is_by_quantity_with_a_warning():
    with pytest.warns(ThorWarning, match="line 9: neither the labels nor the values"):
        profile = with_table(ASD, ASD_LABELS, f"{LEVEL} {BY_QUANTITY.replace('7 8', '7.0 8.0')}")
    assert lowest_moments(profile) == MOMENTS


def test_level_columns_go_by_their_labels_and_unknown_ones_are_kept():
    profile = with_table(ASD, "DIR HT GUST SPD", "45.0 300.0 9.5 7.0")
    assert (profile.height_m[0], profile.speed[0], profile.direction[0]) == (300, 7, 45)
    assert profile.levels["GUST"][0] == 9.5


def test_a_beam_that_the_header_omits_is_kept_with_a_warning():
    with pytest.warns(ThorWarning, match="count different beams"):
        profile = with_table(ASD, "HT SPD DIR VEL NUM", "100.0 5.0 270.0 1.0 2.0 3.0 4 5 6")
    assert lowest_moments(profile) == {"VEL": [1, 2, 3], "NUM": [4, 5, 6]}


@pytest.mark.parametrize("beams", ["0.0  1   0.0", "0.0  0"])
def test_a_vertical_file_has_w_and_no_wind(beams):
    profile = first(VERTICAL_ASD, "0.0  1   0.0", beams)
    assert profile.w.tolist() == [-0.7, 1.2]
    assert profile.moments["VEL"].tolist() == [[0.7], [-1.2]]
    assert not profile.has_wind.any()


def test_a_vertical_file_needs_no_horizontal_columns():
    profile = with_table(ASD, "HT W SDW", "100.0 -0.5 0.1")
    assert_equal((profile.w[0], profile.speed[0], profile.u[0]), (-0.5, nan, nan))


def test_values_past_a_threshold_are_flagged_and_kept():
    profile = first(ASD, "5.0000 270.0", "130.0 270.0", "3.0 4.0 999", "35.0 -35.5 999")
    assert profile.speed[0] == 130
    assert {name: mask.tolist() for name, mask in profile.flags.items() if mask.any()} == {
        "SPD": [True, False, False],
        "VEL": [[False, False], [False, True], [False, False]],
    }
    assert profile.has_wind.tolist() == [True, True, False]
    assert profile.usable.tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("old", "new", "flag"),
    [
        ("250.5", "3600.0", "elevation_m"),
        ("4530.0", "9130.0", "latitude"),
        ("2024-03-05", "2009-05-26", "time"),
        (":00 00:00", ":00 13:00", "utc_difference"),
        ("1 200", "17 200", "number"),
        (" 15.0  2", " 31.0  2", "zenith"),
        ("3 900", "3 7201", "period"),
    ],
)
def test_header_values_past_a_threshold_are_flagged(old, new, flag):
    assert first(ASD, old, new).header_flags == (flag,)


def test_a_mode_may_have_no_levels():
    profile = first(ASD[: ASD.index("100.0000")] + "S", "3 900", "0 900")
    assert (profile.speed.shape, profile.moments["VEL"].shape) == ((0,), (0, 2))
    assert profile.header_flags == ("levels",)
