from datetime import UTC, datetime
from math import nan

import pytest
from numpy.testing import assert_allclose, assert_equal

from tests.formats.raptor.samples import CONSENSUS, CONSENSUS_LABELS, SPECIFIED_CONSENSUS, first, with_table
from thor_formats.errors import ThorWarning
from thor_formats.raptor import ConsensusRule, ConsensusSettings, Pair, Site


def test_every_header_field_is_read():
    profile = first(CONSENSUS)
    assert profile.site == Site("Long Meadow Farm", -33.5, 151.25, 40)
    assert profile.beams == ((20, 90), (110, 70))
    assert (profile.version, profile.mode) == ("rev 5.1", "pulse 400 ns, IPP 25 us")
    assert profile.settings == ConsensusSettings(
        rules=(ConsensusRule(3, 6, 1.5), ConsensusRule(4, 7, 2.5)),
        coded_cells=Pair(100, 110),
        spectra=Pair(30, 31),
        pulse_width_ns=Pair(400, 410),
        ipp_us=Pair(25, 26),
        full_scale_velocity=Pair(12.5, 13.5),
        vertical_correction=True,
        first_gate_delay_ns=Pair(1500, 1600),
        gates=Pair(3, 4),
        gate_spacing_ns=Pair(420, 430),
    )


def test_the_stamp_begins_a_period_given_in_minutes():
    profile = first(CONSENSUS)
    assert profile.time == profile.start == datetime(2023, 12, 31, 23, 50, 7, tzinfo=UTC)
    assert profile.end == datetime(2024, 1, 1, 0, 10, 7, tzinfo=UTC)


def test_minutes_are_added_to_reach_utc():
    assert first(CONSENSUS, "07   0", "07 -600").start == datetime(2023, 12, 31, 13, 50, 7, tzinfo=UTC)


@pytest.mark.parametrize(("written", "year"), [("98", 1998), ("00", 2000), ("69", 2069), ("2023", 2023)])
def test_short_years_run_from_1970(written, year):
    assert first(CONSENSUS, "23 12 31", f"{written} 12 31").start.year == year


def test_kilometres_become_metres_and_winds_get_components():
    profile = first(CONSENSUS)
    assert profile.height_m.tolist() == [120, 181, 242]
    assert profile.altitude_m.tolist() == [160, 221, 282]
    assert_allclose([profile.u, profile.v], [[-8, 0, nan], [0, -6, nan]], atol=1e-9)


def test_each_way_of_writing_missing_is_nan():
    assert_equal(
        dict(first(CONSENSUS).moments),
        {
            "VEL": [[0, 2.7], [nan, -0.4], [nan, 1.1]],
            "NUM": [[6, 7], [0, 5], [nan, nan]],
            "SNR": [[11, 12], [nan, -3], [nan, -20]],
        },
    )


@pytest.mark.parametrize("wind", ["9999 999", "999999 999999", "999.9 999.9", "-9999 -999", "nan -NaN"])
def test_a_missing_wind_is_nan_and_not_flagged(wind):
    profile = first(CONSENSUS, "8.0  90", wind)
    assert_equal((profile.speed[0], profile.direction[0]), (nan, nan))
    assert not profile.flags["SPD"].any()


def test_north_written_as_360_is_flagged_but_usable():
    profile = first(CONSENSUS)
    assert profile.flags["DIR"].tolist() == [False, True, False]
    assert profile.usable.tolist() == [True, True, False]


def test_a_file_as_specified_has_metres_seconds_and_minutes_of_arc():
    profile = first(SPECIFIED_CONSENSUS)
    assert profile.site == Site("Hilltop", 45.5, -122.26, 250.5, "HLTOP")
    assert profile.start == datetime(2024, 3, 5, 0, 15, tzinfo=UTC)
    assert profile.end == datetime(2024, 3, 5, 0, 30, tzinfo=UTC)
    assert profile.height_m.tolist() == [123.4525, 250]
    assert_equal(profile.speed, [8, nan])
    assert_equal(profile.moments["SNR"], [[-99, 12], [nan, nan]])


def test_a_long_name_is_not_taken_for_an_identifier():
    site = first(SPECIFIED_CONSENSUS, "Hilltop HLTOP", "Long Meadow Farm").site
    assert (site.name, site.identifier) == ("Long Meadow Farm", None)


def test_minutes_of_arc_beside_a_short_date_are_read_with_a_warning():
    with pytest.warns(ThorWarning, match="read as ddmm"):
        site = first(CONSENSUS, "-33.50  151.25", "-3330.0 15115.0").site
    assert (site.latitude, site.longitude) == (-33.5, 151.25)


def test_the_short_labels_of_revision_4_stand_for_three_moments():
    profile = first(CONSENSUS, CONSENSUS_LABELS, "HT SPD DIR Radials...")
    assert_equal(dict(profile.moments), dict(first(CONSENSUS).moments))


def test_optional_components_and_quality_columns_go_by_their_labels():
    labels = "HT SPD DIR U V W QC RAD RAD CNT CNT SNR SNR QC QC"
    profile = with_table(CONSENSUS, labels, "0.1 5.0 270 4.9 0.1 -0.3 2 0.3 1.7 4 5 6 7 0.0 111.0")
    assert (profile.u[0], profile.v[0], profile.w[0], profile.levels["MET_QC"][0]) == (4.9, 0.1, -0.3, 2)
    assert profile.moments["QC"][0].tolist() == [0, 111]


@pytest.mark.parametrize(("code", "usable"), [(0, True), (2, True), (7, False), (8, False), (9, False)])
def test_a_wind_that_the_radar_rejects_is_kept_but_not_usable(code, usable):
    profile = with_table(CONSENSUS, "HT SPD DIR MET_QC", f"0.1 5.0 270 {code}")
    assert (profile.has_wind[0], profile.usable[0]) == (True, usable)


def test_the_settings_of_an_absent_vertical_beam_are_nan():
    profile = first(CONSENSUS, "400 410 25 26", "400 999999 25 999999", "20 90.0", "999 999.9")
    assert_equal(profile.settings.ipp_us, (25, nan))
    assert_equal(profile.beams, ((nan, nan), (110, 70)))
    assert profile.header_flags == ()


def test_an_unused_beam_may_keep_its_place_without_being_counted():
    assert len(first(CONSENSUS, "20  2  3", "20  1  3", "20 90.0", "999 999").beams) == 2


def test_an_elevation_may_lack_its_point():
    assert first(CONSENSUS, "20 90.0", "20 9000").beams[0] == (20, 90)
