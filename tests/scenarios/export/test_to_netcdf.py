"""xarray reads the files, as a user would."""

import numpy as np
import pytest
import xarray as xr

from tests.scenarios.export.made import REPORT, STRAY_REPORT, box, even_grid, product, turned_grid, winds
from thor_formats import Gridded, Region, ThorError

NAN = np.nan
same = np.testing.assert_array_equal


def test_winds_have_cf_names_times_and_every_altitude(export, out):
    grid = even_grid()
    steps = {0: winds(grid, [2000, 1000]), 2: winds(grid, [3000])}
    export("netcdf", product("WINDS", "gridded", steps), grid=grid)
    data = xr.load_dataset(out / "WINDS.nc")
    assert data.u.dims == ("time", "altitude", "latitude", "longitude")
    assert (data.u.standard_name, data.v.standard_name) == ("eastward_wind", "northward_wind")
    assert (data.u.units, data.altitude.units) == ("m s-1", "ft")
    same(data.time_bounds[1], np.array(["2020-05-01T12:02", "2020-05-01T12:03"], "M8[ns]"))
    same(data.altitude, [1000, 2000, 3000])
    same(data.v.sel(latitude=31, longitude=-99), [[262, 263, NAN], [NAN, NAN, 264]])
    assert data.u.sel(time="2020-05-01T12:00", altitude=1000, latitude=31, longitude=-98) == 31


def test_a_curved_grid_keeps_its_own_positions(export, out):
    grid = turned_grid()
    warmth = Gridded(np.array([0.0, 0.0]), np.array([grid.lat + 240, grid.lat], "f4"))
    report = export("netcdf", product("TEMPERATURE", "gridded", [warmth]), grid=grid)
    temperature = xr.load_dataset(out / "TEMPERATURE.nc").temperature
    assert (temperature.standard_name, temperature.units) == ("air_temperature", "K")
    same(temperature.longitude, grid.lon)
    same(temperature[0, 0], temperature.latitude + 240)
    assert report.products[0].notes == ("levels left out for repeating an altitude: 1",)


def test_the_highest_value_wins_whatever_the_order(export, out):
    steps = [[box(3, 31, -99, 32, -98), box(1, 30, -100, 32, -98)], [box(2, 30, -98, 31, -97)]]
    export("netcdf", product("NEXRAD", "region", steps), resolution=1)
    data = xr.load_dataset(out / "NEXRAD.nc")
    same(data.latitude, [31.5, 30.5])
    same(data.longitude, [-99.5, -98.5, -97.5])
    same(data.NEXRAD, [[[1, 3, NAN], [1, 1, NAN]], [[NAN, NAN, NAN], [NAN, NAN, 2]]])
    same(data.reflectivity[0], [[18, 41, NAN], [18, 18, NAN]])


def test_points_and_areas_smaller_than_a_cell_are_not_lost(export, out):
    regions = [Region(4, 0, [(30.1, -99.9)]), box(5, 30.1, -97.2, 30.2, -97.1, text="x"), Region(1, 0)]
    report = export("netcdf", product("LIGHTNING", "region", [regions]), resolution=1)
    same(xr.load_dataset(out / "LIGHTNING.nc").LIGHTNING, [[[4, NAN, 5]]])
    assert [note.rpartition(": ")[2] for note in report.products[0].notes] == ["1", "1"]


def test_a_raster_spans_the_180th_meridian_the_short_way(export, out):
    regions = [box(1, 0, 178, 1, -179), Region(2, 0, [(0.5, -177.5)])]
    export("netcdf", product("ICING", "region", [regions]), resolution=1)
    data = xr.load_dataset(out / "ICING.nc")
    same(data.longitude, [178.5, 179.5, 180.5, 181.5, 182.5])
    same(data.ICING, [[[1, 1, 1, NAN, 2]]])


def test_layers_have_a_base_and_top_and_levels_an_axis(export, out):
    layer = [box(1, 0, 0, 1, 1, 4000), box(1, 0, 0, 1, 1, 9000)]
    levels = [box(1, 0, 0, 1, 1, 9000), box(2, 0, 0, 1, 1, 4000)]
    export(
        "netcdf",
        product("ICING", "region", [layer], vertical="layer", legend="1=light rime"),
        product("TURBULENCE", "region", [levels], vertical="levels"),
        resolution=1,
    )
    icing, turbulence = (xr.load_dataset(out / f"{name}.nc") for name in ("ICING", "TURBULENCE"))
    assert (icing.base.item(), icing.top.item(), icing.ICING.flag_meanings) == (4000, 9000, "light_rime")
    same(turbulence.TURBULENCE.sel(altitude=[4000, 9000]).squeeze(), [2, 1])


def test_reports_are_points_and_other_text_is_a_string_a_step(export, out):
    export(
        "netcdf", product("METAR", "text", [REPORT, "", STRAY_REPORT]), product("NOTE", "text", ["é\nb", ""])
    )
    reports = xr.load_dataset(out / "METAR.nc")
    same(reports.text, [REPORT, STRAY_REPORT])
    same(reports.latitude.round(), [33, NAN])
    same(reports.time.dt.minute, [0, 2])
    same(xr.load_dataset(out / "NOTE.nc").text, ["é\nb", ""])


def test_a_product_with_nothing_to_draw_is_skipped_with_a_reason(export):
    report = export("netcdf", product("SIGMET", "region", [[]]), product("NOTE", "text", ["a"]))
    assert "nothing to rasterise" in report.skipped["SIGMET"]


def test_a_raster_past_the_limit_is_refused_with_the_remedy(export):
    with pytest.raises(ThorError, match=r"ICING would be 100,000 x 100,000 cells.*coarser resolution"):
        export("netcdf", product("ICING", "region", [[box(1, 0, 0, 10, 10)]]), resolution=0.0001)
