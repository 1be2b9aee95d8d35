"""Small sources, made without our writers, and ways to build and look at them."""

import json
from datetime import UTC, datetime, timedelta

import netCDF4
import numpy as np
import shapely

from thor_formats import Scenario
from thor_scenarios import build_scenario

NOON = datetime(2023, 6, 14, 12, tzinfo=UTC)
LAT, LON = np.arange(30.0, 36.0), np.arange(-100.0, -92.0)


def at(seconds):
    return NOON + timedelta(seconds=seconds)


def netcdf(path, seconds, variables, *, lat=LAT, lon=LON, levels=None):
    """``variables`` are name: (units, values), spread over (time, [level,] latitude, longitude)."""
    path.parent.mkdir(parents=True, exist_ok=True)
    axes = {
        "time": ("seconds since 2023-06-14 12:00:00", seconds),
        **({"level": ("hPa", levels)} if levels else {}),
        "latitude": ("degrees_north", lat),
        "longitude": ("degrees_east", lon),
    }
    with netCDF4.Dataset(path, "w", format="NETCDF3_CLASSIC") as file:
        for name, (units, values) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,)).units = units
            file[name][:] = values
        for name, (units, values) in variables.items():
            file.createVariable(name, "f4", tuple(axes)).units = units
            file[name][:] = np.broadcast_to(values, file[name].shape)
    return path


def radar(folder, times, name="radar"):
    """A file for each time. The n-th is n + 0.5 dBZ everywhere, so ``COUNTING`` thresholds number them."""
    for number, seconds in enumerate(times, 1):
        netcdf(folder / name / f"{number}.nc", [seconds], {"reflectivity": ("dBZ", number + 0.5)})


def simulated(path, seconds, dbz):
    """Reflectivity from a model run of noon."""
    with netCDF4.Dataset(netcdf(path, seconds, {"reflectivity": ("dBZ", dbz)}), "a") as file:
        run = file.createVariable("reftime", "f8")
        run.setncatts({"standard_name": "forecast_reference_time", "units": file["time"].units})
        run[...] = 0
        file["reflectivity"].coordinates = "reftime"


COUNTING = f"thresholds = {list(range(1, 41))}"


def winds(path, seconds, **options):
    """u is 1 at the first time, 2 at the second and so on; v is the level in hundreds of hPa."""
    levels = options.setdefault("levels", [850, 500, 250])
    u = np.arange(1.0, len(seconds) + 1)[:, None, None, None]
    v = np.array(levels)[:, None, None] / 100
    return netcdf(path, seconds, {"u": ("m s-1", u), "v": ("m s-1", v), "t": ("degC", -v)}, **options)


def geojson(path, *features):
    """Each feature is (geometry, properties)."""
    listed = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": properties}
        for shape, properties in features
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": listed}, default=str))


def product(name, sources, *lines):
    return "\n".join(
        ["[[product]]", f'name = "{name}"', f"sources = [{json.dumps(str(sources))}]", *lines, ""]
    )


def recipe(folder, *parts):
    (folder / "recipe.toml").write_text("\n".join(['id = "test"', *parts]))
    return folder / "recipe.toml"


class Built:
    """A scenario read back whole, with the report of its build."""

    def __init__(self, report):
        self.report = report
        self.told = {each.name: each for each in report.products}
        with Scenario.open(report.path) as scenario:
            self.start, self.duration = scenario.info.start, scenario.duration
            self.info = {name: each.info for name, each in scenario.products.items()}
            self._steps = {
                name: {record.step: record.decode(copy=True) for record in each}
                for name, each in scenario.products.items()
            }

    def __getitem__(self, name):
        return self._steps[name]

    def grid(self, name):
        return self[name][None]

    def highest(self, name="NEXRAD"):
        return {step: max((r.value for r in regions), default=0) for step, regions in self[name].items()}

    def u(self, name):
        return {step: float(each.values[0, 0, 0, 0]) for step, each in self[name].items()}


def build(folder, *parts, **options):
    return Built(build_scenario(recipe(folder, *parts), folder / "out", **{"workers": 1} | options))


def value_at(regions, lat, lon):
    """The highest value over each point, or 0."""
    lat, lon = np.broadcast_arrays(lat, lon)
    areas = np.array([shapely.Polygon(each.vertices[:, ::-1]) for each in regions], object)
    points = shapely.STRtree(shapely.points(lon.ravel(), lat.ravel()))
    area, point = points.query(areas, predicate="intersects")
    found = np.zeros(lat.size, int)
    np.maximum.at(found, point, np.array([each.value for each in regions], int)[area])
    return found.reshape(lat.shape)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}
