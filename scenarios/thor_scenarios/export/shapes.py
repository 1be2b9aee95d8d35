"""A region's vertices as valid geometry between 180 west and 180 east."""

from __future__ import annotations

import math

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

_Floats = NDArray[np.float64]


def wrap(lon: _Floats) -> _Floats:
    """Longitudes from -180 to 180. Those already so keep every digit."""
    return lon - 360 * np.round(lon / 360)


def shape_of(vertices: _Floats) -> BaseGeometry | None:
    """A point or a counter-clockwise area; a line if the outline encloses nothing; None with no place."""
    if not len(vertices):
        return None
    lat, lon = vertices.T
    if len(vertices) == 1:
        return shapely.Point(wrap(lon)[0], lat[0])
    shape: BaseGeometry = shapely.Polygon(_ring(lat, lon))
    if not shape.is_valid:
        shape = _joined([shapely.make_valid(shape)])
    west, _, east, _ = shape.bounds
    if west < -180 or east > 180:
        turns = range(math.floor((west + 180) / 360), math.floor((east + 180) / 360) + 1)
        shape = _joined([_within_turn(shape, 360.0 * turn) for turn in turns])
    return shapely.orient_polygons(shape)


def _ring(lat: _Floats, lon: _Floats) -> _Floats:
    """A closed ring whose edges go the short way round."""
    lat, lon = np.append(lat, lat[0]), np.append(lon, lon[0])
    jumps = np.diff(lon)
    unwrapped = lon - 360 * np.append(0, np.cumsum(np.round(jumps / 360)))
    circles_pole = abs(unwrapped[-1] - unwrapped[0]) > 180
    if (np.abs(jumps) == 360).any() and (circles_pole or not np.ptp(unwrapped)):
        # A band drawn from one edge of the map to the other means what it says.
        return np.column_stack([lon, lat])
    ring = np.column_stack([unwrapped, lat])
    if circles_pole:
        pole = math.copysign(90, lat.mean())
        return np.vstack([ring, [(unwrapped[-1], pole), (unwrapped[0], pole)]])
    return ring


def _within_turn(shape: BaseGeometry, centre: float) -> BaseGeometry:
    part = shape.intersection(shapely.box(centre - 180, -90, centre + 180, 90))
    return shapely.transform(part, lambda points: points - (centre, 0))


def _joined(shapes: list[BaseGeometry]) -> BaseGeometry:
    """One shape of the parts of highest dimension: repairs and cuts leave stray lines beside areas."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    parts = parts[~shapely.is_empty(parts)]
    dimensions = shapely.get_dimensions(parts)
    return shapely.union_all(parts[dimensions == dimensions.max()])
