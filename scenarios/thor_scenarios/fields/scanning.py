"""The first phase: from a file to references."""

from __future__ import annotations

import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from thor_formats.errors import FormatError
from thor_formats.files import MAX_FILE_BYTES, StrPath, read_file, unwrap
from thor_formats.wdss2.index import Index, is_index, parse_index, read_index
from thor_scenarios.fields.cf import CfReader
from thor_scenarios.fields.choosing import combined
from thor_scenarios.fields.fcm import FcmReader
from thor_scenarios.fields.grib import GribReader
from thor_scenarios.fields.level2 import Level2Reader
from thor_scenarios.fields.level3 import Level3Reader
from thor_scenarios.fields.model import NO_HINTS, Hints, Ref
from thor_scenarios.fields.profiler import ProfilerReader
from thor_scenarios.fields.reader import DAMAGED, Reader, Source
from thor_scenarios.fields.wdss2 import Wdss2Reader

# WDSS-II is netCDF too, so it comes first.
_READERS: tuple[type[Reader], ...] = (
    Wdss2Reader,
    CfReader,
    GribReader,
    Level2Reader,
    Level3Reader,
    ProfilerReader,
    FcmReader,
)
_ZIP_MAGIC = b"PK\x03\x04"
# NCEI delivers its orders in the one, and keeps its oldest radar files in the other.
_TAR_MAGIC, _TAR_MAGIC_AT = (b"ustar\0", b"ustar  \0"), 257
_COMPRESS_MAGIC = b"\x1f\x9d"


class Listing(NamedTuple):
    """Files to scan, and those that an index lists but the disk lacks."""

    files: list[Path]
    missing: list[Path]


def recognise(data: bytes) -> bool:
    """Whether decompressed content is for ``scan``: a file of fields, a zip of some, or a WDSS-II index."""
    try:
        return is_index(data) or any(_reader_for(part.data) for part in _sources(data, Path(), NO_HINTS))
    except FormatError:
        # An archive that cannot be opened, which ``scan`` will refuse with the reason.
        return True


def expand(path: StrPath) -> Listing:
    """The files of a WDSS-II index or its folder, in order of time. Any other file stands for itself."""
    path = Path(path)
    index = read_index(path) if path.is_dir() else _index_in(read_file(path), path)
    if index is None:
        return Listing([path], [])
    files, missing = ([r.path for r in records if r.path] for records in (index.select(), index.missing))
    return Listing(list(dict.fromkeys(files)), missing)


def scan(path: StrPath, hints: Hints = NO_HINTS, *, data: bytes | None = None) -> list[Ref]:
    """A reference to each field of a file, then to each wind and ceiling that two of them make.

    For an index, those of the listed files that hold fields. ``data`` is the file's decompressed content,
    if the caller has read it already.
    """
    path = Path(path)
    if path.is_dir():
        return _scan_index(read_index(path), hints)
    data = read_file(path) if data is None else data
    if index := _index_in(data, path):
        return _scan_index(index, hints)
    if refs := _scan_content(data, path, hints):
        return refs
    raise FormatError(
        "it holds no field: it is not GRIB, netCDF, NEXRAD, a WDSS-II or FCM-S2 grid or a profiler file. "
        "Check the path.",
        source=path,
    )


def open_reader(ref: Ref, resources: ExitStack) -> Reader:
    """The reader of the file that a reference came from."""
    source = next(_sources(read_file(ref.path), ref.path, ref.hints, ref.member), None)
    reader = source and _reader_for(source.data)
    if not (source and reader):
        raise FormatError("the file has changed since it was scanned. Build again.", source=ref.path)
    return reader(source, resources)


@contextmanager
def naming(source: Source) -> Iterator[None]:
    """Put the file's name on errors that lack one."""
    try:
        yield
    except FormatError as error:
        error.source = error.source or source.name
        raise


def _reader_for(data: bytes) -> type[Reader] | None:
    return next((reader for reader in _READERS if reader.recognise(data)), None)


def _index_in(data: bytes, path: Path) -> Index | None:
    return parse_index(data, path) if is_index(data) else None


def _scan_index(index: Index, hints: Hints) -> list[Ref]:
    times = {record.path: record.time for record in index.select() if record.path}
    return [
        ref
        for path, time in times.items()
        for ref in _scan_content(read_file(path), path, replace(hints, time=time))
    ]


def _scan_content(data: bytes, path: Path, hints: Hints) -> list[Ref]:
    refs: list[Ref] = []
    for source in _sources(data, path, hints):
        if reader := _reader_for(source.data):
            with naming(source), ExitStack() as resources:
                refs += reader(source, resources).scan()
    return refs + combined(refs)


def _sources(data: bytes, path: Path, hints: Hints, only: str | None = None) -> Iterator[Source]:
    if data.startswith(_TAR_MAGIC, _TAR_MAGIC_AT):
        raise FormatError("this is a tar archive. Unpack it (tar -xf), and use its files.", source=path)
    if data.startswith(_COMPRESS_MAGIC):
        raise FormatError("this is in Unix compress format (.Z). Unpack it first (gzip -d).", source=path)
    if not data.startswith(_ZIP_MAGIC):
        yield Source(data, path, None, hints)
        return
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if (size := sum(entry.file_size for entry in archive.infolist())) > MAX_FILE_BYTES:
                raise FormatError(
                    f"the zip file holds {size:,} bytes; the limit is {MAX_FILE_BYTES:,}. Unpack it first.",
                    source=path,
                )
            for name in sorted(archive.namelist()) if only is None else [only]:
                yield Source(unwrap(archive.read(name), source=f"{path}: {name}"), path, name, hints)
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, KeyError, OSError, ValueError) as error:
        raise FormatError(f"the zip file cannot be read ({error}). {DAMAGED}", source=path) from None
    except RuntimeError as error:
        raise FormatError(f"the zip file cannot be read ({error}). Unpack it first.", source=path) from None
