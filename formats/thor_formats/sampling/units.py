"""A product's stated units to those of a sample."""

from __future__ import annotations

import re

from thor_formats.catalogue import ProductInfo
from thor_formats.errors import FormatError

METRES_PER_FOOT = 0.3048
METRES_PER_NM = 1852.0

# Spellings with blanks, signs and the word "degrees" taken out: (scale, offset) to m/s or kelvin.
_SPELLINGS = {
    "wind": {
        "m/s ms1 mps m/sec meter/s metre/s meters/s metres/s meters/second metres/second": (1.0, 0.0),
        "kt kts kn knot knots": (METRES_PER_NM / 3600, 0.0),
        "km/h kmh1 kmh kph km/hr": (1 / 3.6, 0.0),
        "mph mi/h miles/hour": (0.44704, 0.0),
        "ft/s fts1 fps feet/second": (METRES_PER_FOOT, 0.0),
    },
    "temperature": {
        "k kelvin kelvins": (1.0, 0.0),
        "c celsius centigrade ℃": (1.0, 273.15),
        "f fahrenheit": (5 / 9, 459.67 * 5 / 9),
    },
}
_CHOICES = {"wind": "m/s, kt, km/h, mph or ft/s", "temperature": "K, C or F"}


def value_scale(info: ProductInfo) -> tuple[float, float]:
    """(scale, offset) that bring wind to m/s and temperature to kelvin."""
    if info.value_type not in _SPELLINGS or info.units is None:
        return 1.0, 0.0
    spelling = re.sub(r"deg(rees?)?|[\s_.*^°º-]", "", info.units.lower()).replace("per", "/")
    for spellings, scale in _SPELLINGS[info.value_type].items():
        if spelling in spellings.split():
            return scale
    raise FormatError(
        f"{info.name} has UNITS {info.units!r}, which cannot be sampled as {info.value_type}. "
        f"Write {_CHOICES[info.value_type]} in the descriptor."
    )


def to_feet(info: ProductInfo, altitude: float) -> float:
    """Rounded, so that a layer whose top is 3,048 m holds 10,000 ft."""
    return round(altitude / METRES_PER_FOOT, 6) if info.altitude_units == "m" else altitude
