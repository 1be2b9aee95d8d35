"""The files of a state folder. Every call blocks until the disk has the bytes.

ID.session.json        the session, replaced atomically; a command is acknowledged once this is written
ID.RUN.journal.jsonl   one entry a line, appended just before; kept when its session is deleted
alive.json             the last wall time at which the server was known to be playing
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Literal, TypeVar

from filelock import FileLock, Timeout
from pydantic import BaseModel, ValidationError

from thor_formats import FormatError, ThorError
from thor_formats.files import read_file, replacing
from thor_server.errors import UnavailableError
from thor_server.stores.base import JournalEntry, SessionValue

VERSION = 1
_SESSION_SUFFIX = ".session.json"
_Model = TypeVar("_Model", bound=BaseModel)


class _Alive(BaseModel):
    version: Literal[1] = 1
    alive_ns: int


class StateFiles:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = FileLock(folder / "lock", timeout=0, thread_local=False)
        # Bytes of each journal that belong to acknowledged commands; a failed write may leave more.
        self._journal_sizes: dict[Path, int] = {}

    def acquire(self) -> None:
        with self._reporting():
            self.folder.mkdir(parents=True, exist_ok=True)
            try:
                self._lock.acquire()
            except Timeout:
                raise ThorError(
                    f"{self.folder}: another thor server is using this state folder. Give each its own."
                ) from None

    def release(self) -> None:
        self._lock.release()

    def session_path(self, session_id: str) -> Path:
        return self.folder / f"{session_id}{_SESSION_SUFFIX}"

    def load(self) -> tuple[list[SessionValue], int]:
        """The sessions, and when the server was last alive. Nothing is written."""
        values = []
        for path in sorted(self.folder.glob(f"[!.]*{_SESSION_SUFFIX}")):
            value = _parse(SessionValue, read_file(path), path)
            if path != self.session_path(value.id):
                raise FormatError(f"it holds the session {value.id}. Give it that name again.", source=path)
            self._journal_sizes[self._journal_path(value)] = max(
                (end for _, end in self._scan(value)), default=0
            )
            values.append(value)
        path = self.folder / "alive.json"
        return values, _parse(_Alive, read_file(path), path).alive_ns if path.exists() else 0

    def save(self, value: SessionValue) -> None:
        journal = self._journal_path(value)
        size = self._journal_sizes.get(journal, 0)
        with self._reporting():
            if value.entry:
                with journal.open("ab") as file:
                    file.truncate(size)
                    size += file.write(value.entry.model_dump_json().encode() + b"\n")
                    file.flush()
                    os.fsync(file.fileno())
            with replacing(self.session_path(value.id)) as file:
                file.write(value.model_dump_json().encode())
        self._journal_sizes[journal] = size
        self._sync_names()

    def note_alive(self, now_ns: int) -> None:
        with self._reporting(), replacing(self.folder / "alive.json") as file:
            file.write(_Alive(alive_ns=now_ns).model_dump_json().encode())

    def remove(self, value: SessionValue) -> None:
        with self._reporting():
            self.session_path(value.id).unlink(missing_ok=True)
        self._journal_sizes.pop(self._journal_path(value), None)
        self._sync_names()

    def journal(self, value: SessionValue) -> Iterator[JournalEntry]:
        return (entry for entry, _ in self._scan(value))

    def _scan(self, value: SessionValue) -> Iterator[tuple[JournalEntry, int]]:
        """Acknowledged entries, each with the offset of its end. A crash may leave part of one more."""
        path = self._journal_path(value)
        if not path.exists():
            return
        with self._reporting(), path.open("rb") as file:
            for number, line in enumerate(file, 1):
                if not line.endswith(b"\n"):
                    return
                entry = _parse(JournalEntry, line, path, number)
                if entry.revision > value.revision:
                    return
                yield entry, file.tell()

    def _journal_path(self, value: SessionValue) -> Path:
        return self.folder / f"{value.id}.{value.run}.journal.jsonl"

    def _sync_names(self) -> None:
        """A rename survives a power cut only once its folder is synced. Windows cannot open a folder."""
        with suppress(OSError):
            descriptor = os.open(self.folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise UnavailableError(
                f"{self.folder}: the state folder cannot be used: {error.strerror}."
            ) from None
        except ThorError as error:
            raise UnavailableError(str(error)) from None


def _parse(model: type[_Model], data: bytes, path: Path, line: int | None = None) -> _Model:
    try:
        return model.model_validate_json(data)
    except ValidationError as invalid:
        first = invalid.errors()[0]
        if first["loc"] == ("version",):
            problem = (
                f"its format is version {json.dumps(first['input'])}; this release reads up to {VERSION}. "
                "Upgrade thor-wx."
            )
        else:
            where = "".join(f"{part}: " for part in first["loc"])
            problem = f"the state file is damaged ({where}{first['msg']}). Restore it, or move it away."
        raise FormatError(problem, source=path, line=line) from None
