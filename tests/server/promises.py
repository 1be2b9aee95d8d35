"""The playback promises as a model that shares no code with the server, and a judge of what a client got."""

from dataclasses import dataclass, replace
from datetime import datetime

DURATION = 24.0
# Name: (delay, steps, payload size), in descriptor order. Clients add and drop EXTRA as they go.
PRODUCTS = {
    "FAST": (0.5, list(range(48)), 40),
    "GAPS": (2, [1, 2, 5, 9], 30_000),
    "BULK": (3, list(range(8)), 1_200_000),
    "EXTRA": (1, list(range(24)), 10),
}
# The journal keeps microseconds of wall time, and a test's clock is not quite the server's.
JOURNAL_ERROR, WALL_ERROR = 1e-3, 0.005


def payload_of(name, step):
    return bytes([step + 50 * list(PRODUCTS).index(name)]) * PRODUCTS[name][2]


def due(name, step):
    return PRODUCTS[name][0] * step


def in_force(name, time):
    return max((step for step in PRODUCTS[name][1] if due(name, step) <= time), default=None)


@dataclass(frozen=True)
class Moment:
    wall: float
    time: float = 0
    epoch: int = 0
    status: str = "paused"
    rate: float = 1
    loop: bool = False

    def moved(self, seconds):
        laps, time = divmod(self.time + seconds, DURATION)
        if laps and not self.loop:
            return replace(self, time=DURATION, status="ended")
        return replace(self, time=time, epoch=self.epoch + int(laps))

    def at(self, wall):
        later = self.moved((wall - self.wall) * self.rate) if self.status == "playing" else self
        return replace(later, wall=wall)

    def after(self, command, arguments):
        match command:
            case "pause":
                return replace(self, status="paused")
            case "resume":
                return replace(self, status="playing").moved(0)
            case "step":
                return self.moved(arguments["seconds"])
            case "seek":
                status = "paused" if self.status == "ended" else self.status
                return replace(self, time=arguments["time"], epoch=self.epoch + 1, status=status)
        return replace(self, **arguments)


class History:
    """The session's course, worked out from the commands and their wall times alone."""

    def __init__(self, journal):
        self._moments, self._starts, self._ends = [Moment(0)], {}, {}
        for entry in journal[1:]:
            before = self._moments[-1].at(datetime.fromisoformat(entry["utc"]).timestamp())
            after = before.after(entry["command"], entry["arguments"])
            # Promises 1, 3 and 7: however many commands, the server is where the model is.
            assert abs(entry["time_before"] - before.time) < JOURNAL_ERROR, (entry, before)
            assert abs(entry["time"] - after.time) < JOURNAL_ERROR, (entry, after)
            assert (entry["epoch"], entry["status"]) == (after.epoch, after.status), (entry, after)
            if entry["command"] == "seek":
                self._ends[before.epoch], self._starts[after.epoch] = entry["time_before"], after.time
            self._moments.append(after)

    def at(self, wall):
        return next(each for each in reversed(self._moments) if each.wall <= wall).at(wall)

    def start(self, epoch):
        return self._starts.get(epoch, 0)

    def end(self, epoch):
        return self._ends.get(epoch, DURATION)


@dataclass
class Visit:
    """One connection. Each message has ``wall``, when it was read."""

    products: list
    every_step: bool
    delay: float
    known: dict  # the last state acknowledged before it began to connect
    messages: list
    wants_extra: bool = False
    stayed: bool = False  # to the end of the scenario

    def holds_last_weather(self, epoch):
        """Promise 7. A client that joins after the end is told of it first, and sent the records next."""
        final = [each for each in self.messages if epoch is not None and each.get("epoch") == epoch]
        held = {each["product"]: each["step"] for each in final if each["type"] == "record"}
        wanted = self.products + ["EXTRA"] * self.wants_extra
        ended = any(each.get("status") == "ended" for each in final)
        return ended and all(held.get(name) == in_force(name, DURATION - self.delay) for name in wanted)

    def judge(self, history):
        epochs, grids = {}, 0
        for message in self.messages:
            assert message["type"] != "error", message
            if message["type"] == "state":
                assert message["epoch"] >= max(epochs, default=0)
                epochs.setdefault(message["epoch"], [])
            elif message["type"] == "record" and message["step"] is None:
                grids += 1
            elif message["type"] == "record":
                assert message["epoch"] == max(epochs), "promises 2 and 3: a record follows its epoch's state"
                assert grids == 1, "promise 4: the grid comes first, and once"
                self._judge_record(message, history)
                epochs[message["epoch"]].append(message)
        if self.every_step and epochs:
            assert list(epochs) == list(range(min(epochs), max(epochs) + 1)), "promise 5"
        for epoch, records in epochs.items():
            whole = self.stayed if epoch == max(epochs) else self.every_step
            for name in self.products:
                self._judge_steps(name, epoch, records, history, first=epoch == min(epochs), whole=whole)
            self._judge_order(records)

    def _judge_record(self, record, history):
        assert record["sound"], "its payload is wrong"
        assert record["time"] == due(record["product"], record["step"])
        now, shown = history.at(record["wall"] + WALL_ERROR), record["time"] + self.delay
        assert (record["epoch"], shown) <= (now.epoch, now.time + JOURNAL_ERROR), "promise 1"
        assert shown <= history.end(record["epoch"]), "promise 1"
        assert not (self.every_step and record["skipped"]), "promise 5"

    def _judge_steps(self, name, epoch, records, history, *, first, whole):
        steps = PRODUCTS[name][1]
        got = [(steps.index(each["step"]), each["skipped"]) for each in records if each["product"] == name]
        start = history.start(epoch)
        assert epoch >= self.known["epoch"], "promise 3"
        if epoch == self.known["epoch"]:
            start = self.known["time"]
        place = steps.index(in_force(name, start - self.delay) or steps[0])
        for number, (index, skipped) in enumerate(got):
            if first and not number:  # it joined at some instant after it began to connect
                assert index - skipped >= place, "promise 2"
            else:
                assert index - skipped == place, "promises 2 and 5: each step is sent or counted as skipped"
            place = index + 1
        if whole:
            last = steps[got[-1][0]] if got else None
            assert last == in_force(name, history.end(epoch) - self.delay), "promises 2, 5 and 7"

    def _judge_order(self, records):
        order = [
            (each["time"], self.products.index(each["product"]))
            for each in records
            if each["product"] != "EXTRA"
        ]
        assert order == sorted(order), "promise 4"
