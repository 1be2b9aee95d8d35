import pytest

from thor_scenarios.fields import Level
from thor_scenarios.fields.units import conversion


@pytest.mark.parametrize(
    ("hectopascals", "feet"),
    [(1013.25, 0), (1050, -989), (850, 4781), (500, 18_289), (200, 38_662), (50, 67_507), (10, 101_885)],
)
def test_pressure_altitudes_are_those_of_the_standard_atmosphere(hectopascals, feet):
    assert Level("pressure", hectopascals).altitude_ft == pytest.approx(feet, abs=1)


@pytest.mark.parametrize(
    ("spellings", "value", "to", "expected"),
    [
        ("m/s|m s-1|m s**-1|m.s^-1|ms-1|MetersPerSecond|metres per second", 2, "m/s", 2),
        ("knots|kt", 3600, "m/s", 1852),
        ("kg m-2 s-1|kg m**-2 s**-1|kg.m-2.s-1|Kg/m^2/s|mm s-1", 0.001, "mm/h", 3.6),
        ("mm/hr|mm h-1|MillimetersPerHour", 5, "mm/h", 5),
        ("degF|degrees_Fahrenheit", 32, "K", 273.15),
        ("Celsius|degrees C|\N{DEGREE SIGN}C", 10, "K", 283.15),
        ("Pa|Pascals", 101_300, "hPa", 1013),
        ("km|Kilometers", 1.609344, "mi", 1),
    ],
)
def test_units_convert_however_they_are_spelt(spellings, value, to, expected):
    for spelling in spellings.split("|"):
        factor, offset = conversion(spelling, to)
        assert value * factor + offset == pytest.approx(expected)


@pytest.mark.parametrize("units", ["", "Pa s-1", "m", "m**2 s**-2", "ms"])
def test_units_of_another_dimension_do_not_convert(units):
    assert conversion(units, "m/s") is None
