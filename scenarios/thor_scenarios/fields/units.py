"""Units as files spell them, and conversion between those of one dimension."""

from __future__ import annotations

import re
from functools import lru_cache

from thor_scenarios.fields.levels import FOOT_M

# Spellings, once made plain: dimension, size in the dimension's first unit, and zero.
_SPELLINGS = {
    "m/s m/sec meter/second meter/sec mps": ("speed", 1, 0),
    "kt kts kn knot": ("speed", 1852 / 3600, 0),
    "km/h km/hr kilometer/hour": ("speed", 1 / 3.6, 0),
    "mph mile/hour": ("speed", 0.44704, 0),
    "cm/s": ("speed", 0.01, 0),
    # A kilogram of water on a square metre is a millimetre deep.
    "mm/h mm/hr mm/hour millimeter/hour kg/m2/h kg/m2/hr": ("speed", 1 / 3.6e6, 0),
    "mm/s kg/m2/s kg/m2s": ("speed", 0.001, 0),
    "mm/d mm/day": ("speed", 1 / 8.64e7, 0),
    "in/h in/hr inch/hour inches/hour": ("speed", 0.0254 / 3600, 0),
    "k kelvin degk degreek degreekelvin": ("temperature", 1, 0),
    "c celsius degc degreec degreecelsius": ("temperature", 1, 273.15),
    "f fahrenheit degf degreef degreefahrenheit": ("temperature", 5 / 9, 459.67 * 5 / 9),
    "pa pascal": ("pressure", 1, 0),
    "hpa hectopascal hectopascalhpa mb mbar millibar": ("pressure", 100, 0),
    "kpa": ("pressure", 1000, 0),
    "m meter gpm": ("length", 1, 0),
    "km kilometer": ("length", 1000, 0),
    "ft foot feet": ("length", FOOT_M, 0),
    "kft": ("length", 1000 * FOOT_M, 0),
    "mi mile sm statutemile": ("length", 1609.344, 0),
    "nmi": ("length", 1852, 0),
    "dbz db": ("reflectivity", 1, 0),
    "s sec second": ("time", 1, 0),
    "min minute": ("time", 60, 0),
    "h hr hour": ("time", 3600, 0),
    "d day": ("time", 86_400, 0),
}
_UNITS = {spelling: unit for spellings, unit in _SPELLINGS.items() for spelling in spellings.split()}
_REWRITES = (
    (r"\*\*|\^|[()]", ""),
    ("\N{DEGREE SIGN}", "deg"),
    ("metre", "meter"),
    (r"(meter|degree|knot|bar|pascal|mile|second|minute|hour|day|kelvin)s", r"\1"),
    ("per", "/"),
    (r"[ .*]*(s|sec|h|hr|hour|d|day)-1", r"/\1"),
    (r"[ .*]*m-2", "/m2"),
    (r"[ _.*]", ""),
)


@lru_cache(maxsize=256)
def conversion(units: str, to: str) -> tuple[float, float] | None:
    """The factor and then the offset that turn ``units`` into ``to``. None if nothing does."""
    old, new = _UNITS.get(_plain(units)), _UNITS[_plain(to)]
    if old is None or old[0] != new[0]:
        return None
    return old[1] / new[1], (old[2] - new[2]) / new[1]


def _plain(units: str) -> str:
    text = units.lower()
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    return text
