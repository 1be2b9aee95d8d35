"""The sessions of a node, and the one path by which they are made, changed and deleted."""

from __future__ import annotations

import asyncio
import logging
import secrets
from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial

from thor_formats import NotFoundError, Scenario, State
from thor_formats.messages import SESSION_DELETED
from thor_server.commands import Command, Create
from thor_server.delivery.payloads import Payloads
from thor_server.errors import ConflictError, LimitError, RefusedError, UnavailableError
from thor_server.library import Library
from thor_server.lockstep import ClockChange, Lockstep
from thor_server.metrics import Metrics
from thor_server.session import Session
from thor_server.settings import Settings
from thor_server.stores.base import SessionStore, SessionValue
from thor_server.timebase import Timebase

# Each lost swap means that another node's command won, so this is reached only in a storm of commands.
MAX_SWAPS = 200

log = logging.getLogger("thor")


class Sessions:
    def __init__(
        self,
        library: Library,
        store: SessionStore,
        settings: Settings,
        timebase: Timebase,
        payloads: Payloads,
        metrics: Metrics,
    ) -> None:
        self.store = store
        self._library = library
        self._settings = settings
        self._timebase = timebase
        self._payloads = payloads
        self._metrics = metrics
        self._sessions: dict[str, Session] = {}
        self._creating = asyncio.Lock()
        metrics.sessions.set_function(lambda: len(self._sessions))

    def __iter__(self) -> Iterator[Session]:
        return iter(list(self._sessions.values()))

    def __getitem__(self, session_id: str) -> Session:
        try:
            return self._sessions[session_id]
        except KeyError:
            raise self._not_found(session_id) from None

    async def admit(self, value: SessionValue) -> None:
        scenario = self._library[value.scenario]
        if value.digest != await self._library.digest(scenario):
            raise ConflictError(
                f"The files of scenario {scenario.id} have changed: they are not those that "
                f"session {value.id} was started with."
            )

    def changed(self, session_id: str, value: SessionValue | None) -> None:
        session = self._sessions.get(session_id)
        if session and value and value.run == session.run:
            session.adopt(value)
            return
        if session:
            del self._sessions[session_id]
            session.close(SESSION_DELETED, f"Session {session_id} was deleted.")
        if value:
            self._sessions[session_id] = self._start(value)

    async def create(self, request: Create, by: str | None) -> State:
        scenario = self._choose_scenario(request.scenario)
        digest = await self._library.digest(scenario) if self.store.durable else None
        session_id = request.id or f"s-{secrets.token_hex(4)}"
        async with self._creating:
            # Ignoring case, because some file systems do.
            taken = any(other.casefold() == session_id.casefold() for other in self._sessions)
            if not taken and len(self._sessions) >= self._settings.max_sessions:
                raise LimitError(
                    f"This server allows {self._settings.max_sessions} sessions. Delete one first."
                )
            clock = request.clock(scenario, self._timebase.now_ns() + self.store.lead_ns)
            value = SessionValue(
                id=session_id,
                run=secrets.token_hex(6),
                scenario=scenario.id,
                digest=digest,
                revision=0,
                clock=clock,
            ).journalled("create", request.model_dump(exclude_none=True), by, 0)
            if taken or not await self.store.put(value, None):
                raise ConflictError(
                    f"There is already a session {session_id}. Choose another id, or delete it."
                )
        self._record(value)
        return await self._in_effect(self[session_id], value)

    async def delete(self, session: Session, by: str | None) -> None:
        async with session.commanding:
            await self.store.delete(session.id)
        self._metrics.commands.labels("delete").inc()
        log.info("Session %s: delete, by %s", session.id, by, extra={"fields": {"session": session.id}})

    async def command(self, session: Session, command: Command, by: str | None) -> State:
        """Apply a command, and answer with the state as it left it."""
        value = await self._change(
            session, lambda clock, now_ns: command.apply(clock, session.scenario, now_ns), command, by
        )
        if value is None:
            return session.state()
        self._record(value)
        return await self._in_effect(session, value)

    def close(self) -> None:
        for session in self:
            session.close()

    async def _change(
        self, session: Session, change: ClockChange, command: Command | None = None, by: str | None = None
    ) -> SessionValue | None:
        """The new revision, or None if nothing changed."""
        lead_ns = self.store.lead_ns
        async with session.commanding:
            for _ in range(MAX_SWAPS):
                current = await self.store.get(session.id)
                if current is None or current.run != session.run:
                    raise self._not_found(session.id)
                now_ns = self._timebase.now_ns() + (lead_ns if command else 0)
                clock = change(current.clock, now_ns)
                if clock is current.clock:
                    await self._timebase.sleep_until(session.effective_ns(current))
                    return None
                value = current.following(clock)
                if command:
                    arguments = command.model_dump(mode="json", exclude_none=True)
                    value = value.journalled(
                        command.name, arguments, by, current.clock.read(now_ns).position_ns
                    )
                with nullcontext() if lead_ns else session.holding(now_ns):
                    if await self.store.put(value, current):
                        return value
        raise UnavailableError("Other commands kept getting in first. Try again.")

    async def _in_effect(self, session: Session, value: SessionValue) -> State:
        await self._timebase.sleep_until(session.effective_ns(value))
        return session.state(value.clock.read(value.clock.anchor_ns), value)

    def _start(self, value: SessionValue) -> Session:
        scenario = self._library[value.scenario]
        session = Session(value, scenario, self.store, self._timebase, self._payloads, self._metrics)
        if value.clock.lockstep:
            change = partial(self._change, session)
            timeout = self._settings.lockstep_timeout
            session.lockstep = Lockstep(session.view, session.touch, change, self._timebase, timeout)
        return session

    def _choose_scenario(self, scenario_id: str | None) -> Scenario:
        if scenario_id is not None:
            return self._library[scenario_id]
        scenarios = list(self._library)
        if len(scenarios) != 1:
            raise RefusedError(f"scenario is needed. This server has: {', '.join(s.id for s in scenarios)}.")
        return scenarios[0]

    def _record(self, value: SessionValue) -> None:
        if entry := value.entry:
            self._metrics.commands.labels(entry.command).inc()
            if entry.by:
                fields = {"session": value.id, "command": entry.command, "revision": entry.revision}
                log.info(
                    "Session %s: %s, by %s; %s at %.10g s",
                    *(value.id, entry.command, entry.by, entry.status, entry.time),
                    extra={"fields": fields},
                )

    def _not_found(self, session_id: str) -> NotFoundError:
        others = ", ".join(sorted(self._sessions)[:20]) or "none"
        return NotFoundError(f"There is no session {session_id[:200]!r}. This server has: {others}.")
