"""From a product of a recipe to the feed that will write it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from thor_formats.errors import FormatError
from thor_formats.files import read_file
from thor_scenarios import fields, reports
from thor_scenarios.building.context import Job
from thor_scenarios.building.custom import CustomFeed
from thor_scenarios.building.families import METAR, OTHER, family_of
from thor_scenarios.building.feed import Feed, paths_of
from thor_scenarios.building.field_feeds import ContourFeed, GridFeed
from thor_scenarios.building.recipe import ProductRecipe, ProductType, folder_of
from thor_scenarios.building.report_feeds import MetarFeed, ShapeFeed
from thor_scenarios.building.survey import OUTRANKED, Look, Survey
from thor_scenarios.fields import Hints, Ref
from thor_scenarios.reports import Options

_COMMON_KEYS = {"name", "sources", "type", "every", "align", "lag", "units", "legend"}
# People write these for a whole folder of downloads, whichever files turn out to need them.
_HARMLESS_KEYS = {"date", "time", "navaids", "position"}
# Under a name that implies nothing, these are carried as they are.
_NATIVE_FORMATS = ("fcm-s2", "wdss2")
_MAX_WARNINGS = 10


def wanted_fields(products: Iterable[ProductRecipe]) -> frozenset[str] | None:
    """The names and quantities that the products might take. None is any."""
    wanted = set()
    for product in products:
        if name := product.field or family_of(product.name).quantity:
            wanted.add(name.lower())
        elif _takes_any_field(product):
            return None
    return frozenset(wanted)


def plan(job: Job) -> Feed:
    paths = job.find()
    kind = _type_of(job, paths)
    feed = CustomFeed(job, paths) if kind == "custom" else _imported(job, kind, paths)
    product = job.product
    for key in sorted(product.model_fields_set - feed.keys - _COMMON_KEYS - _HARMLESS_KEYS):
        if getattr(product, key) is not None:
            usable = ", ".join(sorted(feed.keys))
            problem = (
                f"`{key}` has no effect on a {feed.type} product of these sources, which takes {usable}."
            )
            raise job.fault(key, f"{problem} Leave it out.")
    return feed


def _takes_any_field(product: ProductRecipe) -> bool:
    return bool(product.thresholds) or product.type == "gridded"


def _type_of(job: Job, paths: Sequence[Path]) -> ProductType:
    product, family = job.product, family_of(job.product.name)
    if product.type == "text" and family not in (METAR, OTHER):
        raise job.fault("type", 'only METARs are written as text. Choose "region", "gridded" or "custom".')
    if product.type:
        return product.type
    if product.thresholds and family is not METAR:
        return "region"
    if family.type:
        return family.type
    if product.field:
        return "gridded"
    drawn = product.value or (not product.content_type and any(map(_is_drawing, paths[:1])))
    return "region" if drawn else "custom"


def _is_drawing(path: Path) -> bool:
    with suppress(FormatError):
        name, kind = reports.identify(read_file(path)) or ("", "observations")
        return kind != "observations" and name not in _NATIVE_FORMATS
    return False


def _imported(job: Job, kind: ProductType, paths: Sequence[Path]) -> Feed:
    product, family = job.product, family_of(job.product.name)
    options = _options(job)
    surveys, listed = _surveys(job, paths, options)
    feed: Feed
    if kind == "text" or (family is METAR and kind == "region"):
        useful = [each for each in surveys if each.observed or each.format == "geojson"]
        if not useful:
            raise job.lacks("METARs", surveys, "")
        feed = MetarFeed(job, useful, options)
    elif refs := _refs(job, surveys):
        holding = paths_of(refs)
        useful = [each for each in surveys if each.path in holding]
        feed = GridFeed(job, refs) if kind == "gridded" else ContourFeed(job, refs)
    else:
        useful = [each for each in surveys if each.shapes is not None]
        if kind == "gridded" or product.field or not useful:
            wanted = repr(product.field) if product.field else family.wants
            how = "`field`" if kind == "gridded" else "`field`, with `thresholds`"
            advice = f"Download the right product, or name one of these as {how}."
            raise job.lacks(wanted, surveys, advice if any(each.refs is not None for each in surveys) else "")
        feed = ShapeFeed(job, useful, options)
    _account(job, surveys, useful, listed)
    return feed


def _options(job: Job) -> Options:
    product = job.product
    navaids = reports.read_navaids(folder_of(job.recipe) / product.navaids) if product.navaids else None
    # A flash is then in exactly one step.
    return Options(product.date, navaids, product.value, product.every or Options().linger)


def _surveys(job: Job, paths: Sequence[Path], options: Options) -> tuple[list[Survey], set[Path]]:
    """Those of the readable files, and which files came through an index."""
    product, context = job.product, job.context
    altitude = product.altitudes[0] if product.altitudes and len(product.altitudes) == 1 else None
    hints = Hints(
        time=product.time,
        position=product.position,
        altitude_ft=altitude,
        grid_relative=product.grid_relative,
    )
    like = Look(Path(), hints, options, context.wanted)
    surveys, listed = [], set[Path]()
    while paths:
        further = []
        for each in context.surveys(paths, like, product.name):
            if each.error:
                job.reject(each.path, each.error)
            elif each.listing:
                further += job.add_listed(*each.listing)
            else:
                surveys.append(each)
        paths = further
        listed.update(further)
    return surveys, listed


def _refs(job: Job, surveys: Sequence[Survey]) -> list[Ref]:
    product, quantity = job.product, family_of(job.product.name).quantity
    pool = [ref for each in surveys for ref in each.refs or ()]
    if product.field or quantity:
        return fields.select(pool, quantity, name=product.field)
    names = {ref.name for ref in pool}
    if len(names) > 1 and _takes_any_field(product):
        raise job.fault("name", f"the sources hold {fields.describe(pool)}. Name one as `field`.")
    return fields.select(pool, name=names.pop()) if names and _takes_any_field(product) else []


def _account(job: Job, surveys: Sequence[Survey], useful: Sequence[Survey], listed: set[Path]) -> None:
    ledger, names, kept = job.ledger, job.names(), {each.path for each in useful}
    for each in surveys:
        # An index is expected to list other products.
        if each.path not in kept and each.path not in listed:
            useless = f"it is of no use to this product. It holds: {each.holds}."
            ledger.skipped[each.path] = OUTRANKED if _refs(job, [each]) else useless
    told: dict[str, list[str]] = {}
    for each in useful:
        for warning in each.warnings:
            told.setdefault(warning.removeprefix(f"{each.path}: "), []).append(names[each.path])
    for warning, files in list(told.items())[:_MAX_WARNINGS]:
        others = f" and {len(files) - 1:,} more" if files[1:] else ""
        ledger.notes.append(f"{files[0]}{others}: {warning}")
    ledger.tallies["further warnings, which `thor inspect` shows: {}"] += max(0, len(told) - _MAX_WARNINGS)
