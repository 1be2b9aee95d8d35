"""The weather at a point, at many points, or along a route."""

from thor_formats.sampling.query import QueryError
from thor_formats.sampling.route import Encounter, Leg, LegWind, RouteWeather, Waypoint
from thor_formats.sampling.sampler import Sampler
from thor_formats.sampling.values import Area, Columns, Regions, Report, Sample, Scalar, Temperature, Wind

__all__ = [
    "Area",
    "Columns",
    "Encounter",
    "Leg",
    "LegWind",
    "QueryError",
    "Regions",
    "Report",
    "RouteWeather",
    "Sample",
    "Sampler",
    "Scalar",
    "Temperature",
    "Waypoint",
    "Wind",
]
