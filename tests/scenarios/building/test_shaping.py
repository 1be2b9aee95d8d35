import numpy as np
import pyproj
import pytest
import shapely

from tests.scenarios.building.making import build, geojson, netcdf, product, value_at, winds
from thor_formats import FormatError

SPHERE = pyproj.Geod(a=6_371_000, f=0)
CLIP = "clip = { south = 31.5, west = -98, north = 33, east = -95.5 }"


def test_regions_are_cut_at_the_box(tmp_path):
    netcdf(tmp_path / "r.nc", [0], {"reflectivity": ("dBZ", 20)})
    (region,) = build(tmp_path, CLIP, product("NEXRAD", "r.nc"))["NEXRAD"][0]
    assert shapely.Polygon(region.vertices).equals(shapely.box(31.5, -98, 33, -95.5))


def test_a_clipped_grid_just_covers_the_box(tmp_path):
    winds(tmp_path / "w.nc", [0])
    grid = build(tmp_path, CLIP, product("WINDS", "w.nc")).grid("WINDS_GRID")
    assert (grid.lat[:, 0].tolist(), grid.lon[0].tolist()) == ([31, 32, 33], [-98, -97, -96, -95])


def test_a_box_may_span_the_180th_meridian(tmp_path):
    lon = np.arange(0.0, 360, 10)
    netcdf(tmp_path / "m.nc", [0], {"t": ("K", lon), "reflectivity": ("dBZ", 20)}, lon=lon)
    box = "clip = { south = 31, west = 170, north = 33, east = -160 }"
    built = build(tmp_path, box, product("TEMPERATURE", "m.nc"), product("NEXRAD", "m.nc"))
    assert built["TEMPERATURE"][0].values[0, 0].tolist() == [170, 180, 190, 200]
    assert value_at(built["NEXRAD"][0], 32, [169, 171, 179, -179, -161, -159]).tolist() == [0, 1, 1, 1, 1, 0]


def test_a_box_that_misses_is_an_error_for_a_grid_and_a_note_for_regions(tmp_path):
    netcdf(tmp_path / "m.nc", [0], {"t": ("K", 280), "reflectivity": ("dBZ", 20)})
    box = "clip = { south = 31, west = 95, north = 33, east = 98 }"
    assert "within `clip`" in build(tmp_path, box, product("NEXRAD", "m.nc")).told["NEXRAD"].notes[0]
    with pytest.raises(FormatError, match="outside `clip`"):
        build(tmp_path, box, product("TEMPERATURE", "m.nc"))


@pytest.mark.parametrize(("lat", "lon", "rotate"), [(32.9, -97, 30), (64, 20, -100), (-35, 179.5, 90)])
def test_a_move_keeps_distances_and_turns_bearings_and_winds_clockwise(tmp_path, lat, lon, rotate):
    winds(tmp_path / "w.nc", [0], levels=[500])
    move = f"move = {{ from = [33, -96], to = [{lat}, {lon}], rotate = {rotate} }}"
    before = build(tmp_path, product("WINDS", "w.nc"))
    was = before.grid("WINDS_GRID")
    after = build(tmp_path, move, product("WINDS", "w.nc"))
    now, ones = after.grid("WINDS_GRID"), np.ones(was.shape)
    out, back, distance = SPHERE.inv(-96 * ones, 33 * ones, was.lon, was.lat)
    moved_lon, moved_lat, moved_back = SPHERE.fwd(lon * ones, lat * ones, out + rotate, distance)
    np.testing.assert_allclose([now.lat, now.lon], [moved_lat, moved_lon], atol=1e-7)
    # A wind keeps its angle to the line from the centre.
    heading = np.radians(np.degrees(np.arctan2(1, 5)) + moved_back - back)
    expected = np.hypot(1, 5) * np.stack([np.sin(heading), np.cos(heading)], axis=-1)
    np.testing.assert_allclose(after["WINDS"][0].values[0][distance > 0], expected[distance > 0], atol=1e-4)


def test_an_area_moved_onto_the_180th_meridian_is_cut_there(tmp_path):
    geojson(tmp_path / "s.json", (shapely.box(-1, -1, 1, 1), {"value": 4}))
    regions = build(tmp_path, "move = { from = [0, 0], to = [0, 180] }", product("STORM", "s.json"))["STORM"][
        0
    ]
    assert value_at(regions, 0, [179.5, -179.5, 0]).tolist() == [4, 4, 0]


def test_a_move_with_no_destination_turns_on_the_spot(tmp_path):
    geojson(tmp_path / "s.json", (shapely.Point(0, 1), {}))
    (region,) = build(tmp_path, "move = { from = [0, 0], rotate = 90 }", product("STORM", "s.json"))["STORM"][
        0
    ]
    assert region.vertices[0] == pytest.approx([0, 1])
