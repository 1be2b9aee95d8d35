import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy.interpolate import RegularGridInterpolator

from tests.formats.sampling.handmade import pack_grid, pack_levels, steady_winds
from thor_formats import FormatError

NAN = float("nan")
ROW, COLUMN = np.mgrid[:9, :12].astype(float)


def field(lat, lon, *steps, name="TEMPERATURE"):
    records = {step: pack_levels(levels) for step, levels in enumerate(steps)}
    return {"G": ("GRID", None, pack_grid(lat, lon)), name: ("GRIDDED", 100, records)}


def around_the_pole(sign):
    x, y = 2 * (COLUMN - 5.3), 2 * (ROW - 4.1)
    return sign * (90 - np.hypot(x, y)), np.degrees(np.arctan2(y, x))


GRIDS = {
    "regular": (30 + ROW, -100 + COLUMN),
    "descending": (40 - ROW, -90 - COLUMN),
    "uneven": (30 + ROW**1.5, -100 + COLUMN**1.2),
    "transposed": (30 + COLUMN, -100 + ROW),
    "east of 180": (30 + ROW, 260 + COLUMN),
    "across 180": (30 + ROW, 175 + COLUMN),
    "rotated": (30 + 0.8 * ROW + 0.6 * COLUMN, -100 + 0.8 * COLUMN - 0.6 * ROW),
    "mirrored": (30 - 0.8 * ROW + 0.6 * COLUMN, -100 + 0.8 * COLUMN + 0.6 * ROW),
    "fan": (10 + (9 + 2 * ROW) * np.cos(COLUMN / 5 - 1), -100 + (9 + 2 * ROW) * np.sin(COLUMN / 5 - 1)),
    "curved across 180": (30 + ROW + 0.03 * COLUMN**2, 175 + COLUMN * (1 + ROW / 20)),
    "curved across 0": (30 + ROW + 0.03 * COLUMN**2, -5 + COLUMN * (1 + ROW / 20)),
}


@pytest.mark.parametrize("name", GRIDS)
def test_values_are_bilinear_within_the_grids_own_cells(name, sampler_of):
    lat, lon = GRIDS[name]
    random = np.random.default_rng(1)
    values = random.uniform(200, 300, lat.shape).astype("f4")
    stored_lon = lon if name == "east of 180" else (lon + 180) % 360 - 180
    sampler = sampler_of(field(lat, stored_lon, [(0, values)]))
    # Places are made from positions in the grid, every node and so every edge and corner among them.
    indices = np.concatenate(
        [random.uniform(0, (8, 11), (300, 2)), np.stack([ROW, COLUMN], -1).reshape(-1, 2)]
    )
    at_lat, at_lon, expected = (
        RegularGridInterpolator((range(9), range(12)), each.astype(float))(indices)
        for each in (lat, lon, values)
    )
    at_lon = (at_lon + 180) % 360 - 180
    assert sampler.sample(at_lat, at_lon)["TEMPERATURE"].kelvin == approx(expected, abs=1e-7)
    singly = [sampler.sample(*place)["TEMPERATURE"].kelvin for place in zip(at_lat, at_lon, strict=True)]
    assert singly == approx(expected, abs=1e-7)


@pytest.mark.parametrize("name", GRIDS)
def test_just_outside_each_edge_the_answer_is_null(name, sampler_of, both_ways):
    lat, lon = GRIDS[name]
    sampler = sampler_of(field(lat, lon, [(0, ROW + 250)]))
    for edge, inner in (((0, 5), (1, 5)), ((8, 5), (7, 5)), ((4, 0), (4, 1)), ((4, 11), (4, 10))):
        assert both_ways(sampler, *(1.001 * each[edge] - 0.001 * each[inner] for each in (lat, lon))) is None
    assert both_ways(sampler, -60, 20) is None


@pytest.mark.parametrize("sign", [1, -1])
def test_a_grid_over_a_pole_has_no_hole_or_seam(sign, sampler_of, both_ways):
    sampler = sampler_of(field(*around_the_pole(sign), [(0, COLUMN)]))
    assert both_ways(sampler, sign * 90, 77).kelvin == approx(5.3)
    assert both_ways(sampler, sign * 86, 180).kelvin == approx(3.3)
    assert both_ways(sampler, sign * 60, 0) is None


@pytest.mark.parametrize("west", [0, -180, 5])
def test_a_global_grid_wraps(west, sampler_of, both_ways):
    sampler = sampler_of(field([[-90], [90]], west + np.arange(0, 360, 10), [(0, [np.arange(36)] * 2)]))
    assert both_ways(sampler, 0, west - 2.5).kelvin == approx(35 / 4)
    assert both_ways(sampler, 90, west).kelvin == 0


def test_altitude_is_linear_between_levels_in_any_order_and_held_beyond(sampler_of, both_ways):
    levels = [(feet, [kelvin] * 4) for feet, kelvin in ((10_000, 260), (NAN, 1), (0, 290), (30_000, 220))]
    sampler = sampler_of(field([[0], [1]], [0, 1], levels))
    kelvins = [both_ways(sampler, 0.5, 0.5, feet).kelvin for feet in (-500, 5_000, 15_000, 30_000, 90_000)]
    assert kelvins == approx([290, 275, 250, 220, 220])


def test_a_missing_node_spoils_only_where_it_has_weight(sampler_of, both_ways):
    for lat in ([[0], [1]], [[0, 0, 0.1], [1, 1, 1.1]]):
        levels = [(0, [[1, 2, NAN], [1, 2, 3]]), (1_000, [[np.inf] * 3] * 2)]
        sampler = sampler_of(field(lat, [0, 1, 2], levels))
        assert both_ways(sampler, 0.5, 1).kelvin == approx(2)
        assert both_ways(sampler, 0.5, 1.5) is None
        assert both_ways(sampler, 0.5, 0.5, 10) is None


def test_a_node_with_no_position_leaves_out_only_its_own_cells(sampler_of, both_ways):
    sampler = sampler_of(field([[0, 0, NAN], [1, 1, 1]], [0, 1, 2], [(0, [[1, 2, 3]] * 2)]))
    assert both_ways(sampler, 0.5, 0.5).kelvin == approx(1.5)
    assert both_ways(sampler, 0.5, 1.5) is None


def test_scrambled_points_are_refused_by_file(sampler_of):
    lat, lon = np.random.default_rng(0).uniform(0, 50, (2, 80, 80))
    with pytest.raises(FormatError, match=r"g\.dat.*not in rows and columns"):
        sampler_of(field(lat, lon, [(0, lat)])).sample(10, 10)


def test_a_profiler_applies_within_fifty_miles(sampler_of, both_ways):
    sampler = sampler_of(field(35, -97, [(0, [0, -4]), (1_000, [0, -8])], name="WINDS"))
    assert both_ways(sampler, 35 + 49 / 60, -97, 500).v == -6
    assert both_ways(sampler, 35 + 51 / 60, -97, 500) is None


def test_in_a_single_row_the_nearest_point_applies(sampler_of, both_ways):
    assert both_ways(sampler_of(field([35, 36], [-97, -97], [(0, [1, 2])])), 35.6, -97).kelvin == 2


@pytest.mark.parametrize(
    ("u", "v", "direction"), [(0, -5, 0), (-5, 0, 90), (0, 5, 180), (5, 0, 270), (3, 4, 216.8699), (0, 0, 0)]
)
def test_direction_is_where_the_wind_comes_from(u, v, direction, sampler_of, both_ways):
    wind = both_ways(sampler_of(steady_winds((u, v))), 25, -105)
    assert (wind.u, wind.v, wind.speed, wind.direction) == approx((u, v, np.hypot(u, v), direction))


@pytest.mark.parametrize(
    ("units", "u"),
    [
        ("knots", 18.52),
        ("KT", 18.52),
        ("m s-1", 36),
        ("m s**-1", 36),
        ("Metres per second", 36),
        ("km/h", 10),
    ],
)
def test_wind_is_given_in_metres_a_second(units, u, sampler_of, both_ways):
    sampler = sampler_of(steady_winds((36, 0)), WINDS_ACTUAL=f"<UNITS>{units}</UNITS>")
    assert both_ways(sampler, 30, -100).u == approx(u)


@pytest.mark.parametrize(("units", "kelvin"), [("Celsius", 323.15), ("deg C", 323.15), ("degF", 283.15)])
def test_temperature_is_given_in_kelvin(units, kelvin, sampler_of, both_ways):
    sampler = sampler_of(field(0, 0, [(0, [50])]), TEMPERATURE=f"<UNITS>{units}</UNITS>")
    assert both_ways(sampler, 0, 0).kelvin == approx(kelvin)


def test_unknown_units_are_refused_not_guessed(sampler_of):
    with pytest.raises(FormatError, match=r"UNITS 'beaufort'.*Write m/s"):
        sampler_of(steady_winds((3, 0)), WINDS_ACTUAL="<UNITS>beaufort</UNITS>").sample(30, -100)


def test_levels_in_metres_are_asked_for_in_feet(sampler_of, both_ways):
    products = field(0, 0, [(0, [0]), (3_048, [10])], name="OZONE")
    assert both_ways(sampler_of(products, OZONE="<ALTITUDE_UNITS>m</ALTITUDE_UNITS>"), 0, 0, 5_000).value == 5


def test_smooth_blends_over_a_gap_in_the_steps_and_holds_the_last(sampler_of, both_ways):
    products = steady_winds((0, 0), (8, 0))
    products["WINDS_ACTUAL"] = (
        "GRID",
        100,
        dict(zip((1, 3), products["WINDS_ACTUAL"][2].values(), strict=True)),
    )
    sampler = sampler_of(products)
    assert both_ways(sampler, 30, -100, time=99, smooth=True) is None
    blended = [
        both_ways(sampler, 30, -100, time=time, smooth=True).u for time in (100, 150, 299.999, 300, 400)
    ]
    assert blended == approx([0, 2, 8, 8, 8], abs=1e-3)
    assert both_ways(sampler, 30, -100, time=299.999).u == 0


def test_smooth_holds_where_the_next_step_has_no_data(sampler_of, both_ways):
    assert both_ways(
        sampler_of(steady_winds((4, 0), (NAN, NAN))), 30, -100, time=50, smooth=True
    ).u == approx(4)


@pytest.mark.parametrize("shape", [(3, 4), (2, 5), (10, 20), (20, 10), (47, 61)])
def test_a_grid_with_its_sizes_swapped_is_refused(shape, sampler_of):
    row, column = np.indices(shape)
    lat, lon = 25 + 0.2 * row + 0.001 * column**2, 175 + 0.2 * column
    assert sampler_of(field(lat, lon, [(0, column)])).sample(25.1, 175.1)["TEMPERATURE"].kelvin == approx(0.5)
    swapped = sampler_of(field(lat.reshape(shape[::-1]), lon.reshape(shape[::-1]), [(0, column)]))
    with pytest.raises(FormatError, match=rf"g\.dat.*lie in {shape[0]} rows of {shape[1]}\."):
        swapped.sample(25.1, 175.1)


def test_a_grid_with_longitude_first_is_refused(sampler_of):
    with pytest.raises(FormatError, match=r"g\.dat.*latitude -95, longitude 30 .* latitude first"):
        sampler_of(field([[-95], [-85], [-75]], [30, 31], [(0, [1] * 6)])).sample(30.5, -80)


@pytest.mark.parametrize("fill", [-999, -9999, 9.999e20])
def test_a_fill_value_is_missing_in_wind_and_temperature_alone(fill, sampler_of, both_ways):
    winds = sampler_of(field([[0], [1]], [0, 1], [(0, [(3, 4)] * 3 + [(3, fill)])], name="WINDS"))
    assert both_ways(winds, 0, 0.5).speed == 5
    assert both_ways(winds, 0.5, 0.5) is None
    assert both_ways(sampler_of(field(0, 0, [(0, [fill])])), 0, 0) is None
    assert both_ways(sampler_of(field(0, 0, [(0, [1013])], name="QNH")), 0, 0).value == 1013
