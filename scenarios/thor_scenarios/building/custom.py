"""Custom products: timed files, carried byte for byte."""

from __future__ import annotations

import mimetypes
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from thor_formats import ScenarioWriter
from thor_formats.decoding import sniff_text
from thor_formats.errors import FormatError, ThorWarning
from thor_formats.files import compression_of, open_file, read_file
from thor_formats.netcdf import is_netcdf
from thor_formats.wdss2.index import is_index, read_index
from thor_scenarios.building.context import Job
from thor_scenarios.building.feed import Frame, FrameFeed, Picture
from thor_scenarios.building.finding import absolute
from thor_scenarios.building.timing import Schedule
from thor_scenarios.fields.reader import time_in_name
from thor_scenarios.inspection import inspect_file

_ANY = "application/octet-stream"
_COMPRESSED = {"gzip": "application/gzip", "bzip2": "application/x-bzip2", "xz": "application/x-xz"}
_MAGICS = {
    b"\x89PNG": "image/png",
    b"GIF8": "image/gif",
    b"\xff\xd8\xff": "image/jpeg",
    b"II*\0": "image/tiff",
    b"MM\0*": "image/tiff",
    b"%PDF": "application/pdf",
    b"PK\x03\x04": "application/zip",
    b"GRIB": "application/wmo-grib",
}


@dataclass(frozen=True)
class Label:
    path: Path
    time: datetime | None = None
    content_type: str = _ANY
    is_index: bool = False
    error: FormatError | None = None


def label(path: Path) -> Label:
    """The time in a file's content, or else in its name; and its media type."""
    try:
        if path.is_dir() or is_index(read_file(path)):
            return Label(path, is_index=True)
        content_type = _content_type(_content(path), path)
    except FormatError as error:
        return Label(path, error=error.with_traceback(None))
    time = None
    with suppress(FormatError), warnings.catch_warnings(action="ignore", category=ThorWarning):
        time = inspect_file(path).time
    return Label(path, time or time_in_name(path.name), content_type)


class CustomFeed(FrameFeed):
    type = "custom"
    keys = frozenset({"time", "content_type", "max_age", "field"})

    def __init__(self, job: Job, paths: Sequence[Path]) -> None:
        super().__init__(job)
        self._types: dict[Path, str] = {}
        frames: dict[datetime, Frame] = {}
        for path, time in self._timed(paths):
            if frames.setdefault(time, Frame(time, (path,))).paths != (path,):
                self.ledger.skipped[path] = "another file has the same time, and a step holds one."
        if not frames:
            raise job.lacks("anything to carry", [], "")
        self._set_lanes({"": [frames[time] for time in sorted(frames)]})

    def write(self, writer: ScenarioWriter, schedule: Schedule) -> None:
        payloads = self._payloads(schedule)
        types = sorted({self._types[path] for path in self.ledger.used})
        if len(types) > 1 and not self.product.content_type:
            self.ledger.notes.append(f"the files are of several types ({', '.join(types)}), so it is {_ANY}")
        if self.shaping.clip or self.shaping.move:
            self.ledger.notes.append("files are carried as they are, neither clipped nor moved")
        content_type = self.product.content_type or (types[0] if len(types) == 1 else _ANY)
        self._add(writer, schedule, payloads, content_type=content_type)

    def _paint(self, pictures: Sequence[Picture]) -> Iterator[bytes]:
        return (_content(picture[0].paths[0]) if picture else b"" for picture in pictures)

    def _timed(self, paths: Sequence[Path]) -> Iterator[tuple[Path, datetime]]:
        start, every, untimed = self.product.time, self.product.every, 0
        for each, listed in self._labels(paths):
            if each.error:
                self.job.reject(each.path, each.error)
                continue
            self._types[each.path] = each.content_type
            if time := each.time or listed:
                yield each.path, time
            elif start and (every or not untimed):
                yield each.path, start + untimed * every if every else start
                untimed += 1
            else:
                problem = (
                    "neither the file nor its name says when it is valid. Put the time in the name as "
                    "YYYYMMDD-HHMM, or give `time` and `every` in the recipe."
                )
                self.job.reject(each.path, FormatError(problem, source=each.path))

    def _labels(self, paths: Sequence[Path]) -> Iterator[tuple[Label, datetime | None]]:
        """Each file, with the time that an index gives it."""
        for each in list(self.job.context.each_file(label, paths, self.product.name)):
            if not each.is_index:
                yield each, None
                continue
            times = self._listed(each.path)
            for inner in self.job.context.each_file(label, self.job.add_listed(list(times), []), "the index"):
                if not inner.is_index:
                    yield inner, times[inner.path]

    def _listed(self, path: Path) -> dict[Path, datetime]:
        """``field`` is a name in the index, perhaps with a subtype, as in ``Velocity 00.50``."""
        index, wanted = read_index(path), (self.product.field or "").lower()
        present = [(r, f"{r.name} {r.subtype}") for r in index.select()]
        chosen = [r for r, full in present if wanted in ("", r.name.lower(), full.lower())]
        if wanted and not chosen:
            held = ", ".join(sorted({full for _, full in present})) or "no file that is on this disk"
            raise self.job.fault("field", f"{path.name} does not list {self.product.field!r}, but {held}.")
        self.job.add_listed([], [record.path for record in index.missing if record.path])
        return {absolute(record.path): record.time for record in chosen if record.path}


def _content(path: Path) -> bytes:
    with open_file(path) as file:
        return file.readall()


def _content_type(data: bytes, path: Path) -> str:
    if compression := compression_of(data):
        return _COMPRESSED[compression]
    if is_netcdf(data):
        return "application/x-netcdf"
    known = (media for magic, media in _MAGICS.items() if data.startswith(magic))
    # Python's own table, not this machine's.
    if found := next(known, None) or mimetypes.MimeTypes().types_map[True].get(path.suffix.lower()):
        return found
    return "text/plain" if "".join(sniff_text(data).split()).isprintable() and data.isascii() else _ANY
