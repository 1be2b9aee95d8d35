"""What the products of one build share, and the account that each keeps."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from tqdm import tqdm

from thor_formats import Grid
from thor_formats.errors import FormatError
from thor_scenarios.building import finding
from thor_scenarios.building.outcome import Gap
from thor_scenarios.building.recipe import ProductRecipe, Recipe, fault, folder_of
from thor_scenarios.building.survey import Look, Survey, survey
from thor_scenarios.building.workers import Workers
from thor_scenarios.fields import Hints

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")


@dataclass
class Ledger:
    """What became of the files of one product. Tallies are wordings with a place for their number."""

    files: list[Path] = field(default_factory=list)
    used: dict[Path, None] = field(default_factory=dict)
    skipped: dict[Path, str] = field(default_factory=dict)
    gaps: list[Gap] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    tallies: Counter[str] = field(default_factory=Counter)


@dataclass
class Context:
    """``bad`` has the files that passed their survey but could not be read in full."""

    workers: Workers
    output: Path | None = None
    skip_bad: bool = False
    progress: bool = False
    wanted: frozenset[str] | None = None
    bad: dict[Path, FormatError] = field(default_factory=dict)
    grids: dict[str, Grid] = field(default_factory=dict)
    _fields: dict[tuple[Path, Hints], Survey] = field(default_factory=dict)

    def counted(self, items: Iterator[_Result], total: int, title: str, unit: str) -> Iterator[_Result]:
        hidden = None if self.progress else True
        with tqdm(total=total, desc=title, unit=unit, leave=False, disable=hidden) as bar:
            for item in items:
                yield item
                bar.update()

    def each_file(
        self, function: Callable[[_Task], _Result], tasks: Sequence[_Task], title: str
    ) -> Iterator[_Result]:
        return self.counted(self.workers.map(function, tasks), len(tasks), f"Reading {title}", "file")

    def surveys(self, paths: Sequence[Path], like: Look, title: str) -> Iterator[Survey]:
        """Several products take fields from the same files, which are looked at once."""
        known = {path: self._fields.get((path, like.hints)) for path in paths}
        fresh = self.each_file(survey, [replace(like, path=path) for path in known if not known[path]], title)
        for path, earlier in known.items():
            found = earlier or next(fresh)
            if found.refs is not None:
                self._fields[path, like.hints] = found
            yield Survey(path, error=self.bad[path]) if path in self.bad else found


@dataclass
class Job:
    """One product of one build."""

    context: Context
    recipe: Recipe
    product: ProductRecipe
    ledger: Ledger = field(default_factory=Ledger)

    def fault(self, key: str, problem: str) -> FormatError:
        return fault(self.recipe, self.product, key, problem)

    def names(self) -> dict[Path, str]:
        return finding.short_names(self.ledger.files, folder_of(self.recipe))

    def find(self) -> list[Path]:
        folder, found = folder_of(self.recipe), list[Path]()
        for pattern in self.product.sources:
            files = [path for path in finding.matching(pattern, folder) if not self._is_output(path)]
            if not files:
                problem = f"no file matches {pattern!r}. Paths are relative to {folder.resolve()}."
                raise self.fault("sources", problem)
            found += files
        table = finding.absolute(folder / self.product.navaids) if self.product.navaids else None
        self.ledger.files = [path for path in dict.fromkeys(found) if path != table]
        return list(self.ledger.files)

    def _is_output(self, path: Path) -> bool:
        """An earlier build may lie among the sources."""
        return path.parent == self.context.output and finding.is_built(path)

    def add_listed(self, files: Sequence[Path], missing: Sequence[Path]) -> list[Path]:
        """The files of an index that are not yet among the product's."""
        self.ledger.tallies["files that an index lists but the disk lacks: {}"] += len(missing)
        known = set(self.ledger.files)
        new = [path for path in dict.fromkeys(map(finding.absolute, files)) if path not in known]
        self.ledger.files += new
        return new

    def reject(self, path: Path, error: FormatError) -> None:
        """Stop for an unreadable file, or leave it out."""
        if not self.context.skip_bad:
            error.problem += " To build without this file, add --skip-bad."
            raise error
        self.ledger.skipped[path] = str(error).removeprefix(f"{path}: ")

    def lacks(self, wanted: str, surveys: Sequence[Survey], advice: str) -> FormatError:
        """No file has what the product needs."""
        names = self.names()
        kinds = {each.holds: each.path for each in reversed(surveys)}
        told = [f"{names[path]} holds: {holds}." for holds, path in reversed(kinds.items())]
        told += [f"{names[path]}: {reason}" for path, reason in self.ledger.skipped.items()]
        if not told:
            return self.fault("sources", "the index lists no file that is on this disk. Copy its files too.")
        return self.fault("sources", f"no source holds {wanted}. {' '.join(told[:3])} {advice}".rstrip())
