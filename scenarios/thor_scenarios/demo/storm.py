"""The storm as radar sees it, on a raster that travels with the line."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from thor_scenarios.demo.track import DURATION, HOUR, Floats, bell, cold_pool, to_earth, to_line

SCAN_SECONDS = 240
THUNDER_DBZ = 46

_CELL_KM = 3.5
_ALONG = _CELL_KM * np.arange(-135, 135)[:, None]
_AHEAD = _CELL_KM * np.arange(-92, 28)[None, :]
_SHAPE = (_ALONG.size, _AHEAD.size)
_COLD_POOL = cold_pool(_ALONG, _AHEAD)
_CELL_REACH = 10  # raster cells from a convective cell's centre, beyond which it adds nothing
_THUNDER_REACH = 2  # raster cells: roughly the distance within which a station reports a thunderstorm


@dataclass(frozen=True)
class Scan:
    """One instant. Every hazard follows from the reflectivity and the cold pool, so they all agree."""

    time: int
    dbz: Floats

    @property
    def positions(self) -> tuple[Floats, Floats]:
        return to_earth(_ALONG, _AHEAD, self.time)

    def visibility_sm(self) -> Floats:
        return np.asarray(10 * np.exp((22 - self.dbz) / 13))

    def ceiling_ft(self) -> Floats:
        return np.asarray(np.minimum(6000 * np.exp((15 - self.dbz) / 15), 1300 / (_COLD_POOL + 0.01)))

    def turbulence(self) -> Floats:
        """1 is light, 2 moderate and 3 severe. It is worst in the cores and along the gust front."""
        gust_front = bell(_AHEAD + 5, 38) * np.exp(-((_ALONG / 400) ** 6))
        return np.asarray(np.maximum(2.7 * gust_front, (self.dbz - 38) / 3))

    def icing(self) -> Floats:
        """1 is light, 2 moderate and 3 severe. It fills the cloud above the rain."""
        return np.asarray(2.5 * _COLD_POOL + np.maximum(self.dbz - 41, 0) / 12)

    def cell_at(self, lat: float, lon: float) -> tuple[int, int]:
        """The nearest cell. Beyond the raster that is one on its edge, where the weather is clear."""
        along, ahead = to_line(np.array(lat), np.array(lon), self.time)
        return int(np.abs(_ALONG - along).argmin()), int(np.abs(_AHEAD - ahead).argmin())

    def thunder_at(self, cell: tuple[int, int]) -> bool:
        return bool(self.dbz[_around(*cell, _THUNDER_REACH)].max() >= THUNDER_DBZ)


def make_scans(rng: np.random.Generator) -> list[Scan]:
    patches, grain = _Texture(rng, 75, turnover=0.6), _Texture(rng, 19, turnover=2.0)
    cells = _draw_cells(rng)
    scans = []
    for time in range(0, DURATION, SCAN_SECONDS):
        hours = time / HOUR
        broad, fine = patches.at(hours), grain.at(hours)
        convection = np.maximum(_line(broad), _cells(cells, hours)) + 2.0 * fine
        stratiform = _stratiform(hours) + 2.8 * broad + 1.1 * fine
        scans.append(Scan(time, np.maximum(convection, stratiform).clip(-10, 68).astype(np.float32)))
    return scans


class _Texture:
    """Noise of unit variance that changes smoothly and streams to the rear, as the rain does."""

    def __init__(self, rng: np.random.Generator, size_km: float, turnover: float) -> None:
        along = np.fft.fftfreq(_SHAPE[0], _CELL_KM)[:, None]
        ahead = np.fft.rfftfreq(_SHAPE[1], _CELL_KM)
        amplitude = (1 + (size_km * np.hypot(along, ahead)) ** 2) ** -2
        spectrum = np.fft.rfft2(rng.standard_normal(_SHAPE)) * amplitude
        self._spectrum = (spectrum / np.fft.irfft2(spectrum).std()).astype(np.complex64)
        drift = 2 * np.pi * (22 * ahead - 14 * along)
        self._radians_an_hour = (drift + rng.normal(0, turnover, spectrum.shape)).astype(np.float32)

    def at(self, hours: float) -> Floats:
        phase = self._radians_an_hour * hours
        return np.fft.irfft2(self._spectrum * (np.cos(phase) + 1j * np.sin(phase)))


def _line(broad: Floats) -> Floats:
    """The unbroken band of heavy rain: sharp in front, ragged behind, tapering at the ends."""
    behind = -12 - _AHEAD
    across = np.where(behind < 0, (behind / 3.6) ** 2, np.abs(behind / 5.5) ** 1.5)
    return np.asarray(46.5 - across - ((_ALONG - 25) / 235) ** 8 + 1.6 * broad)


def _stratiform(hours: float) -> Floats:
    """The rain shield, which widens with age and is broadest behind the northern half."""
    width = (50 + 2 * hours) * (0.55 + 0.55 * bell(_ALONG - 130, 260))
    across = (_AHEAD + 38 + 1.2 * width) / width
    return np.asarray(34.5 - 7 * (across**2 + ((_ALONG - 85) / 245) ** 2) ** 1.25)


def _draw_cells(rng: np.random.Generator) -> Floats:
    """Rows of birth (h), life (h), place along and ahead, radius and peak dBZ."""
    hours = DURATION / HOUR
    on_the_line = rng.uniform((-1.5, 0.9, -410, -7, 5.5, 52), (hours, 1.7, 330, 4, 10, 64), (380, 6))
    in_the_warm_air = rng.uniform((-1.5, 0.9, -420, 25, 3.5, 36), (hours, 1.7, 160, 72, 7, 58), (75, 6))
    return np.concatenate([on_the_line, in_the_warm_air])


def _cells(cells: Floats, hours: float) -> Floats:
    """Convective cells: each is born ahead, peaks, and decays as the line leaves it behind."""
    dbz = np.full(_SHAPE, -30.0)
    age = hours - cells[:, 0]
    alive: NDArray[np.bool_] = (age > 0) & (age < cells[:, 1])
    for born, life, along, ahead, radius, peak in cells[alive].tolist():
        along, ahead = along + 14 * (hours - born), ahead - 14 * (hours - born)
        strength = peak * np.sin(np.pi * (hours - born) / life) ** 0.45
        row, column = round((along - _ALONG[0, 0]) / _CELL_KM), round((ahead - _AHEAD[0, 0]) / _CELL_KM)
        rows, columns = _around(row, column, _CELL_REACH)
        distance = np.hypot((_ALONG[rows] - along) / 1.3, _AHEAD[:, columns] - ahead) / radius
        dbz[rows, columns] = np.maximum(dbz[rows, columns], strength - 10 * distance**1.6)
    return dbz


def _around(row: int, column: int, reach: int) -> tuple[slice, slice]:
    return slice(max(row - reach, 0), row + reach + 1), slice(max(column - reach, 0), column + reach + 1)
