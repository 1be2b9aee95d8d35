"""What a record's header says: where the radar stands, where it points and how it was run."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Site:
    """A radar's place, in degrees north and east and metres above mean sea level."""

    name: str
    latitude: float
    longitude: float
    elevation_m: float
    identifier: str | None = None


class Beam(NamedTuple):
    """Degrees clockwise from true north, and above the horizon. NaN for a beam that is not in use."""

    azimuth: float
    elevation: float


@dataclass(frozen=True, kw_only=True)
class AsdSettings:
    """One mode of an ``.asd`` file (Table 2-2, lines 5, 7 and 8)."""

    name: str
    number: int
    tx_power: int
    pulse_width_us: float
    code_bits: int
    ipp_us: float
    gates: int
    fft_points: int
    time_integrations: int
    frequency_integrations: int
    qc_interval_s: int


class Pair(NamedTuple):
    """A setting of the oblique beams and of the vertical one. NaN where there is no such beam."""

    oblique: float = math.nan
    vertical: float = math.nan


class ConsensusRule(NamedTuple):
    """A beam reaches consensus when ``required`` of ``total`` samples lie within ``window`` m/s."""

    required: int
    total: int
    window: float


_UNKNOWN = Pair()


@dataclass(frozen=True, kw_only=True)
class ConsensusSettings:
    """One record of a consensus file (Table 2-5, lines 6 to 8).

    ``as_specified`` is true for the formats and units of Table 2-6, and false for those that radars write.
    """

    rules: tuple[ConsensusRule, ...]
    coded_cells: Pair = _UNKNOWN
    spectra: Pair = _UNKNOWN
    pulse_width_ns: Pair = _UNKNOWN
    ipp_us: Pair = _UNKNOWN
    full_scale_velocity: Pair = _UNKNOWN
    vertical_correction: bool = False
    first_gate_delay_ns: Pair = _UNKNOWN
    gates: Pair = _UNKNOWN
    gate_spacing_ns: Pair = _UNKNOWN
    as_specified: bool = False


def follows_specification(settings: AsdSettings | ConsensusSettings) -> bool:
    """Whether a record uses the specification's units, dates and missing values."""
    return isinstance(settings, AsdSettings) or settings.as_specified
