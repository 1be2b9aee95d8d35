import bz2
import gzip
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

from tests.formats.wdss2 import samples
from tests.formats.wdss2.samples import NAN, NOON, NOON_S, SPACING, grid, header, netcdf, sparse, sweep
from thor_formats.errors import FormatError
from thor_formats.wdss2 import Attribute, Flag, Location, parse, read

KM = 1 / 111.195  # degrees of a great circle


@pytest.mark.parametrize(
    "container", ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4_CLASSIC", "NETCDF4"]
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
def test_container_and_compression_are_known_by_content(tmp_path, container, pack):
    path = tmp_path / "misnamed.xml"
    path.write_bytes(pack(grid(container=container)))
    field = read(path)
    assert (field.name, field.units, field.origin) == ("Rain", "mm", Location(50, 10, 300))
    assert field.time == NOON + timedelta(seconds=0.25)
    assert field.values.tolist() == [[1, 2, 3], [4, 5, 6]]


def test_grid_cells_are_centred_half_a_step_south_and_east_of_the_origin():
    lat, lon = parse(grid()).positions()
    assert lat.tolist() == [[49.75] * 3, [49.25] * 3]
    assert lon.tolist() == [[11, 13, 15]] * 2


@pytest.mark.parametrize("west", [178.0, -182.0])
def test_positions_wrap_at_the_date_line_and_the_axis_keeps_rising(west):
    field = parse(grid(Longitude=west))
    assert field.positions()[1][0].tolist() == [179, -179, -177]
    assert field.longitudes.tolist() == [179, 181, 183]
    assert field.latitudes.tolist() == [49.75, 49.25]


def test_a_grid_stored_longitude_first_is_turned():
    data = netcdf({"Lat": 1, "Lon": 2}, {"Rain": ("Lon Lat", [[1], [2]])}, header("LatLonGrid") | SPACING)
    assert parse(data).values.tolist() == [[1, 2]]


@pytest.mark.parametrize("dtype", ["f4", "f8", "i4"])
def test_three_kinds_of_no_data_stay_distinct(dtype):
    field = parse(grid(np.array([[0, -99900, -99901, -99903]], dtype)))
    assert_equal(field.values, [[0, NAN, NAN, NAN]])
    assert field.flags.tolist() == [[Flag.VALID, Flag.MISSING, Flag.RANGE_FOLDED, Flag.NO_COVERAGE]]


def test_a_files_own_codes_count_beside_the_usual_ones():
    field = parse(
        grid([[0, -0.1, -99900, NAN, np.inf, 9.969209968386869e36, 5]], MissingData=0, RangeFolded=-0.1)
    )
    assert field.flags.tolist() == [[1, 2, 1, 1, 1, 1, 0]]


def test_large_integers_keep_every_digit():
    assert parse(grid(np.array([[2**24 + 1]], "i4"))).values[0, 0] == 2**24 + 1


def test_packed_values_are_scaled_after_the_codes_are_found():
    data = grid(np.array([[10, -1]], "i2"), {"scale_factor": 0.5, "add_offset": 1.0}, MissingData=-1)
    assert_equal(parse(data).values, [[6, NAN]])


@pytest.mark.parametrize(("own", "units"), [({"Units": "a"}, "a"), ({"units": "b"}, "b"), ({}, "c")])
def test_units_are_found_in_any_of_their_homes(own, units):
    assert parse(grid(own=own, **{"Unit-value": "c"})).units == units


def test_attributes_are_collected_whatever_the_list_says():
    pairs = {"PRF-value": 900, "PRF-unit": "Hertz", "vcp-value": "fast", "Melt-value": "-99900"}
    field = parse(grid(attributes=" vcp ghost", Maker="lab", **pairs))
    assert field.attributes == {
        "PRF": Attribute("900", "Hertz"),
        "vcp": Attribute("fast"),
        "Melt": Attribute("-99900"),
    }
    assert [attribute.number for attribute in field.attributes.values()] == [900, None, None]
    assert field.extras == {"Maker": "lab"}


@pytest.mark.parametrize(
    ("attributes", "time"),
    [
        ({"Time": "202106011200"}, NOON),
        ({"Time": "20210601-120007"}, NOON + timedelta(seconds=7)),
        ({"Time": str(NOON_S)}, NOON),
        ({"Time": 4102444800.0}, datetime(2100, 1, 1, tzinfo=UTC)),
        ({"Time": None, "TimeIssue": NOON_S, "TimeStart": NOON_S - 60}, NOON),
        ({"Time": None}, None),
    ],
)
def test_time_is_read_in_each_spelling(attributes, time):
    assert parse(grid(FractionalTime=None, **attributes)).time == time


def test_runs_start_at_row_x_and_column_y_and_carry_into_later_rows():
    field = parse(sparse([(2, 2, 1, -99901), (0, 3, 6, 7), (0, 1, 1, 0), (2, 3, 1, -99903)]))
    assert_equal(field.values, [[NAN, 0, NAN, 7], [7, 7, 7, 7], [7, NAN, NAN, NAN]])
    assert field.flags[2].tolist() == [0, 1, 2, 3]
    assert field.sparse


@pytest.mark.parametrize(("count", "cells"), [("pixel_count", 3), ("run_length", 3), (None, 1)])
def test_run_lengths_go_by_either_name_and_default_to_one(count, cells):
    assert np.nansum(parse(sparse([(0, 0, 3, 1)], count=count)).values) == cells


@pytest.mark.parametrize(
    "home", [{"own": {"BackgroundValue": 2}}, {"BackgroundValue": 2.0}, {"BackgroundValue-value": "2"}]
)
def test_the_background_is_found_in_any_of_its_homes(home):
    field = parse(sparse([(0, 0, 1, -99900)], **home))
    assert_equal(field.values[0], [NAN, 2, 2, 2])
    assert field.background == 2


def test_the_background_can_be_no_coverage():
    assert parse(sparse([(0, 0, 1, 5)], BackgroundValue=-99903)).flags[0].tolist() == [0, 3, 3, 3]


def test_empty_grids_are_all_missing_in_each_of_their_forms():
    bare = netcdf({"Lat": 3, "Lon": 4}, {}, header("SparseLatLonGrid") | SPACING)
    for data in [sparse([]), sparse([(0, 0, 0, 0)], {"NumValidRuns": 0}), bare]:
        assert parse(data).flags.tolist() == [[Flag.MISSING] * 4] * 3


def test_gates_are_centred_in_their_radial_and_range():
    lat, lon = parse(sweep(RangeToFirstGate=2.0, RangeToFirstGateUnits="Kilometers")).positions()
    assert_allclose(lat[:, 2], np.array([0, -27, 0, 27]) * KM, atol=1e-5)
    assert_allclose(lon[0] - 10, np.array([7, 17, 27]) * KM, atol=1e-5)


def test_a_raised_beam_covers_less_ground():
    # 25 km at 60 degrees is 12.5 km across and 21.65 km up, over an earth of 8,495 km.
    expected = 12.5 * 8495 / (8495 + 21.65) * KM
    per_radial = {"Elevation": ("Azimuth", [np.pi / 3] * 4, {"Units": "Radians"})}
    for data in [sweep(Elevation=60.0), sweep(per_radial, Elevation=None)]:
        assert parse(data).position_of(0, 2)[1] - 10 == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("variables", "width"),
    [
        ({"AzimuthalSpacing": ("Azimuth", [0.5, 0.5, -359.5, 0.5])}, 0.5),
        ({"BeamWidth": None, "Beamwidth": ("Azimuth", [3] * 4)}, 3),
        ({"BeamWidth": None}, 90),
        ({"BeamWidth": None, "Azimuth": ("Azimuth", [358, 359, 0, 1])}, 1),
    ],
)
def test_radial_width_is_the_spacing_else_the_beam_else_a_share(variables, width):
    assert parse(sweep(variables)).widths.tolist() == [width] * 4


def test_gate_size_stands_in_for_gate_widths():
    assert parse(sweep({"GateWidth": None}, GateSize=30.0)).gate_widths_m.tolist() == [30] * 4


def test_nyquist_is_found_in_any_of_its_homes():
    assert parse(sweep({"NyquistVelocity": ("Azimuth", [30, 20, -99900, 30])})).nyquist == 20
    assert parse(sweep(**{"NyquistVelocity-value": "21"})).nyquist == 21
    assert parse(sweep(**{"Nyquist_Vel-value": "22"})).nyquist == 22
    assert parse(sweep(**{"Nyquist_Vel-value": "0"})).nyquist is None


def test_a_sparse_sweep_takes_its_gate_count_from_the_dimension():
    field = parse(sweep(samples.run_variables([(1, 2, 2, 9)]), DataType="SparseRadialSet", BackgroundValue=0))
    assert field.values.tolist() == [[0, 0, 0], [0, 0, 9], [9, 0, 0], [0, 0, 0]]
    assert field.azimuths.tolist() == [89, 179, 269, 359]


def test_a_wind_cell_is_valid_only_with_both_components():
    field = parse(samples.wind())
    assert_equal(field.u, [[3, NAN], [1, -6]])
    assert_equal(field.values, [[5, NAN], [NAN, 10]])
    assert field.flags.tolist() == [[Flag.VALID, Flag.NO_COVERAGE], [Flag.MISSING, Flag.VALID]]
    assert field.position_of(1, 1) == (49.25, 13)


def test_cartesian_cells_run_from_the_origin_corner_toward_the_other_two():
    lat, lon = parse(samples.cartesian()).positions()
    assert_allclose(lat, [[-0.5, 0.5]] * 4, atol=2e-4)
    assert_allclose(lon.T, [[-0.75, -0.25, 0.25, 0.75]] * 2, atol=2e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sparse([(0, 0, 1, 1), (3, 0, 1, 1)]), r"run 1 \(pixel_x 3, pixel_y 0, length 1\)"),
        (lambda: sparse([(0, 4, 1, 1)]), "does not fit"),
        (lambda: sparse([(-1, 0, 1, 1)]), "does not fit"),
        (lambda: sparse([(2, 3, 2, 1)]), "does not fit"),
        (lambda: sparse([(0, 0, -5, 1)]), "does not fit"),
        (lambda: sparse([(0, 0, 2**31 - 1, 1)]), "does not fit"),
        (lambda: sparse([(0, 0, 12, 1)] * 2), "cover 24 cells"),
        (lambda: sparse([], shape=(100_000, 100_000)), "the limit is 134,217,728"),
        (lambda: sparse([], shape=(3, 1 << 24)), "the limit is 131,072"),
        (lambda: grid(TypeName="Snow"), "no variable 'Snow'"),
        (lambda: sparse([(0, 0, 1, 1)], TypeName="Snow"), "no variable 'Snow'"),
        (lambda: sparse([(0, 0, 1, 1)], DataType="LatLonGrid"), "not two axes"),
        (lambda: grid(DataType=None), "not WDSS-II"),
        (lambda: grid(DataType="LatLonHeightGrid"), "'LatLonHeightGrid' is not read"),
        (lambda: grid(Latitude=None), "Latitude is absent"),
        (lambda: grid(Latitude="north"), "not a number"),
        (lambda: grid(Latitude=NAN), "no place on earth"),
        (lambda: grid(LatGridSpacing=0), "spacing"),
        (lambda: grid(Time=1e30), "not a time"),
        (lambda: grid(Time="202113011200"), "nor a date"),
        (lambda: sweep({"GateWidth": None}), "no variable 'GateWidth'"),
        (lambda: sweep({"GateWidth": ("Gate", [1, 1, 1])}), "there are 4 radials"),
        (lambda: sweep({"Azimuth": ("Azimuth", [0, 1, NAN, 3])}), "an azimuth is nan"),
        (lambda: sweep(ElevationUnits="Mils"), "Elevation is in 'Mils'"),
        (lambda: samples.cartesian(XCornerLon=170.0), "60 degrees"),
        (lambda: b"plain text", "not a WDSS-II product"),
        (lambda: b"<codeindex/>", "an index, not a product"),
    ],
)
def test_a_bad_file_is_refused_by_name_and_cause(make, message):
    with pytest.raises(FormatError, match=f"^bad.nc: .*{message}"):
        parse(make(), source="bad.nc")


@pytest.mark.parametrize(
    ("own", "flag"),
    [("missing_value", Flag.MISSING), ("MissingData", Flag.MISSING), ("RangeFolded", Flag.RANGE_FOLDED)],
)
def test_a_code_that_the_variable_declares_is_not_data(own, flag):
    field = parse(grid([[-999, 5]], {own: -999.0}))
    assert_equal(field.values, [[NAN, 5]])
    assert field.flags.tolist() == [[flag, Flag.VALID]]


def test_short_integers_that_were_never_written_are_missing():
    assert_equal(parse(grid(np.array([[-32767, 5]], "i2"))).values, [[NAN, 5]])


@pytest.mark.parametrize("variable", [("Lat Lon", [[1, 2]]), ("pixel", [1])])
def test_a_sparse_file_with_data_under_other_names_is_not_taken_for_empty(variable):
    data = netcdf({"Lat": 1, "Lon": 2, "pixel": 1}, {"Snow": variable}, header("SparseLatLonGrid") | SPACING)
    with pytest.raises(FormatError, match=r"no variable 'Rain' .*'Snow'"):
        parse(data)


def test_a_sparse_sweep_with_only_its_radials_is_empty():
    assert parse(sweep({"Rain": None}, DataType="SparseRadialSet")).flags.tolist() == [[Flag.MISSING] * 3] * 4
