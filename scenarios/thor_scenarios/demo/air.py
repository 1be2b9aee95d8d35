"""Pressure, wind and temperature at any place and time. Altitudes are feet above sea level."""

from __future__ import annotations

import numpy as np

from thor_scenarios.demo.track import (
    FORWARD,
    HOUR,
    KM_EAST,
    KM_NORTH,
    SPEED_KMH,
    Floats,
    bell,
    cold_pool,
    to_line,
)

_DENSITY = 1.2  # kg/m3
_TWICE_EARTH_SPIN = 1.458e-4  # rad/s
_STEP = 0.05  # degrees, for the pressure gradient
_JET_FEET = 36_000


def pressure_hpa(lat: Floats, lon: Floats, time: float) -> Floats:
    """Sea-level pressure: the large pattern, and the small high that the cold pool makes."""
    return np.asarray(_synoptic_hpa(lat, lon, time) + 2 * cold_pool(*to_line(lat, lon, time)))


def wind(lat: Floats, lon: Floats, time: float, altitudes: Floats) -> Floats:
    """(altitudes, *places, 2) in m/s: geostrophic, with friction and outflow below and a jet above."""
    # East is real and north imaginary, so that a product turns a vector.
    east = (_synoptic_hpa(lat, lon + _STEP, time) - _synoptic_hpa(lat, lon - _STEP, time)) / KM_EAST
    north = (_synoptic_hpa(lat + _STEP, lon, time) - _synoptic_hpa(lat - _STEP, lon, time)) / KM_NORTH
    pascals_a_metre = (east + 1j * north) / (2 * _STEP) / 10
    geostrophic = 1j * pascals_a_metre / (_DENSITY * _TWICE_EARTH_SPIN * np.sin(np.radians(lat)))

    feet = altitudes.reshape(-1, *[1] * lat.ndim)
    near_ground = bell(feet, 2000)
    slowed = geostrophic * (1 - 0.55 * near_ground) * np.exp(1j * np.radians(30) * near_ground)
    along, ahead = to_line(lat, lon, time)
    outflow = near_ground * cold_pool(along, ahead) * (0.25 + 0.75 * bell(ahead + 12, 40))
    low = (1 - outflow) * slowed + outflow * 19 * complex(*FORWARD)
    shear = (1 - np.abs(feet / _JET_FEET - 1)) ** 1.3
    total = low + shear * (24 + 22 * bell(lat - 34, 4))
    return np.stack([total.real, total.imag], axis=-1)


def temperature_k(lat: Floats, lon: Floats, time: float, altitudes: Floats) -> Floats:
    """Cooler to the north, behind the front, in the cold pool, toward evening and up to the tropopause."""
    along, ahead = to_line(lat, lon, time)
    surface = 2 * np.cos((time / HOUR - 3) * np.pi / 8) - 7 * cold_pool(along, ahead)
    front = 2 * (np.tanh((ahead + 100) / 150) - 1)
    aloft = 302 - 0.5 * (lat - 30) - 0.00198 * np.minimum(altitudes, 40_000)
    return np.asarray(aloft + front * bell(altitudes, 14_000) + surface * bell(altitudes, 7000))


def _synoptic_hpa(lat: Floats, lon: Floats, time: float) -> Floats:
    """A low over Kansas whose trough trails along the line, between highs over the Rockies and the Gulf."""
    travel = SPEED_KMH / FORWARD[0] / KM_EAST * time / HOUR
    low = bell(lat - 39, 6.5) * bell(lon + 99 - travel, 7)
    trough = bell(lon + 100.8 - travel - 0.36 * (lat - 32), 3.6)
    rockies = bell(lat - 35, 8) * bell(lon + 111 - travel, 6)
    return np.asarray(1013 - 0.3 * (lat - 26) - 11 * low - 3 * trough + 5 * rockies)
