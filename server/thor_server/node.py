"""The parts of a running server, as its routes see them."""

from __future__ import annotations

from thor_server.delivery.payloads import Payloads
from thor_server.library import Library
from thor_server.metrics import Metrics
from thor_server.sessions import Sessions
from thor_server.settings import Settings
from thor_server.stores.base import SessionStore
from thor_server.stores.folder import FolderStore
from thor_server.stores.memory import MemoryStore
from thor_server.timebase import Timebase


class Node:
    def __init__(self, settings: Settings, timebase: Timebase) -> None:
        self.settings = settings
        self.timebase = timebase
        self.library = Library()
        self.metrics = Metrics()
        self.payloads = Payloads()
        self.store = _choose_store(settings, timebase)
        self.sessions = Sessions(self.library, self.store, settings, timebase, self.payloads, self.metrics)
        self.clients = 0
        self.metrics.clients.set_function(lambda: self.clients)

    async def close(self) -> None:
        await self.store.close()
        self.payloads.close()
        self.library.close()


def _choose_store(settings: Settings, timebase: Timebase) -> SessionStore:
    return FolderStore(settings.state_dir, timebase) if settings.state_dir else MemoryStore()
