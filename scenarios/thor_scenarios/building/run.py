"""A whole build."""

from __future__ import annotations

from contextlib import suppress
from pathlib import Path

from thor_formats import ScenarioWriter
from thor_formats.files import StrPath
from thor_formats.summary import iso_utc
from thor_scenarios.building.context import Context, Job
from thor_scenarios.building.feed import Feed
from thor_scenarios.building.field_feeds import BadFilesError
from thor_scenarios.building.outcome import BuildReport, BuiltProduct
from thor_scenarios.building.planning import plan, wanted_fields
from thor_scenarios.building.recipe import Recipe
from thor_scenarios.building.recipe_file import read_recipe
from thor_scenarios.building.timeline import lay_out
from thor_scenarios.building.timing import SECOND, Schedule
from thor_scenarios.building.workers import Workers


def build_scenario(
    recipe: Recipe | StrPath,
    folder: StrPath,
    *,
    skip_bad: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> BuildReport:
    """Write ``scenario.xml`` and the product files into a folder, all or nothing.

    An unreadable source raises ``FormatError``, unless ``skip_bad``. ``workers`` is the number of processes,
    by default one a core; the bytes do not depend on it. ``progress`` shows a bar on a terminal.
    """
    if not isinstance(recipe, Recipe):
        recipe = read_recipe(recipe)
    with Workers(workers) as pool:
        context = Context(pool, Path(folder).resolve(), skip_bad, progress, wanted_fields(recipe.product))
        while True:
            with suppress(BadFilesError):
                return _attempt(recipe, Path(folder), context)


def _attempt(recipe: Recipe, folder: Path, context: Context) -> BuildReport:
    known_bad = len(context.bad)
    context.grids.clear()
    feeds = [plan(Job(context, recipe, product)) for product in recipe.product]
    timeline = lay_out(recipe, [feed.span for feed in feeds])
    pairs = list(zip(feeds, timeline.schedules, strict=True))
    with ScenarioWriter(
        folder, recipe.id, title=recipe.title, start_time=timeline.start, play_rate=recipe.play_rate
    ) as writer:
        for feed, schedule in pairs:
            feed.write(writer, schedule)
        if len(context.bad) > known_bad:
            raise BadFilesError
    products = tuple(_built(feed, schedule) for feed, schedule in pairs)
    duration = max((feed.last_step + 1) * schedule.every for feed, schedule in pairs) / SECOND
    return BuildReport(writer.path, recipe.id, timeline.start, duration, products, timeline.notes)


def _built(feed: Feed, schedule: Schedule) -> BuiltProduct:
    ledger, product, names = feed.ledger, feed.product, feed.job.names()
    notes = [*ledger.notes, *(text.replace("{}", f"{n:,}", 1) for text, n in ledger.tallies.items() if n)]
    if feed.span and schedule.shift != product.lag:
        notes.insert(0, f"aligned: its sources begin at {iso_utc(feed.span.first.replace(microsecond=0))}")
    return BuiltProduct(
        product.name,
        feed.type,
        feed.written,
        schedule.every / SECOND,
        feed.sources(),
        tuple(ledger.gaps),
        {names[path]: reason for path, reason in ledger.skipped.items()},
        tuple(notes),
    )
