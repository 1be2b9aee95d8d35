"""Which products the files of a folder could make, and which of those files belong together."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

from thor_scenarios import fields
from thor_scenarios.building.choosing import is_simulated
from thor_scenarios.building.custom import label
from thor_scenarios.building.families import FAMILIES, OTHER, family_of
from thor_scenarios.building.survey import Survey, Times, UnrecognisedError
from thor_scenarios.building.timing import HOUR, Span
from thor_scenarios.fields import Ref

# A longer silence divides one occasion from the next.
_MODEL_SILENCE = 24 * HOUR
_SILENCE = 3 * HOUR
_NO_TIME = datetime(1970, 1, 1, tzinfo=UTC)
_EXPORTED_STEP = re.compile(r"\d{8}T\d{6}[\d._]*Z\.geojson")


@dataclass(frozen=True)
class Offer:
    """A file as a source of one product. Files of one ``sort`` can share a product with these ``keys``."""

    name: str
    path: Path
    times: tuple[datetime, ...]
    sort: Hashable = None
    keys: tuple[tuple[str, object], ...] = ()
    silence: timedelta = _SILENCE
    worded: bool = False
    bulletin: bool = False
    simulated: bool = False


def offers_of(surveys: Sequence[Survey]) -> dict[str, list[Offer]]:
    """By product, the standard ones first. Other fields are offered only if there is nothing else."""
    offers = [*standard_fields(surveys), *(offer for each in surveys for offer in _reports(each))]
    if not offers:
        offers = [offer for each in surveys for offer in _other_field(each)]
    offers += [offer for each in surveys for offer in _image(each)]
    rank = {family: at for at, family in enumerate([*FAMILIES.values(), OTHER])}
    by_name = defaultdict(list)
    for offer in sorted(offers, key=lambda offer: rank[family_of(offer.name)]):
        by_name[offer.name].append(offer)
    return by_name


def best_series(offers: Sequence[Offer], occasion: Span | None) -> list[Offer]:
    """An unbroken run of one sort: by preference near the ``occasion``, measured, long and late."""
    series: list[list[Offer]] = []
    reach: dict[Hashable, tuple[list[Offer], datetime]] = {}
    for offer in sorted(offers, key=_first):
        members, last = reach.get(offer.sort, ([], _NO_TIME))
        if not members or _first(offer) - last > offer.silence:
            series.append(members := [])
        members.append(offer)
        reach[offer.sort] = members, max([last, *offer.times])
    return max(reversed(series), key=lambda members: _merit(members, occasion))


def _merit(series: Sequence[Offer], occasion: Span | None) -> tuple[bool, bool, int]:
    times = {time for offer in series for time in offer.times}
    near = (
        occasion
        and times
        and min(times) - _SILENCE <= occasion.last
        and occasion.first <= max(times) + _SILENCE
    )
    return bool(near), not series[0].simulated, len(times)


def _first(offer: Offer) -> datetime:
    return min(offer.times, default=_NO_TIME)


def standard_fields(surveys: Sequence[Survey]) -> Iterator[Offer]:
    pool = [ref for each in surveys for ref in each.refs or ()]
    for name, family in FAMILIES.items():
        by_path: dict[Path, list[Ref]] = defaultdict(list)
        for ref in fields.select(pool, family.quantity) if family.quantity else ():
            for path in ref.paths:
                by_path[path].append(ref)
        for path, refs in by_path.items():
            first, gridded = refs[0], family.type == "gridded"
            # A model's reflectivity does not belong in a mosaic of radars.
            sort = (first.site, first.grid) if gridded or first.run else None
            silence = _MODEL_SILENCE if first.run or name != "NEXRAD" else _SILENCE
            product = "WINDS_ACTUAL" if name == "WINDS" else name
            times = tuple({ref.time for ref in refs})
            yield Offer(product, path, times, sort, silence=silence, simulated=is_simulated(first))


def _other_field(survey: Survey) -> Iterator[Offer]:
    for ref in (survey.refs or ())[:1]:
        if ref.grid:
            times = tuple({each.time for each in survey.refs or ()})
            yield Offer(_product_name(ref.name), survey.path, times, ref.grid, (("field", ref.name),))


def _reports(survey: Survey) -> Iterator[Offer]:
    if survey.observed and survey.observed.begins:
        yield Offer("METAR", survey.path, survey.observed.begins, worded=survey.format == "metar-text")
    by_name: dict[str, list[Times]] = defaultdict(list)
    for (advisory, _), times in (survey.shapes or {}).items():
        by_name[advisory or _drawing_name(survey)].append(times)
    for name, found in by_name.items():
        if family_of(name).type != "gridded":
            moments = tuple(time for times in found for time in (*times.begins, *times.ends[-1:]))
            keys = (("type", "region"),) if family_of(name) is OTHER else ()
            bulletin = survey.format == "sigmet-airmet-bulletin"
            yield Offer(name, survey.path, moments, keys=keys, worded=bulletin, bulletin=bulletin)


def _drawing_name(survey: Survey) -> str:
    path = survey.path
    if _EXPORTED_STEP.fullmatch(path.name):
        return _product_name(path.parent.name)
    words = f"{path.parent.name}/{path.name}".upper()
    regions = (name for name, family in FAMILIES.items() if family.type == "region")
    named = next((name for name in regions if name in words), None)
    return named or {"points-csv": "POINTS", "fcm-s2": "CHART"}.get(survey.format, "SHAPES")


def _image(survey: Survey) -> Iterator[Offer]:
    if isinstance(survey.error, UnrecognisedError):
        found = label(survey.path)
        if found.time and found.content_type.startswith("image/"):
            yield Offer("IMAGES", survey.path, (found.time,), found.content_type)


def _product_name(words: str) -> str:
    return re.sub("[^A-Z0-9]+", "_", words.upper()).strip("_").removesuffix("_GRID")[:100] or "FIELD"
