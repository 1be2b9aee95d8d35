"""Positions on the spherical earth that WDSS-II assumes."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from thor_formats.wdss2.cells import Floats
from thor_formats.wdss2.header import Location

EARTH_RADIUS_M = 6_371_000.0
# Standard refraction bends a beam as though it ran straight over an earth this large.
_REFRACTED_RADIUS_M = EARTH_RADIUS_M * 4 / 3


def wrap_longitude(lon: ArrayLike) -> Floats:
    """Longitudes brought within 180 degrees of Greenwich. Those already there stay exact."""
    degrees = np.asarray(lon, np.float64)
    return np.where(np.abs(degrees) <= 180, degrees, (degrees + 180) % 360 - 180)


def ground_range_m(slant_range_m: Floats, elevation: Floats) -> Floats:
    """The distance over the ground to the point below a beam."""
    tilt = np.radians(elevation)
    arc: Floats = np.arctan2(slant_range_m * np.cos(tilt), _REFRACTED_RADIUS_M + slant_range_m * np.sin(tilt))
    return arc * _REFRACTED_RADIUS_M


def destination(origin: Location, bearing: Floats, distance_m: Floats) -> tuple[Floats, Floats]:
    """The latitude and longitude reached along a great circle."""
    lat, course, arc = np.radians(origin.lat), np.radians(bearing), distance_m / EARTH_RADIUS_M
    sin_arc, cos_arc = np.sin(arc), np.cos(arc)
    northward = sin_arc * np.cos(course)
    sine = np.clip(np.sin(lat) * cos_arc + np.cos(lat) * northward, -1, 1)
    turn = np.arctan2(sin_arc * np.sin(course), np.cos(lat) * cos_arc - np.sin(lat) * northward)
    return np.degrees(np.arcsin(sine)), wrap_longitude(origin.lon + np.degrees(turn))


def direction(place: Location) -> Floats:
    """The unit vector from the earth's centre to a place."""
    lat, lon = np.radians([place.lat, place.lon])
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])


def on_tangent_plane(place: Location, centre: Location) -> Floats:
    """Where the vertical at a place meets the plane touching the earth at ``centre``, in earth radii."""
    vertical = direction(place)
    return vertical / float(vertical @ direction(centre))


def below(x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats]:
    """The latitude and longitude under a point given from the earth's centre."""
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
