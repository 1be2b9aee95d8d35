"""Geometry on a spherical earth."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from thor_formats.sampling.query import Floats, Indices
from thor_formats.thor.layout import not_on_earth

EARTH_RADIUS_NM = 3440.065
# Pairs compared at once in a search: few enough that OpenBLAS wakes no threads, which would spin.
_PAIRS = 1 << 16


def to_vectors(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Unit vectors, along a new last axis."""
    phi, lam = np.radians(lat), np.radians(lon)
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def to_degrees(vectors: Floats) -> tuple[Floats, Floats]:
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def east_and_north(lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
    return to_vectors(np.zeros_like(lat), lon + 90), to_vectors(lat + 90, lon)


def angle_between(a: Floats, b: Floats) -> Floats:
    """Radians, precise however small."""
    angle: Floats = 2 * np.arctan2(np.linalg.norm(a - b, axis=-1), np.linalg.norm(a + b, axis=-1))
    return angle


def wrap_from(lon: Floats, west: float) -> Floats:
    """Longitudes in the turn that starts at ``west``; those already there keep every bit."""
    turns: Floats = np.floor((lon - west) / 360)
    return lon - 360 * turns


def check_latitude_first(lat: Floats, lon: Floats) -> None:
    """Refuse places that are on the earth only if exchanged: left out, they would read as clear weather."""
    wrong = np.flatnonzero((np.abs(lat) > 90 + 1e-6) & (np.abs(lat) <= 360) & (np.abs(lon) <= 90))
    if wrong.size:
        raise not_on_earth(lat.flat[wrong[0]], lon.flat[wrong[0]])


class Places:
    """Finds the nearest of a set of points."""

    def __init__(self, lat: ArrayLike, lon: ArrayLike) -> None:
        self._vectors = to_vectors(lat, lon)

    def nearest(self, lat: Floats, lon: Floats) -> tuple[Indices, Floats]:
        """Its index, and its distance in nautical miles."""
        points = to_vectors(lat, lon)
        index = np.empty(len(points), np.intp)
        batch = max(1, _PAIRS // len(self._vectors))
        for start in range(0, len(points), batch):
            index[start : start + batch] = (points[start : start + batch] @ self._vectors.T).argmax(axis=1)
        return index, angle_between(points, self._vectors[index]) * EARTH_RADIUS_NM
