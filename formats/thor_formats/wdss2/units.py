"""The units in which files give positions, to degrees and metres."""

from __future__ import annotations

import math

from thor_formats.errors import FormatError

ANGLES = {"degree": 1.0, "deg": 1.0, "radian": 180 / math.pi, "rad": 180 / math.pi}
LENGTHS = {
    **dict.fromkeys(["meter", "metre", "m"], 1.0),
    **dict.fromkeys(["kilometer", "kilometre", "km"], 1000.0),
    **dict.fromkeys(["feet", "foot", "ft"], 0.3048),
}


def factor(units: str | None, known: dict[str, float], what: str, *, line: int | None = None) -> float:
    """What turns ``units`` into the first of the ``known`` ones, which is assumed where none is given."""
    spelled = (units or "").strip().lower()
    if spelled in ("", "dimensionless"):
        return 1.0
    singular = spelled.partition("_")[0].removesuffix("s")
    if singular not in known or spelled == "ms":
        raise FormatError(f"{what} is in {units!r}. Give it in one of: {', '.join(known)}.", line=line)
    return known[singular]
