"""Writing a first recipe for a folder of downloads."""

from __future__ import annotations

import datetime as dt
import glob
import json
import os
import re
import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from thor_formats.errors import FormatError, ThorError
from thor_formats.files import StrPath, replacing
from thor_formats.printable import printable
from thor_scenarios import reports
from thor_scenarios.building import finding
from thor_scenarios.building.context import Context, Job
from thor_scenarios.building.offers import Offer, best_series, offers_of, standard_fields
from thor_scenarios.building.planning import plan
from thor_scenarios.building.recipe import VERSION
from thor_scenarios.building.recipe_file import parse_recipe
from thor_scenarios.building.survey import OUTRANKED, Look, Survey, UnrecognisedError
from thor_scenarios.building.timeline import overlap
from thor_scenarios.building.timing import Span
from thor_scenarios.building.workers import Workers
from thor_scenarios.reports import Options
from thor_scenarios.reports.dating import UndatedError

_NAVAID_TABLE = re.compile(r".*\.tbl|(vors?|navaids?)\b.*", re.IGNORECASE)
# A pattern with fewer would match by chance.
_TELLING_LETTERS = 4
_MAX_COMMENTS = 200
_MAX_REASON = 300
_HINTS = """\
# start = {start}
# clip = {{ south = 33, west = -100, north = 38, east = -95 }}
# move = {{ from = [35.3, -97.5], to = [32.9, -97.0], rotate = 0 }}
"""


@dataclass(frozen=True)
class Draft:
    """A recipe that was written: a line on each of its products, and why each other file was left out."""

    path: Path
    products: dict[str, str]
    skipped: dict[str, str]


@dataclass(frozen=True)
class _Product:
    name: str
    files: int
    table: str
    span: Span | None


def init_recipe(
    folder: StrPath,
    path: StrPath | None = None,
    *,
    date: dt.date | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> Draft:
    """Write a recipe that builds what a folder holds, by default to ``recipe.toml`` within it.

    ``date`` is the day of reports that carry no month or year.
    """
    folder, path = Path(folder), Path(folder if path is None else path)
    if not folder.is_dir():
        raise FormatError("this is not a folder. Name the one that holds the downloads.", source=folder)
    if path.is_dir():
        path /= "recipe.toml"
    _prepare(path, overwrite)
    with Workers(workers) as pool:
        drafter = _Drafter(folder.resolve(), path, date, Context(pool, progress=progress))
        products = list(drafter.products())
    names = finding.short_names(drafter.skipped, folder)
    skipped = {names[file]: printable(reason) for file, reason in sorted(drafter.skipped.items())}
    if not products and (folder / "scenario.xml").exists():
        raise FormatError("this is a scenario already. Play it with `thor serve`.", source=folder)
    if not products:
        reasons = "".join(f" {name}: {reason}" for name, reason in list(skipped.items())[:3])
        raise FormatError(f"no file here can be built from.{reasons or ' It is empty.'}", source=folder)
    aligned = _to_align(products)
    with replacing(path) as file:
        file.write(_text(folder.resolve().name, products, aligned, skipped).encode())
    lines = {each.name: _about(each) + (", aligned" if each.name in aligned else "") for each in products}
    return Draft(path, lines, skipped)


def _prepare(path: Path, overwrite: bool) -> None:
    """Before the files are read, which may take minutes."""
    if path.exists() and not overwrite:
        raise ThorError(f"{path} exists. Name another file with -o, or replace it with --force.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise ThorError(f"{path}: cannot be written: {error.strerror}. Name another file with -o.") from None


class _Drafter:
    def __init__(self, folder: Path, path: Path, date: dt.date | None, context: Context) -> None:
        self._date = date
        self._folder, self._path, self._context = folder, path, context
        self._home = path.parent.resolve()
        self._files = [file for file in finding.files_below(folder) if not finding.is_built(file)]
        self._navaids: Path | None = None
        self.skipped: dict[Path, str] = {}

    def products(self) -> Iterator[_Product]:
        """Each is planned as a build would plan it, and left out if that fails."""
        used: set[Path] = set()
        occasion = None
        for name, offers in self._offers().items():
            series = best_series(offers, occasion)
            files = [offer.path for offer in series]
            for offer in offers:
                self.skipped.setdefault(
                    offer.path, f"another time, grid or kind than the {name} that was taken."
                )
            table = self._table(name, series)
            recipe = parse_recipe(table, self._path)
            try:
                span = plan(Job(self._context, recipe, recipe.product[0])).span
            except FormatError as error:
                self.skipped |= dict.fromkeys(files, error.problem)
                continue
            used.update(files)
            if self._navaids and any(offer.bulletin for offer in series):
                used.add(self._navaids)
            occasion = occasion or span
            yield _Product(name, len(files), table, span)
        self.skipped = {file: reason for file, reason in self.skipped.items() if file not in used}

    def _offers(self) -> dict[str, list[Offer]]:
        like = Look(Path(), options=self._options())
        files = [file for file in self._files if file != self._navaids]
        surveys = list(self._context.surveys(files, like, self._folder.name))
        offered = offers_of(surveys)
        taken = {offer.path for offers in offered.values() for offer in offers}
        for each in surveys:
            if each.path not in taken and not each.listing:
                self.skipped[each.path] = _reason(each)
        return offered

    def _options(self) -> Options:
        for file in self._files:
            if _NAVAID_TABLE.fullmatch(file.name):
                with suppress(FormatError):
                    options, self._navaids = Options(self._date, reports.read_navaids(file)), file
                    self.skipped[file] = "it is a table of navaids, and no bulletin that was taken needs it."
                    return options
        return Options(self._date)

    def _table(self, name: str, series: Sequence[Offer]) -> str:
        patterns = [_quoted(pattern) for pattern in self._patterns([offer.path for offer in series])]
        listed = patterns[0] if len(patterns) == 1 else "".join(f"\n    {each}," for each in patterns) + "\n"
        lines = ["[[product]]", f"name = {_quoted(name)}", f"sources = [{listed}]"]
        lines += [f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in series[0].keys]
        if self._date and any(offer.worded for offer in series):
            lines.append(f"date = {self._date:%Y-%m-%d}")
        if self._navaids and any(offer.bulletin for offer in series):
            lines.append(f"navaids = {_quoted(self._relative(self._navaids))}")
        return "\n".join(lines) + "\n"

    def _patterns(self, files: Sequence[Path]) -> Iterator[str]:
        """A pattern for each folder, where one matches these files and no others."""
        by_folder = defaultdict(list)
        for file in files:
            by_folder[file.parent].append(file)
        for folder, group in by_folder.items():
            names = [file.name for file in group]
            head = finding.shared_start(names)
            tail = finding.shared_start([name[len(head) :][::-1] for name in names])[::-1]
            prefix = "" if folder == self._home else glob.escape(self._relative(folder)) + "/"
            tried = ["*", f"*{glob.escape(group[0].suffix)}"] if names[1:] else []
            if names[1:] and len(head + tail) >= _TELLING_LETTERS:
                tried.append(f"{glob.escape(head)}*{glob.escape(tail)}")
            wanted = set(map(finding.absolute, group))
            exact = (each for each in tried if set(finding.matching(each, folder)) == wanted)
            if pattern := next(exact, None):
                yield prefix + pattern
            else:
                yield from map(self._relative, group)

    def _relative(self, path: Path) -> str:
        """In full where the two share no folder, or no drive."""
        if len(finding.shared_start([path.parts, self._home.parts])) < 2:
            return path.as_posix()
        return Path(os.path.relpath(path, self._home)).as_posix()


def _reason(survey: Survey) -> str:
    if isinstance(survey.error, UndatedError):
        return "the reports give no month or year. Run again with --date YYYY-MM-DD."
    if isinstance(survey.error, UnrecognisedError):
        return "it is in no format that can be built from."
    if survey.error:
        return survey.error.problem
    if any(standard_fields([survey])):
        return OUTRANKED
    return f"no standard product takes what it holds: {survey.holds}."


def _to_align(products: Sequence[_Product]) -> set[str]:
    """The first product keeps its times, and so does each that overlaps those kept."""
    kept: list[Span] = []
    aligned = set()
    for product in products:
        if product.span and overlap([*kept, product.span]):
            kept.append(product.span)
        elif product.span:
            aligned.add(product.name)
    return aligned


def _text(name: str, products: Sequence[_Product], aligned: set[str], skipped: dict[str, str]) -> str:
    firsts = [each.span.first for each in products if each.span and each.name not in aligned]
    start = max(firsts, default=datetime.fromisoformat("2020-01-01T00:00Z"))
    identifier = re.sub(r"[^\w.-]+", "-", name).strip("-.")[:100] or "scenario"
    parts = [
        f"version = {VERSION}\nid = {_quoted(identifier)}\n"
        + _HINTS.format(start=f"{start:%Y-%m-%dT%H:%M:%SZ}")
    ]
    for each in products:
        align = "align = true  # from another time than the first product\n" if each.name in aligned else ""
        parts.append(f"# {_about(each)}\n{each.table}{align}")
    if skipped:
        lines = [f"#   {file}: {reason[:_MAX_REASON]}\n" for file, reason in skipped.items()]
        more = f"#   and {len(lines) - _MAX_COMMENTS:,} more\n" if lines[_MAX_COMMENTS:] else ""
        parts.append("# Left out:\n" + "".join(lines[:_MAX_COMMENTS]) + more)
    return "\n".join(parts)


def _about(product: _Product) -> str:
    return f"{product.files:,} file{'s' * (product.files != 1)} {product.span or 'with no times'}"


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
