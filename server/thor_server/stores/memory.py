"""Sessions that last as long as the process."""

from __future__ import annotations

from collections import deque
from itertools import islice

from thor_server.stores.base import JournalEntry, Listener, SessionStore, SessionValue

MAX_ENTRIES = 10_000


class MemoryStore(SessionStore):
    def __init__(self) -> None:
        self._values: dict[str, SessionValue] = {}
        self._journals: dict[str, deque[JournalEntry]] = {}

    async def open(self, listener: Listener) -> None:
        self._listener = listener

    async def get(self, session_id: str) -> SessionValue | None:
        return self._values.get(session_id)

    async def put(self, value: SessionValue, replaces: SessionValue | None) -> bool:
        if self._values.get(value.id) != replaces:
            return False
        self._values[value.id] = value
        if value.entry:
            self._journals.setdefault(value.id, deque(maxlen=MAX_ENTRIES)).append(value.entry)
        self._listener.changed(value.id, value)
        return True

    async def delete(self, session_id: str) -> None:
        self._values.pop(session_id, None)
        self._journals.pop(session_id, None)
        self._listener.changed(session_id, None)

    async def journal(self, session_id: str, after: int, limit: int) -> list[JournalEntry]:
        return list(
            islice((entry for entry in self._journals.get(session_id, ()) if entry.revision > after), limit)
        )

    async def close(self) -> None:
        self._values.clear()
