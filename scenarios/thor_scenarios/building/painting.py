"""The work that is shared among processes: from references to payloads."""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import shapely

from thor_formats import Grid, Gridded, Region, encode_payload
from thor_formats.errors import FormatError, ThorError, ThorWarning
from thor_scenarios import fields
from thor_scenarios.building.shaping import Floats, Shaping, Window
from thor_scenarios.contouring import contour_regions, isobar_regions
from thor_scenarios.fields import Field, Level, Ref
from thor_scenarios.polygons import cut_holes, merged, outlines_of


@dataclass(frozen=True)
class Contours:
    """With no thresholds, isobars every ``interval``. With no ``levels``, regions have no altitude."""

    shaping: Shaping
    thin: int
    levels: frozenset[Level] | None
    thresholds: tuple[float, ...]
    values: tuple[int, ...] | None
    below: bool
    smooth: bool
    interval: int

    def paint(self, layers: Iterator[Field]) -> bytes:
        drawn, altitudes = [], set()
        for field in layers:
            altitude = _altitude(field.level) if self.levels else 0.0
            drawn.append(self._regions(field, altitude))
            altitudes.add(altitude)
        joined = drawn[0] if len(drawn) == 1 else _mosaic([region for each in drawn for region in each])
        regions = list(self.shaping.regions(joined))
        # Readers take the nearest altitude in the record, so a clear level must be there too.
        clear = altitudes - {region.altitude for region in regions} if regions else ()
        return encode_payload(regions + [Region(0, altitude, np.empty((0, 2))) for altitude in sorted(clear)])

    def _regions(self, field: Field, altitude: float) -> list[Region]:
        values, lat, lon = field.values, field.lat, field.lon
        if self.thin > 1 or (self.shaping.clip and lat.ndim == 1):
            # A sweep is cut later: part of one would no longer close.
            window = (self.shaping if lat.ndim == 1 else Shaping()).window(lat, lon, self.thin)
            if min(map(len, window)) < 2 <= min(values.shape):
                return []
            values, (lat, lon) = values[np.ix_(*window)], _within(field, window)
        try:
            if not self.thresholds:
                return isobar_regions(values, lat, lon, self.interval, altitude=altitude)
            return contour_regions(
                values,
                lat,
                lon,
                self.thresholds,
                values=self.values,
                below=self.below,
                smooth=self.smooth,
                altitude=altitude,
            )
        except ThorError as error:
            raise FormatError(str(error), source=field.ref.path) from None


@dataclass(frozen=True)
class Values:
    """Gridded values, on a grid that is the same for every field."""

    shaping: Shaping
    thin: int
    levels: frozenset[Level] | None

    def paint(self, layers: Iterator[Field]) -> bytes:
        by_altitude: dict[float, Floats] = {}
        window = turning = None
        for field in layers:
            if self.levels and field.level not in self.levels:
                continue
            if window is None:
                window = self.shaping.window(field.lat, field.lon, self.thin)
                if self.shaping.move and field.u is not None:
                    turning = self.shaping.turning(*_points(field, window))
            by_altitude[_altitude(field.level)] = _cut(field, window, turning)
        altitudes = sorted(by_altitude)
        return encode_payload(
            Gridded(np.array(altitudes), np.stack([by_altitude.pop(at) for at in altitudes]))
        )


@dataclass(frozen=True)
class Batch:
    """Pictures in a row from the same files, which are then opened once."""

    painter: Contours | Values
    pictures: Sequence[tuple[Ref, ...]]

    def __str__(self) -> str:
        return ", ".join(dict.fromkeys(str(ref.path) for refs in self.pictures for ref in refs))


def paint(batch: Batch) -> list[bytes] | FormatError:
    """A payload for each picture, or the fault of a file."""
    try:
        # The survey has passed the warnings on already.
        with warnings.catch_warnings(action="ignore", category=ThorWarning):
            layers = fields.load(ref for refs in batch.pictures for ref in refs)
            sizes = (sum(len(ref.levels) for ref in refs) for refs in batch.pictures)
            payloads = [batch.painter.paint(islice(layers, size)) for size in sizes]
            # Lets the last file close here.
            next(layers, None)
            return payloads
    except FormatError as error:
        return error.with_traceback(None)


def place(batch: Batch) -> Grid | FormatError | None:
    """The grid of the first field, once shaped. None if it misses the box."""
    try:
        with warnings.catch_warnings(action="ignore", category=ThorWarning):
            field, *_ = fields.load(batch.pictures[0][:1])
    except FormatError as error:
        return error.with_traceback(None)
    shaping = batch.painter.shaping
    window = shaping.window(field.lat, field.lon, batch.painter.thin)
    return Grid(*shaping.positions(*_points(field, window))) if all(map(len, window)) else None


def _altitude(level: Level) -> float:
    """A height above the ground is written as if the ground were at sea level."""
    if level.altitude_ft is not None:
        return level.altitude_ft
    return level.value if level.kind == "height" else 0.0


def _within(field: Field, window: Window) -> tuple[Floats, Floats]:
    if field.lat.ndim == 1:
        return field.lat[window[0]], field.lon[window[1]]
    return field.lat[np.ix_(*window)], field.lon[np.ix_(*window)]


def _points(field: Field, window: Window) -> tuple[Floats, Floats]:
    lat, lon = (degrees.astype(float) for degrees in _within(field, window))
    if lat.ndim == 1:
        lon, lat = np.meshgrid(lon, lat)
    return lat, lon


def _cut(field: Field, window: Window, turning: Floats | None) -> Floats:
    cells = np.ix_(*window)
    if field.u is None or field.v is None:
        return field.values[cells]
    u, v = field.u[cells], field.v[cells]
    if turning is not None:
        turned = (u + 1j * v) * turning
        u, v = turned.real, turned.imag
    return np.stack([u, v], axis=-1).astype(np.float32)


def _mosaic(regions: Sequence[Region]) -> list[Region]:
    """Each area holds the worse ones within it, so the union of each value's areas gives the maximum."""
    areas = defaultdict(list)
    for region in regions:
        areas[region.altitude, region.value].append(shapely.polygons(region.vertices[:, ::-1]))
    return [
        Region(value, altitude, outline)
        for altitude, value in sorted(areas)
        for outline in outlines_of(cut_holes(merged(np.array(areas[altitude, value]))))
    ]
