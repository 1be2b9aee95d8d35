"""Keeping a session's clock with a simulator's."""

from __future__ import annotations

from thor_client.blocking import Client
from thor_formats import NotFoundError, ProductInfo, ScenarioInfo, State, ThorError
from thor_formats.thor.descriptor import ValueType


class Follower:
    """Turns a simulator's time into the ``time`` to sample at.

    A lockstep participant advances the session once every ``interval`` simulated seconds, and takes it back
    if the simulator's time goes back. Any other client flies in the session's present, whatever its own time.
    """

    def __init__(self, client: Client, *, interval: float = 1.0) -> None:
        self._client = client
        self._interval = interval
        self._epoch: tuple[str, int] | None = None
        self._origin = self._last = self._granted = 0.0

    def follow(self, simulated: float) -> float | None:
        """Call it every frame. The first call ties the simulator's time to the session's."""
        client = self._client
        if client.participant is None:
            return None
        if self._tie(simulated) and simulated < self._last:
            self._rewind(self._scenario_time(simulated))
        self._last = simulated
        time = self._scenario_time(simulated)
        # The simulator sums its frames, so its time may fall just short of a round number.
        if time > self._granted and time >= min(self._granted + self._interval - 1e-6, client.state.duration):
            self._granted = client.advance(time).time
            self._tie(simulated)
        return self._scenario_time(simulated)

    def _rewind(self, time: float) -> None:
        ended = self._client.state.status == "ended"
        self._epoch, self._granted = self._epoch_of(self._client.seek(time)), time
        if ended:
            self._client.resume()  # a seek from the end leaves a session paused

    def _tie(self, simulated: float) -> bool:
        """Start again from the session's time if someone else has moved it. True if nobody has."""
        state = self._client.state
        if self._epoch == self._epoch_of(state):
            return True
        self._epoch, self._origin, self._granted = self._epoch_of(state), state.time - simulated, state.time
        return False

    def _scenario_time(self, simulated: float) -> float:
        return min(max(self._origin + simulated, 0.0), self._client.state.duration)

    @staticmethod
    def _epoch_of(state: State) -> tuple[str, int]:
        return state.run, state.epoch


def truth(scenario: ScenarioInfo, value_type: ValueType, name: str | None) -> ProductInfo | None:
    """The named product, or else the one of this type that is most nearly what really happens."""
    candidates = [info for info in scenario.products if info.value_type == value_type]
    if name is None:
        order = ["actual", None, "current", "forecast"]
        return min(candidates, key=lambda info: order.index(info.stream), default=None)
    for info in candidates:
        if info.name == name.upper():
            return info
    choices = ", ".join(info.name for info in candidates) or "none"
    raise NotFoundError(f"{scenario.id} has no {value_type} product {name!r}. Those that it has: {choices}.")


def wind_product(scenario: ScenarioInfo, name: str | None) -> str:
    info = truth(scenario, "wind", name)
    if info is None:
        raise ThorError(f"{scenario.id} has no wind product to fly in. Serve a scenario that has one.")
    return info.name
