"""One wind profile: one mode of one radar over one averaging period."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from thor_formats.errors import FormatError
from thor_formats.raptor.header import AsdSettings, Beam, ConsensusSettings, Site
from thor_formats.raptor.thresholds import LEVEL_THRESHOLDS, MOMENT_THRESHOLDS, header_flags

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Suspect, invalid and missing, in the MET_QC column of NOAA's files.
_REJECTED_CODES = (7, 8, 9)


@dataclass(frozen=True, kw_only=True, eq=False)
class Profile:
    """Winds by height, averaged from ``start`` to ``end``. Missing values are NaN.

    ``levels`` maps a column's label to one value a level (``HT``, ``SPD``, ``DIR``, ...), and ``moments``
    to an array of levels by beams (``VEL``, ``NUM``, ``SNR``, ...). Whatever the file's units, heights are
    metres and velocities m/s. ``utc_difference`` is UTC less the file's clock, and is already applied.
    """

    site: Site
    start: datetime
    end: datetime
    settings: AsdSettings | ConsensusSettings
    beams: tuple[Beam, ...]
    levels: Mapping[str, Floats] = field(repr=False)
    moments: Mapping[str, Floats] = field(default_factory=dict, repr=False)
    utc_difference: timedelta = timedelta(0)
    version: str | None = None

    def __post_init__(self) -> None:
        if self.start.utcoffset() is None or self.end.utcoffset() is None:
            raise FormatError("a profile's start and end need a time zone. Give them tzinfo=UTC.")
        if np.ndim(self.levels.get("HT", 0)) != 1:
            raise FormatError('a profile needs heights. Give them as levels["HT"].')
        for columns, dimensions in ((self.levels, 1), (self.moments, 2)):
            for label, values in columns.items():
                if np.ndim(values) != dimensions or len(values) != len(self.height_m):
                    raise FormatError(
                        f"{label} has shape {np.shape(values)}, but the profile has {len(self.height_m)} "
                        "heights. Give levels one value a height, and moments one row a height."
                    )

    @property
    def time(self) -> datetime:
        """The instant that the file stamps: the end in an ``.asd`` file, the start in a consensus file."""
        return self.end if isinstance(self.settings, AsdSettings) else self.start

    @property
    def mode(self) -> str:
        """The mode's name. Consensus files have none, so theirs is the pulse width and inter-pulse period."""
        if isinstance(self.settings, AsdSettings):
            return self.settings.name
        pulse, ipp = self.settings.pulse_width_ns, self.settings.ipp_us
        beam = 1 if math.isnan(pulse.oblique) else 0
        return f"pulse {pulse[beam]:g} ns, IPP {ipp[beam]:g} us"

    @property
    def height_m(self) -> Floats:
        """Metres above the ground, in the file's order."""
        return self.levels["HT"]

    @property
    def altitude_m(self) -> Floats:
        """Metres above mean sea level."""
        return self.height_m + self.site.elevation_m

    @property
    def speed(self) -> Floats:
        """Horizontal wind speed in m/s."""
        return self._column("SPD")

    @property
    def direction(self) -> Floats:
        """Where the wind blows from, in degrees clockwise from true north."""
        return self._column("DIR")

    @property
    def u(self) -> Floats:
        """Wind toward the east in m/s: the file's column, or else from speed and direction."""
        return self.levels.get("U", -self.speed * np.sin(np.radians(self.direction)))

    @property
    def v(self) -> Floats:
        """Wind toward the north in m/s: the file's column, or else from speed and direction."""
        return self.levels.get("V", -self.speed * np.cos(np.radians(self.direction)))

    @property
    def w(self) -> Floats:
        """Vertical wind in m/s; all NaN where the file has no such column."""
        return self._column("W")

    @property
    def has_wind(self) -> Mask:
        """The levels that have a speed and a direction, of whatever quality."""
        return np.isfinite(self.speed) & np.isfinite(self.direction)

    @property
    def usable(self) -> Mask:
        """The levels fit to fly through: a wind within the thresholds that the radar did not reject."""
        flags = self.flags
        rejected = [flags[label] for label in ("HT", "SPD", "U", "V") if label in flags]
        rejected.append(np.isin(self._column("MET_QC"), _REJECTED_CODES))
        # 360 is past the threshold, but it is how a rounded north wind is written.
        on_compass = (self.direction >= 0) & (self.direction <= 360)
        usable: Mask = self.has_wind & on_compass & np.isfinite(self.u + self.v) & ~np.any(rejected, axis=0)
        return usable

    @property
    def flags(self) -> dict[str, Mask]:
        """For each column that has thresholds, where it is past them. A missing value is not flagged."""
        return {
            label: (columns[label] < low) | (columns[label] > high)
            for columns, thresholds in ((self.levels, LEVEL_THRESHOLDS), (self.moments, MOMENT_THRESHOLDS))
            for label, (low, high) in thresholds.items()
            if label in columns
        }

    @property
    def header_flags(self) -> tuple[str, ...]:
        """The names of the header values that are past their thresholds."""
        return header_flags(self)

    def _column(self, label: str) -> Floats:
        return self.levels.get(label, np.full(len(self.height_m), np.nan))
