import sys
import tracemalloc
from datetime import datetime
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from filelock import FileLock

from tests.scenarios.export.made import (
    REPORT,
    box,
    contents,
    even_grid,
    product,
    turned_grid,
    winds,
    write_scenario,
)
from tests.support import make_scenario, point_region, small_scenario
from thor_formats import FormatError, MissingExtraError, Scenario, ThorError, wdss2
from thor_scenarios import export_scenario

every_target = pytest.mark.parametrize("to", ["geojson", "netcdf", "wdss2"])


@every_target
def test_the_same_input_gives_the_same_bytes(tmp_path, to):
    grid = turned_grid()
    products = [
        product("NEXRAD", "region", [[box(1, 0, 0, 1, 1)]]),
        product("METAR", "text", [REPORT]),
        product("WINDS", "gridded", [winds(grid)]),
    ]
    path = write_scenario(tmp_path / "scenario", products, grid)
    for folder in ("once", "twice", "twice"):
        export_scenario(path, tmp_path / folder, to=to)
    assert len(contents(tmp_path / "once")) > 3
    assert contents(tmp_path / "once") == contents(tmp_path / "twice")


@every_target
def test_custom_payloads_are_copied(export, out, to):
    export(to, product("VIEW", "custom", [b"\x89PNG\0"], content_type="image/png"))
    assert contents(out / "VIEW") == {"20200501T120000Z.png": b"\x89PNG\0"}


@every_target
def test_awkward_names_stay_in_the_folder_and_apart(export, out, to):
    names = ["..A", "C:A", "C A", "C_A", "NUL", "雨"]
    export(to, *(product(name, "text", ["x"]) for name in names))
    found = {path.stem for path in out.iterdir() if path.name[0].isupper()}
    assert found == {"P___A", "C_A_2", "C_A_3", "C_A", "P_NUL", "P__"}
    assert {path.name for path in out.parent.iterdir()} == {"out", "scenario"}


@every_target
def test_a_damaged_record_is_named_and_leaves_the_earlier_export_whole(tmp_path, out, to):
    export_scenario(small_scenario(tmp_path / "good"), out, to=to)
    before = contents(out)
    records = {0: point_region(5, 10, 10), 1: point_region(5, 95, 10)}
    bad = make_scenario(tmp_path / "bad", {"NEXRAD": ("REGION", 10, records)})
    with pytest.raises(FormatError, match=r"nexrad\.dat: step 1 at byte"):
        export_scenario(bad, out, to=to)
    assert contents(out) == before


def test_a_failure_while_moving_files_in_is_undone(export, out):
    export("geojson", product("A", "text", ["old"]))
    (out / "B").write_text("mine")
    before = contents(out)
    with pytest.raises(ThorError, match="B: cannot be written: a file is in the way"):
        export("geojson", product("A", "text", ["new", "new"]), product("B", "text", ["b"]))
    assert contents(out) == before


def test_exporting_again_removes_its_own_stale_steps_and_nothing_else(export, out):
    export("geojson", product("A", "text", ["a", "a"]), product("B", "text", ["b"]))
    (out / "A" / "20200501T130000Z.geojson").write_text("mine")
    export("geojson", product("A", "text", ["a"]))
    assert {path.relative_to(out) for path in out.rglob("*.geojson")} == {
        Path("A/20200501T120000Z.geojson"),
        Path("A/20200501T130000Z.geojson"),
        Path("B/20200501T120000Z.geojson"),
    }


def test_two_exports_do_not_write_in_one_folder_at_once(export, out):
    with FileLock(out / ".exporting.lock"), pytest.raises(ThorError, match="another export is writing here"):
        export("geojson", product("A", "text", ["a"]))


@pytest.mark.parametrize("to", ["netcdf", "wdss2"])
def test_a_missing_extra_gives_the_install_command(export, out, monkeypatch, to):
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(MissingExtraError, match=r'pip install "thor-wx\[netcdf\]"'):
        export(to, product("NEXRAD", "region", [[box(1, 0, 0, 1, 1)]]))
    assert contents(out) == {}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"to": "kml"}, "Choose from geojson, netcdf, wdss2"),
        ({"resolution": float("nan")}, "Give degrees from"),
        ({"resolution": 0}, "Give degrees from"),
        ({"start": datetime.fromisoformat("9999-12-31T23:59:59Z")}, "from 1000 to 9000"),
        ({"products": ["NEXRAT"]}, "Did you mean NEXRAD"),
        ({"products": ["WINDS_GRID"]}, "WINDS_GRID: it holds only positions"),
    ],
)
def test_bad_options_are_refused_with_the_remedy(tmp_path, out, options, message):
    with pytest.raises(ThorError, match=message):
        export_scenario(small_scenario(tmp_path / "in"), out, **{"to": "geojson", **options})


def test_steps_are_not_held_in_memory(tmp_path):
    grid = even_grid(range(80), range(80))
    wind = winds(grid, range(10))
    wind.values[:, 1:] = np.nan  # Bulky to hold, yet quick to write.

    def peak(steps):
        path = write_scenario(tmp_path / f"in{steps}", [product("WINDS", "gridded", [wind] * steps)], grid)
        tracemalloc.start()
        try:
            export_scenario(path, tmp_path / f"out{steps}", to="geojson")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(10) < peak(2) + 4 * wind.values.nbytes


def test_real_winds_survive_both_gridded_formats(real_data, out):
    source = real_data / "appendix-a"
    for to in ("netcdf", "wdss2"):
        export_scenario(source, out, to=to, products=["WINDS_CURRENT"], resolution=0.2)
    with Scenario.open(source) as scenario:
        wind = scenario["WINDS_CURRENT"][0].decode(copy=True)
    data = xr.load_dataset(out / "WINDS_CURRENT.nc").isel(time=0)
    np.testing.assert_array_equal(data.v.sel(altitude=wind.altitudes), wind.values[..., 1])
    field = wdss2.read(wdss2.read_index(out).records[-1].path)
    top = data.isel(altitude=-1, y=slice(1, -1), x=slice(1, -1))
    rows = ((field.origin.lat - top.latitude.values) / 0.2).astype(int)
    columns = ((top.longitude.values - field.origin.lon) / 0.2).astype(int)
    assert np.abs(field.u[rows, columns] - top.u.values).mean() < 0.2
