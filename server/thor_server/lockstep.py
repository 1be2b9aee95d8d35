"""The participants of a lockstep session, whose requests move its clock."""

from __future__ import annotations

import asyncio
import logging
from collections.abc import Awaitable, Callable, Iterable
from dataclasses import dataclass

from aiohttp import WSCloseCode

from thor_formats import ThorError
from thor_formats.timeunits import NS_PER_SECOND, to_ns
from thor_server.clock import Clock, Reading
from thor_server.delivery.cursor import Ask, View
from thor_server.delivery.subscriber import Subscriber
from thor_server.errors import ConflictError, LimitError
from thor_server.timebase import Timebase, Timer

MAX_PARTICIPANTS = 1_000

log = logging.getLogger("thor")

ClockChange = Callable[[Clock, int], Clock]


@dataclass
class _Seat:
    """``subscriber`` is None until the connection is up, and after it is lost."""

    subscriber: Subscriber | None = None
    taken: bool = True
    ask: Ask | None = None
    # When it is dropped; None while it holds nobody up.
    deadline_ns: int | None = None

    def is_waited_for(self, reading: Reading) -> bool:
        return self.ask is None or self.ask.is_met(reading)


class Lockstep:
    def __init__(
        self,
        view: Callable[[], View],
        touch: Callable[[], None],
        change: Callable[[ClockChange], Awaitable[object]],
        timebase: Timebase,
        timeout: float,
    ) -> None:
        self._view = view
        self._touch = touch
        self._change = change
        self._timebase = timebase
        self._timeout = timeout
        self._seats: dict[str, _Seat] = {}
        self._moving: asyncio.Task[None] | None = None
        self._timer: Timer | None = None
        self._closed = False
        # In a cluster, the participants that another node has.
        self.elsewhere: list[str] = []

    def participants(self) -> list[str]:
        return self.elsewhere or self.seated()

    def seated(self) -> list[str]:
        return sorted(self._seats)

    def waiting_for(self, reading: Reading) -> list[str]:
        if reading.status == "ended":
            return []
        return sorted(name for name, seat in self._seats.items() if seat.is_waited_for(reading))

    def reserve(self, name: str) -> None:
        """Take a seat before the handshake, so that a refusal can be an HTTP error."""
        if name in self._seats and self._seats[name].taken:
            raise ConflictError(f"A participant named {name!r} is already connected. Choose another name.")
        if name not in self._seats and len(self._seats) >= MAX_PARTICIPANTS:
            raise LimitError(f"A session can have {MAX_PARTICIPANTS:,} participants.")
        self._seats[name] = _Seat()
        self._changed()

    def seat(self, name: str, subscriber: Subscriber) -> None:
        self._seats.setdefault(name, _Seat()).subscriber = subscriber

    def leave(self, name: str, subscriber: Subscriber | None, *, for_good: bool) -> None:
        """A lost connection keeps its seat for the time-out, so that a run survives a reconnection."""
        seat = self._seats.get(name)
        if seat is None or seat.subscriber is not subscriber:
            return
        if for_good:
            del self._seats[name]
        else:
            self._seats[name] = self._kept_seat()
        self._changed()

    def expect(self, names: Iterable[str]) -> None:
        """Keep seats for the participants of another process, as if they had just lost this one."""
        for name in names:
            self._seats.setdefault(name, self._kept_seat())
        self._changed()

    def dismiss(self, detail: str, *, for_good: bool) -> None:
        """Send every participant away, to try again here or at another node."""
        for name, seat in list(self._seats.items()):
            self.leave(name, seat.subscriber, for_good=for_good)
            if seat.subscriber:
                seat.subscriber.dismiss(WSCloseCode.TRY_AGAIN_LATER, detail)

    def request(self, name: str, seconds: float) -> Ask:
        ask = Ask(self._view().reading.epoch, to_ns(seconds), seconds)
        seat = self._seats[name]
        seat.ask, seat.deadline_ns = ask, None
        self._changed()
        return ask

    def reconsider(self) -> None:
        """Move the clock if all have asked; otherwise time those who keep the others waiting."""
        if self._closed:
            return
        reading = self._view().reading
        if self._moving is None and self._target_ns(reading) is not None:
            self._moving = asyncio.create_task(self._move())
        seats = self._seats.values()
        held_up = reading.status == "playing" and not all(seat.is_waited_for(reading) for seat in seats)
        deadline_ns = self._timebase.now_ns() + to_ns(self._timeout)
        for seat in seats:
            if seat.taken:
                late = held_up and seat.is_waited_for(reading)
                seat.deadline_ns = (seat.deadline_ns or deadline_ns) if late else None
        deadlines = [seat.deadline_ns for seat in seats if seat.deadline_ns]
        if deadlines and self._timer is None:
            self._timer = self._timebase.call_at(min(deadlines), self._expire)

    def close(self) -> None:
        self._closed = True
        if self._timer:
            self._timer.cancel()

    def _kept_seat(self) -> _Seat:
        return _Seat(taken=False, deadline_ns=self._timebase.now_ns() + to_ns(self._timeout))

    def _changed(self) -> None:
        self._touch()
        self.reconsider()

    def _target_ns(self, reading: Reading) -> int | None:
        asks = [seat.ask for seat in self._seats.values() if seat.ask and not seat.ask.is_met(reading)]
        if reading.status != "playing" or not asks or len(asks) < len(self._seats):
            return None
        return min(ask.position_ns for ask in asks)

    def _advance(self, clock: Clock, now_ns: int) -> Clock:
        target_ns = self._target_ns(clock.read(now_ns))
        return clock if target_ns is None else clock.advanced(target_ns, now_ns)

    async def _move(self) -> None:
        try:
            await self._change(self._advance)
        except ThorError as error:
            if not self._closed:
                log.warning("A lockstep session cannot advance: %s", error)
                await self._timebase.sleep_until(self._timebase.now_ns() + NS_PER_SECOND)
        self._moving = None
        self.reconsider()

    def _expire(self) -> None:
        self._timer = None
        now_ns = self._timebase.now_ns()
        for name, seat in list(self._seats.items()):
            if seat.deadline_ns and seat.deadline_ns <= now_ns:
                del self._seats[name]
                self._touch()
                if seat.subscriber:
                    seat.subscriber.drop(
                        "lockstep", f"it kept the others waiting for {self._timeout:g} seconds."
                    )
        self.reconsider()
