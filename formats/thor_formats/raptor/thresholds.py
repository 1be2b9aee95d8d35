"""The thresholds of Tables 2-3 and 2-6. A value past one is flagged and kept."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from typing import TYPE_CHECKING

from thor_formats.raptor.header import AsdSettings

if TYPE_CHECKING:
    from thor_formats.raptor.profile import Profile

LEVEL_THRESHOLDS = {
    "HT": (0, 60_000),
    "SPD": (0, 125),
    "DIR": (0, 359.9),
    "QC": (0, 1),
    "U": (-125, 125),
    "V": (-125, 125),
    "W": (-20, 20),
    "SDH": (0, 100),
    "SDW": (0, 100),
}
MOMENT_THRESHOLDS = {
    "VEL": (-35, 35),
    "NUM": (0, 1000),
    "POW": (-25, 150),
    "SNR": (-100, 100),
    "WDTH": (0, 24),
}
_HEADER_THRESHOLDS = {
    "latitude": (-90, 90),
    "longitude": (-180, 180),
    "elevation_m": (-86, 3500),
    "time": (datetime(2009, 6, 1, tzinfo=UTC).timestamp(), datetime(3000, 1, 2, tzinfo=UTC).timestamp() - 1),
    "utc_difference": (-12 * 3600, 12 * 3600),
    "number": (1, 16),
    "tx_power": (0, 255),
    "pulse_width_us": (0.1, 9),
    "code_bits": (1, 32),
    "ipp_us": (0, 500),
    "zenith": (0, 30),
    "beams": (0, 24),
    "azimuth": (0, 359.9),
    "gates": (1, 1024),
    "fft_points": (16, 32_768),
    "time_integrations": (1, 1024),
    "frequency_integrations": (1, 1024),
    "levels": (1, 1024),
    "period": (1, 7200),
    "qc_interval_s": (1, 14_400),
}


def header_flags(profile: Profile) -> tuple[str, ...]:
    """The names of the header values that are past their thresholds."""
    values = list(_header_values(profile))
    return tuple(
        name
        for name, (low, high) in _HEADER_THRESHOLDS.items()
        if any(value < low or value > high for key, value in values if key == name)
    )


def _header_values(profile: Profile) -> Iterator[tuple[str, float]]:
    yield from asdict(profile.site).items()
    yield "time", (profile.time - profile.utc_difference).timestamp()
    yield "utc_difference", profile.utc_difference.total_seconds()
    yield "period", (profile.end - profile.start).total_seconds()
    yield "levels", len(profile.height_m)
    yield "beams", len(profile.beams)
    for beam in profile.beams:
        yield "azimuth", beam.azimuth
        yield "zenith", 90 - beam.elevation
    if isinstance(profile.settings, AsdSettings):
        yield from asdict(profile.settings).items()
    else:
        yield from (("ipp_us", value) for value in profile.settings.ipp_us)
        yield from (("gates", value) for value in profile.settings.gates)
