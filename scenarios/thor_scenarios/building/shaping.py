"""Clipping to a box, and moving and turning on the sphere."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from thor_formats import Region
from thor_formats.sampling.sphere import east_and_north, to_degrees, to_vectors, wrap_from
from thor_scenarios.building.recipe import Clip, Move
from thor_scenarios.polygons import cut_holes, outlines_of, polygons_in
from thor_scenarios.reports import geometry

Floats = NDArray[Any]
Window = tuple[NDArray[np.intp], NDArray[np.intp]]

# An edge is straight on the map, and one much longer than this would bend when moved.
_LONGEST_EDGE_DEGREES = 10
# Keeps a grid line that lies on the box from bringing its neighbour too.
_ALMOST = 0.999


@dataclass(frozen=True)
class Shaping:
    clip: Clip | None = None
    move: Move | None = None

    def window(self, lat: Floats, lon: Floats, thin: int) -> Window:
        """The rows and columns that cover the box, every ``thin``-th. Empty if the grid misses the box."""
        rows, columns = np.arange(len(lat)), np.arange(lon.shape[-1])
        if clip := self.clip:
            north, east = (
                lat - (clip.south + clip.north) / 2,
                wrap_from(lon - clip.west - clip.width / 2, -180),
            )
            near_rows = np.abs(north) <= (clip.north - clip.south) / 2 + _spacing(north)
            near_columns = np.abs(east) <= clip.width / 2 + _spacing(east)
            if lat.ndim == 1:
                rows, columns = rows[near_rows], columns[near_columns]
                columns = columns[np.argsort(east[columns], kind="stable")]
            else:
                rows, columns = (_range_of((near_rows & near_columns).any(axis)) for axis in (1, 0))
        return rows[::thin], columns[::thin]

    def holds(self, lat: float, lon: float) -> bool:
        clip = self.clip
        return clip is None or (clip.south <= lat <= clip.north and (lon - clip.west) % 360 <= clip.width)

    def regions(self, regions: Iterable[Region]) -> Iterator[Region]:
        for region in regions:
            for outline in self.outlines(region.vertices):
                yield Region(region.value, region.altitude, outline, region.text)

    def outlines(self, vertices: Floats) -> list[Floats]:
        """What becomes of the vertices of a region. Those of a region with no place are kept."""
        if not len(vertices):
            return [vertices]
        return [moved for piece in self._clipped(vertices) for moved in self._moved(piece)]

    def positions(self, lat: Floats, lon: Floats) -> tuple[Floats, Floats]:
        return to_degrees(self._turned(to_vectors(lat, lon))) if self.move else (lat, lon)

    def turning(self, lat: Floats, lon: Floats) -> Floats:
        """What to multiply u + iv by, so that a wind keeps its direction relative to the moved weather."""
        was_east = self._turned(east_and_north(lat, lon)[0])
        east, north = east_and_north(*self.positions(lat, lon))
        return np.asarray((was_east * east).sum(-1) + 1j * (was_east * north).sum(-1))

    def _clipped(self, vertices: Floats) -> list[Floats]:
        if self.clip is None:
            return [vertices]
        if len(vertices) == 1:
            return [vertices] if self.holds(*vertices[0]) else []
        area: Any = shapely.polygons(vertices[:, ::-1])
        if not self._box.intersects(area):
            return []
        if self._box.covers(shapely.envelope(area)):
            return [vertices]
        sound = shapely.make_valid(area, method="structure", keep_collapsed=False)
        return outlines_of(cut_holes(polygons_in(shapely.intersection(sound, self._box))))

    def _moved(self, vertices: Floats) -> list[Floats]:
        if self.move is None:
            return [vertices]
        if np.ptp(vertices[:, 1]) > _LONGEST_EDGE_DEGREES:
            ring = shapely.linestrings(np.vstack([vertices, vertices[:1]]))
            vertices = shapely.get_coordinates(shapely.segmentize(ring, _LONGEST_EDGE_DEGREES))[:-1]
        moved = np.column_stack(self.positions(*vertices.T))
        return geometry.area(moved) if np.ptp(moved[:, 1]) > 180 else [moved]

    def _turned(self, vectors: Floats) -> Floats:
        # Not by matrix product, whose last digit depends on the number of threads.
        return np.asarray(sum(vectors[..., axis, None] * self._rotation[axis] for axis in range(3)))

    @cached_property
    def _box(self) -> Any:
        assert self.clip
        west = wrap_from(np.array(self.clip.west), -180) - np.array([0, 360])
        box = shapely.union_all(shapely.box(west, self.clip.south, west + self.clip.width, self.clip.north))
        shapely.prepare(box)
        return box

    @cached_property
    def _rotation(self) -> Floats:
        assert self.move
        before, after = (
            _frame(*self.move.origin, 0),
            _frame(*self.move.to or self.move.origin, self.move.rotate),
        )
        return np.asarray((before[:, :, None] * after[:, None, :]).sum(axis=0))


def _frame(lat: float, lon: float, clockwise: float) -> Floats:
    """Unit vectors to the right, ahead and up, for one who stands here and faces this bearing."""
    east, north = east_and_north(np.array(lat), np.array(lon))
    cos, sin = np.cos(np.radians(clockwise)), np.sin(np.radians(clockwise))
    return np.stack([cos * east - sin * north, sin * east + cos * north, to_vectors(lat, lon)])


def _spacing(degrees: Floats) -> float:
    steps = (np.abs(np.diff(degrees, axis=axis)) for axis in range(degrees.ndim))
    return _ALMOST * sum(float(np.median(step)) for step in steps if step.size)


def _range_of(wanted: ArrayLike) -> NDArray[np.intp]:
    at = np.flatnonzero(wanted)
    return np.arange(at[0], at[-1] + 1) if at.size else at
