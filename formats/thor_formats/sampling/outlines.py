"""A region's vertices as shapes in the plane of longitude and latitude."""

from __future__ import annotations

import math
from typing import cast

import numpy as np
import shapely
from shapely import Geometry

from thor_formats.sampling.query import Floats
from thor_formats.sampling.sphere import EARTH_RADIUS_NM, east_and_north, to_degrees, to_vectors

# With this many sides a polygon is within 0.2% of its circle.
_BEARINGS = np.linspace(0, 2 * np.pi, 48, endpoint=False)[:, None]


def circles(centres: Floats, radius_nm: float) -> Floats:
    """For each (latitude, longitude), the vertices of a ring around it."""
    lat, lon = centres.T
    east, north = (vector[:, None] for vector in east_and_north(lat, lon))
    angle = radius_nm / EARTH_RADIUS_NM
    outward = np.cos(_BEARINGS) * north + np.sin(_BEARINGS) * east
    return np.stack(
        to_degrees(math.cos(angle) * to_vectors(lat, lon)[:, None] + math.sin(angle) * outward), -1
    )


def shapes_of(ring: Floats) -> list[Geometry]:
    """The shape, once for each turn of longitude in which it reaches into -180 to 180."""
    points = ring[:, ::-1]
    west, east = points[:, 0].min(), points[:, 0].max()
    if east - west > 180:
        points = _unwrapped(points)
        west, east = points[:, 0].min(), points[:, 0].max()
    turns = range(math.floor((west + 180) / 360), math.floor((east + 180) / 360) + 1)
    return [_valid(cast(Geometry, shapely.polygons(points - (360 * turn, 0)))) for turn in turns[:3]]


def _valid(shape: Geometry) -> Geometry:
    """A ring that crosses itself holds all that it winds around."""
    return shape if shapely.is_valid(shape) else shapely.make_valid(shape, method="structure")


def _unwrapped(points: Floats) -> Floats:
    """Each edge goes the short way round. A ring that then fails to close is around a pole."""
    lon, lat = np.concatenate([points, points[:1]]).T
    if np.diff(np.unique(lon)).tolist() == [360]:
        return points  # a box from -180 to 180 is the whole way round, not a line
    steps = np.diff(lon)
    lon = lon - 360 * np.append(0, np.cumsum(np.round(steps / 360)))
    if abs(lon[-1] - lon[0]) > 180:
        pole = math.copysign(90, lat.mean())
        lon, lat = np.append(lon, [lon[-1], lon[0]]), np.append(lat, [pole, pole])
    return np.stack([lon, lat], axis=-1)
