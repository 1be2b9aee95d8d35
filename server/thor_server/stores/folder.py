"""Sessions kept in a folder, so that they survive a crash."""

from __future__ import annotations

import asyncio
import logging
from itertools import islice
from pathlib import Path

from thor_formats import FormatError, ThorError
from thor_formats.timeunits import NS_PER_SECOND
from thor_server.errors import UnavailableError
from thor_server.stores.base import JournalEntry, Listener, SessionStore, SessionValue
from thor_server.stores.state_files import StateFiles
from thor_server.timebase import Timebase

# A restart is at most a second behind, even if noting the time is slow.
NOTE_EVERY_NS = NS_PER_SECOND * 2 // 5

log = logging.getLogger("thor")


class FolderStore(SessionStore):
    durable = True

    def __init__(self, folder: Path, timebase: Timebase) -> None:
        self._files = StateFiles(folder)
        self._timebase = timebase
        self._values: dict[str, SessionValue] = {}
        self._unsaved: set[str] = set()
        self._writing = asyncio.Lock()
        self._noting: asyncio.Task[None] | None = None
        self._problem: str | None = None

    async def open(self, listener: Listener) -> None:
        self._listener = listener
        self._files.acquire()
        values, stopped_ns = self._files.load()
        for value in values:
            try:
                await listener.admit(value)
            except ThorError as error:
                raise FormatError(
                    f"{error} Serve the scenario as it was, or move this file away to start afresh.",
                    source=self._files.session_path(value.id),
                ) from None
        for value in values:
            clock = value.clock.restarted(stopped_ns, self._timebase.now_ns())
            await self.put(value.following(clock).journalled("restart", {}, None, clock.position_ns), None)
        self._files.note_alive(self._timebase.now_ns())
        self._noting = asyncio.create_task(self._note_forever())

    async def get(self, session_id: str) -> SessionValue | None:
        return self._values.get(session_id)

    async def put(self, value: SessionValue, replaces: SessionValue | None) -> bool:
        async with self._writing:
            if self._values.get(value.id) != replaces:
                return False
            if value.entry is None:
                # Lockstep advances come thousands a second; they are saved with the passing of time.
                self._unsaved.add(value.id)
            else:
                await asyncio.to_thread(self._files.save, value)
                self._unsaved.discard(value.id)
            self._values[value.id] = value
            self._listener.changed(value.id, value)
            return True

    async def delete(self, session_id: str) -> None:
        async with self._writing:
            if value := self._values.get(session_id):
                await asyncio.to_thread(self._files.remove, value)
                del self._values[session_id]
                self._unsaved.discard(session_id)
                self._listener.changed(session_id, None)

    async def journal(self, session_id: str, after: int, limit: int) -> list[JournalEntry]:
        if (value := self._values.get(session_id)) is None:
            return []
        wanted = (entry for entry in self._files.journal(value) if entry.revision > after)
        return await asyncio.to_thread(lambda: list(islice(wanted, limit)))

    async def close(self) -> None:
        if self._noting:
            async with self._writing:
                self._noting.cancel()
            await asyncio.wait([self._noting])
            await self._note()
        self._files.release()

    def problems(self) -> list[str]:
        return [self._problem] if self._problem else []

    async def _note_forever(self) -> None:
        while True:
            await self._timebase.sleep_until(self._timebase.now_ns() + NOTE_EVERY_NS)
            if (
                self._problem
                or any(value.clock.status == "playing" for value in self._values.values())
                or self._unsaved
            ):
                await self._note()

    async def _note(self) -> None:
        try:
            async with self._writing:
                for session_id in list(self._unsaved):
                    await asyncio.to_thread(self._files.save, self._values[session_id])
                    self._unsaved.discard(session_id)
                await asyncio.to_thread(self._files.note_alive, self._timebase.now_ns())
        except UnavailableError as error:
            if self._problem is None:
                log.error("%s Playback goes on, but a restart would lose its place.", error)
            self._problem = str(error)
        else:
            self._problem = None
