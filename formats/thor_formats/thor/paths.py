"""Finding a product file whose FILE_PATH was written for another machine."""

from __future__ import annotations

import os
import re
from itertools import islice
from pathlib import Path

from thor_formats.errors import FormatError
from thor_formats.thor.findings import Findings

# A descriptor left in a home folder must not start a search of the whole disk.
MAX_FOLDERS_SEARCHED = 2_000


def find_product_file(written: str, descriptor: Path, findings: Findings) -> Path:
    """The path as written, else its longest tail under the descriptor's folder, ignoring case."""
    folder = descriptor.parent
    written = written.strip('"')
    for candidate in (written, written.replace("\\", "/")):
        if os.path.exists(folder / candidate):  # noqa: PTH110 - Path.exists raises on an over-long name
            return folder / candidate
    parts = [part.casefold() for part in re.split(r"[\\/]+|^\w:", written) if part not in ("", ".", "..")]
    tails = (_match_below(folder, parts[start:]) for start in range(len(parts)))
    matches = next(filter(None, tails), None)
    guessed = matches is None
    if matches is None:
        matches = _search_subfolders(folder, parts)
    if not matches:
        raise FormatError(
            f"the product file {written} is missing: it is neither at that path nor beside the descriptor. "
            "Copy it there, or correct FILE_PATH.",
            source=descriptor,
        )
    if len(matches) > 1:
        raise FormatError(
            f"FILE_PATH {written} matches {matches[0]} and {matches[1]} equally well. "
            "Remove one, or write the path relative to the descriptor.",
            source=descriptor,
        )
    if guessed:
        findings.warnings.append(
            FormatError(f"FILE_PATH {written} is taken to be {matches[0]}.", source=descriptor)
        )
    return matches[0]


def _match_below(folder: Path, parts: list[str]) -> list[Path]:
    if not parts:
        return [folder] if folder.is_file() else []
    try:
        entries = sorted(entry for entry in folder.iterdir() if entry.name.casefold() == parts[0])
    except OSError:
        return []
    return [match for entry in entries for match in _match_below(entry, parts[1:])]


def _search_subfolders(folder: Path, parts: list[str]) -> list[Path]:
    by_tail: dict[int, list[Path]] = {}
    for parent, _, names in islice(os.walk(folder), MAX_FOLDERS_SEARCHED):
        for name in names:
            if [name.casefold()] == parts[-1:]:
                path = Path(parent, name)
                own = [part.casefold() for part in path.relative_to(folder).parts]
                shared = max(n for n in range(1, len(own) + 1) if own[-n:] == parts[-n:])
                by_tail.setdefault(shared, []).append(path)
    return sorted(by_tail[max(by_tail)]) if by_tail else []
