"""Where a field lies in the vertical."""

from __future__ import annotations

import math
from dataclasses import dataclass

FOOT_M = 0.3048

# The ICAO standard atmosphere: each layer's base in metres, hPa and K, and its warming in K/m.
_LAYERS = (
    (47_000, 1.10906, 270.65, 0.0),
    (32_000, 8.68019, 228.65, 0.0028),
    (20_000, 54.7489, 216.65, 0.001),
    (11_000, 226.321, 216.65, 0.0),
    (0, 1013.25, 288.15, -0.0065),
)
_METRES_PER_KELVIN = 287.05287 / 9.80665
_SUFFIXES = {"pressure": " hPa", "altitude": " ft", "height": " ft above ground", "sweep": " degrees"}


@dataclass(frozen=True, order=True, slots=True)
class Level:
    """A kind of surface, and which one of that kind.

    ``pressure`` is in hPa, ``altitude`` in feet above sea level, ``height`` in feet above the ground and
    ``sweep`` in degrees of elevation. ``surface``, ``column`` and ``profile`` have no value. Any other
    kind, such as ``tropopause``, is the file's own word, with the file's own number.
    """

    kind: str
    value: float = 0.0

    @property
    def altitude_ft(self) -> float | None:
        """The altitude, or the pressure altitude. None for a level that is not flat."""
        if self.kind == "pressure" and self.value > 0:
            return _pressure_altitude_ft(self.value)
        return self.value if self.kind == "altitude" else None

    def __str__(self) -> str:
        if self.kind in _SUFFIXES:
            return f"{self.value:g}{_SUFFIXES[self.kind]}"
        return f"{self.kind} {self.value:g}" if self.value else self.kind


SURFACE, COLUMN, PROFILE = Level("surface"), Level("column"), Level("profile")


def from_metres(kind: str, metres: float) -> Level:
    return Level(kind, round(metres / FOOT_M, 1))


def _pressure_altitude_ft(hectopascals: float) -> float:
    base_m, base_hpa, kelvin, warming = next((at for at in _LAYERS if hectopascals <= at[1]), _LAYERS[-1])
    isothermal_m = _METRES_PER_KELVIN * kelvin * math.log(base_hpa / hectopascals)
    above_m = kelvin / warming * math.expm1(warming * isothermal_m / kelvin) if warming else isothermal_m
    return round((base_m + above_m) / FOOT_M, 1)
