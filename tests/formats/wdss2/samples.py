"""Small files spelled out by hand, so that the readers are not tested against our own writer."""

import tempfile
from datetime import UTC, datetime
from pathlib import Path

import netCDF4
import numpy as np

from thor_formats import wdss2

NOON = datetime(2021, 6, 1, 12, tzinfo=UTC)
NOON_S = 1622548800
NAN = np.nan


def netcdf(dimensions, variables, attributes, container="NETCDF3_CLASSIC"):
    """Each variable is (dimensions, values) or (dimensions, values, attributes). None leaves a thing out."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "made.nc")
        with netCDF4.Dataset(path, "w", format=container) as dataset:
            dataset.setncatts({name: value for name, value in attributes.items() if value is not None})
            for name, size in dimensions.items():
                dataset.createDimension(name, size)
            for name, (axes, values, *own) in ((n, v) for n, v in variables.items() if v is not None):
                array = values if isinstance(values, np.ndarray) else np.array(values, "f4")
                variable = dataset.createVariable(name, array.dtype, axes.split())
                if array.size:
                    variable[:] = array
                variable.setncatts(own[0] if own else {})
        return path.read_bytes()


def header(kind):
    place = {"Latitude": 50.0, "Longitude": 10.0, "Height": 300.0}
    return {"TypeName": "Rain", "DataType": kind, "Time": NOON_S, "FractionalTime": 0.25} | place


SPACING = {"LatGridSpacing": 0.5, "LonGridSpacing": 2.0}


def grid(values=((1, 2, 3), (4, 5, 6)), own=None, container="NETCDF3_CLASSIC", **attributes):
    rows, columns = np.shape(values)
    variables = {"Rain": ("Lat Lon", values, {"Units": "mm"} if own is None else own)}
    return netcdf(
        {"Lat": rows, "Lon": columns}, variables, header("LatLonGrid") | SPACING | attributes, container
    )


def run_variables(runs, own=None, count="pixel_count"):
    """Each run is (row, column, length, value)."""
    rows, columns, counts, values = np.array(runs, float).reshape(-1, 4).T
    return {
        "Rain": ("pixel", values.astype("f4"), own or {}),
        "pixel_x": ("pixel", rows.astype("i2")),
        "pixel_y": ("pixel", columns.astype("i2")),
    } | ({count: ("pixel", counts.astype("i4"))} if count else {})


def sparse(runs, own=None, count="pixel_count", shape=(3, 4), **attributes):
    dimensions = {"pixel": len(runs), "Lon": shape[1], "Lat": shape[0]}
    return netcdf(
        dimensions, run_variables(runs, own, count), header("SparseLatLonGrid") | SPACING | attributes
    )


def sweep(variables=None, container="NETCDF3_CLASSIC", **attributes):
    """Four radials from the equator, centred on east, south, west and north, with gates of 10 km."""
    usual = {
        "Azimuth": ("Azimuth", [89, 179, 269, 359]),
        "BeamWidth": ("Azimuth", [2] * 4),
        "GateWidth": ("Azimuth", [10_000] * 4, {"Units": "Meters"}),
        "Rain": ("Azimuth Gate", np.arange(12, dtype="f4").reshape(4, 3)),
    }
    attributes = header("RadialSet") | {"Latitude": 0.0, "Elevation": 0.0} | attributes
    return netcdf({"Azimuth": 4, "Gate": 3, "pixel": 1}, usual | (variables or {}), attributes, container)


def wind():
    variables = {
        "uArray": ("lat lon", [[3, -99903], [1, -6]], {"Units": "MetersPerSecond"}),
        "vArray": ("lat lon", [[4, -99903], [-99900, 8]], {"Units": "MetersPerSecond"}),
    }
    return netcdf({"lat": 2, "lon": 2}, variables, header("WindField") | SPACING)


def cartesian(**attributes):
    """Two degrees square about 0 N 0 E, its first index running east."""
    corners = {"Origin": (-1.0, -1.0), "XCorner": (-1.0, 1.0), "YCorner": (1.0, -1.0)}
    places = {stem + axis: at[i] for stem, at in corners.items() for i, axis in enumerate(["Lat", "Lon"])}
    attributes = header("CartesianGrid2D") | {"Latitude": 0.0, "Longitude": 0.0} | places | attributes
    variables = {"Rain": ("Xdirection Ydirection", np.arange(8, dtype="f4").reshape(4, 2))}
    return netcdf({"Xdirection": 4, "Ydirection": 2}, variables, attributes)


def location(lat, lon):
    return (
        f'<location><lat><angle units="Degrees" value="{lat}"/></lat>'
        f'<lon><angle units="Degrees" value="{lon}"/></lon>'
        '<ht><length units="Kilometers" value="1.5"/></ht></location>'
    )


def column(name, units, *values):
    items = "".join(f'<item value="{value}"/>' for value in values)
    return f'<datacolumn name="{name}" units="{units}">{items}</datacolumn>'


DATATYPE = f"""<datatype name="Cells">
<stref>{location(50, 10)}<time units="secondsSinceEpoch" value="{NOON_S}"/></stref>
<attr name="Life">{column("Life", "Minutes", 20)}</attr>
<attr name="Sites">{column("Sites", "dimensionless", "Köln", "Ulm")}</attr>
</datatype>"""

TABLE = f"""<?xml version="1.0"?>
<!DOCTYPE datatable>
<datatable>
{DATATYPE}
<data>
{column("RowName", "dimensionless", "007", "B$^$")}
{column("AlgRank", "dimensionless", 1, 0)}
{column("Latitude", "Degrees", 50.5, 51)}
{column("Longitude", "Radians", 0, 0.5)}
{column("Top", "Meters", 9000, -99900)}
</data>
</datatable>
"""

CONTOURS = f"""<contours>
{DATATYPE}
<contourdata><array length="2">
<contour><datatype name="Core"><attr name="Color">{column("Color", "dimensionless", "red")}</attr></datatype>
<locationdata><array length="3">{location(1, 2)}{location(3, 4)}{location(5, 350)}</array></locationdata>
</contour>
<contour><locationdata><array length="0"/></locationdata></contour>
</array></contourdata>
</contours>
"""


def item(params, seconds=0, selections="20210601-120000 Rain 00.50"):
    return (
        f'<item>\n<time fractional="0.500000"> {NOON_S + seconds} </time>\n'
        f"<params>{params} </params>\n<selections>{selections} </selections>\n</item>\n"
    )


def made_grid(**changes):
    usual = {"name": "Rain", "time": NOON, "origin": wdss2.Location(50, 10), "values": np.ones((2, 3), "f4")}
    return wdss2.LatLonGrid(**usual | {"lat_spacing": 0.5, "lon_spacing": 2} | changes)


def contents(product):
    """Everything in a product, in a form that numpy.testing.assert_equal compares."""
    if isinstance(product, wdss2.Contours):
        return vars(product) | {"contours": [vars(contour) for contour in product.contours]}
    return vars(product)
