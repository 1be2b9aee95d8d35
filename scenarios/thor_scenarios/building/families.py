"""What a product's name implies."""

from __future__ import annotations

import re
from dataclasses import dataclass

from thor_scenarios.building.recipe import ProductType
from thor_scenarios.contouring import NEXRAD_DBZ
from thor_scenarios.fields import Quantity
from thor_scenarios.reports.model import Advisory, Hazard


@dataclass(frozen=True)
class Family:
    """``wants`` is for messages. A region product takes fields of ``quantity``, or else shapes."""

    wants: str
    type: ProductType | None = "region"
    quantity: Quantity | None = None
    thresholds: tuple[float, ...] = ()
    below: bool = False
    advisory: Advisory | None = None
    hazards: tuple[Hazard, ...] = ()


OTHER = Family("shapes", None)
METAR = Family("METARs", "text")
PRESSURE = Family("sea-level pressure", quantity=Quantity.SEA_LEVEL_PRESSURE)
FAMILIES = {
    "NEXRAD": Family("reflectivity", quantity=Quantity.REFLECTIVITY, thresholds=NEXRAD_DBZ),
    "METAR": METAR,
    "SIGMET": Family("SIGMETs", advisory="SIGMET"),
    "AIRMET": Family("AIRMETs", advisory="AIRMET"),
    "WINDS": Family("wind", "gridded", Quantity.WIND),
    "TEMPERATURE": Family("temperature", "gridded", Quantity.TEMPERATURE),
    "PRESSURE": PRESSURE,
    # Light, moderate, heavy and violent rain.
    "PRECIPITATION": Family(
        "precipitation rate", quantity=Quantity.PRECIPITATION_RATE, thresholds=(0.1, 2.5, 7.6, 50)
    ),
    # The limits of marginal VFR, IFR and low IFR.
    "CEILING": Family(
        "ceiling", quantity=Quantity.CEILING, thresholds=(3000, 1000, 500), below=True, hazards=(Hazard.IFR,)
    ),
    "VISIBILITY": Family(
        "visibility", quantity=Quantity.VISIBILITY, thresholds=(5, 3, 1), below=True, hazards=(Hazard.IFR,)
    ),
    "ICING": Family("icing areas", hazards=(Hazard.ICING,)),
    "TURBULENCE": Family("turbulence areas", hazards=(Hazard.TURBULENCE,)),
    "LIGHTNING": Family("flashes", hazards=(Hazard.CONVECTIVE,)),
}
_SINGULARS = {name.removesuffix("S"): family for name, family in FAMILIES.items()}


def family_of(name: str) -> Family:
    """By the first word, singular or plural: WINDS_FORECAST and WIND-2 are both wind."""
    return _SINGULARS.get(re.split("[^A-Z]", name)[0].removesuffix("S"), OTHER)
