"""The units codes of Table C2-6, spelt as UDUNITS spells them where it can."""

from __future__ import annotations

# Each row holds eight codes, so that the octal code is the row and the place in it.
_ROWS = {
    0o00: "degF, K, degC, m, m/s, kt, mph, hPa",
    0o10: "cm, m/s2, ft, gpm, s, cal/cm2/d, nmi/d, cm/s",
    0o20: "probability code, hPa/s, 1/s, 1, %, m2/s, kg/m2, kg/m2/s",
    0o30: "hPa/m, %/m, K/m, W/m2, K/s, 10 degree, degC/(10 km2), degree",
    0o40: "cm2/s, degC/(100 ft), degC/(100 km), cal/cm2/h, N unit, m2/3e15, ubar/s, mm",
    0o50: "km, in, yd, mi, nmi, degree, okta, km2",
    0o60: "mi2, min, h, d, month, year, 1e-5/s, km/h",
    0o70: "degree/d, g, kg, g/cm3, langley, g/kg, mm/h",
    0o100: "0.01 degree, 0.01 degree, us, cm2/s2, cm/s, 1/K",
}
UNITS = {first + place: name for first, row in _ROWS.items() for place, name in enumerate(row.split(", "))}
