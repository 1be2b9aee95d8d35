"""The second phase: from references to values in standard units."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import groupby
from pathlib import Path

import numpy as np

from thor_formats.wdss2.geometry import wrap_longitude
from thor_scenarios.fields.levels import Level
from thor_scenarios.fields.model import Degrees, Field, Ref, Values
from thor_scenarios.fields.quantities import Quantity
from thor_scenarios.fields.reader import Layer, Reader
from thor_scenarios.fields.scanning import naming, open_reader
from thor_scenarios.fields.units import conversion


def load(refs: Iterable[Ref]) -> Iterator[Field]:
    """The fields, one at a time and in the order given. Neighbours from one file share its opening."""
    compass = _Compass()
    for _, neighbours in groupby(refs, lambda ref: {_file(part) for part in ref.parts or [ref]}):
        with ExitStack() as resources:
            readers: dict[tuple[Path, str | None], Reader] = {}
            for ref in neighbours:
                layers = []
                for part in ref.parts or [ref]:
                    if _file(part) not in readers:
                        readers[_file(part)] = open_reader(part, resources)
                    layers.append(_read(readers[_file(part)], part))
                for level, *parts in zip(ref.levels, *layers, strict=True):
                    yield _field(ref, level, parts, compass)


class _Compass:
    """Turns winds that follow a grid. The angles are kept, since every level of a file needs the same.

    They are measured on the grid's own rows, so one method serves every conformal or rotated projection.
    """

    def __init__(self) -> None:
        self._grid: str | None = None
        self._angle: Values = np.empty(0, np.float32)

    def to_true_north(self, grid: str, u: Layer, v: Values) -> tuple[Values, Values]:
        if not u.x_direction or u.lat.ndim == 1 or u.lat.shape[1] == 1:
            return u.values, v
        if grid != self._grid:
            self._grid, self._angle = grid, _row_angles(u.lat, u.lon)
        cos, sin = u.x_direction * np.cos(self._angle), u.x_direction * np.sin(self._angle)
        return u.values * cos - v * sin, u.values * sin + v * cos


def _row_angles(lat: Degrees, lon: Degrees) -> Values:
    """Radians anticlockwise from east. In three dimensions, so that the poles and 180 are nothing special."""
    lat, lon = np.radians(lat, dtype=np.float64), np.radians(lon, dtype=np.float64)
    dx, dy, dz = (
        np.gradient(part, axis=1, edge_order=2 if lat.shape[1] > 2 else 1)
        for part in (np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat))
    )
    east = dy * np.cos(lon) - dx * np.sin(lon)
    north = dz * np.cos(lat) - (dx * np.cos(lon) + dy * np.sin(lon)) * np.sin(lat)
    return np.asarray(np.arctan2(north, east), np.float32)


def _file(ref: Ref) -> tuple[Path, str | None]:
    return ref.path, ref.member


def _read(reader: Reader, ref: Ref) -> list[Layer]:
    with naming(reader.source):
        layers = list(reader.read(ref))
    if ref.quantity and (change := conversion(ref.stored_units, ref.units)) and change != (1, 0):
        for layer in layers:
            # In double precision, so that 101,300 Pa is exactly the 1013 hPa of an isobar.
            layer.values[...] = layer.values.astype(np.float64) * change[0] + change[1]
    return layers


def _field(ref: Ref, level: Level, parts: list[Layer], compass: _Compass) -> Field:
    first = parts[0]
    columns, lon = _west_to_east(first.lon)
    if ref.quantity == Quantity.WIND:
        u, v = compass.to_true_north(ref.grid, first, parts[1].values)
        speed = np.hypot(u, v)
        u[np.isnan(speed)] = v[np.isnan(speed)] = np.nan
        return Field(ref, level, speed[:, columns], first.lat, lon, u[:, columns], v[:, columns])
    values = np.maximum(first.values - parts[1].values, 0) if ref.parts else first.values
    return Field(ref, level, values[:, columns], first.lat, lon)


def _west_to_east(lon: Degrees) -> tuple[slice | list[int], Degrees]:
    """The columns to keep and their longitudes. A regular grid round the globe is made to start at -180."""
    if lon.ndim == 1 and lon.size > 2:
        unbroken = np.unwrap(lon, period=360)
        if 360 - np.ptp(unbroken) < 1.5 * abs(unbroken[1] - unbroken[0]):
            rising, columns = np.unique((lon.round(5) + 180) % 360 - 180, return_index=True)
            return columns.tolist(), rising
    return slice(None), wrap_longitude(lon) if np.abs(lon).max() > 180 else lon
