"""Seeded random commands and clients against a real process. THOR_SOAK_ROUNDS makes it longer."""

import asyncio
import json
import os
import random
import signal
import struct
import sys
import time
from contextlib import suppress

import websockets

from tests.server.promises import DURATION, PRODUCTS, History, Visit, payload_of
from tests.server.rough import anonymous_bytes, descriptors, linux_only, metric, wait_for
from tests.support import PATIENCE, Daemon, Stream, make_scenario

ROUNDS = int(os.environ.get("THOR_SOAK_ROUNDS", "2"))
CLIENTS, COMMANDS = 10, 80

# SIGUSR1 makes it count its tasks, and its live objects of the server's own classes that serve clients.
COUNTING = """
import asyncio, collections, gc, json, signal
from thor_cli import main
KINDS = {"Subscriber", "Outlet", "Cohort", "Cursor", "Session", "Hub", "RequestHandler", "WebSocketResponse"}
def count():
    gc.collect()
    found = collections.Counter(name for each in gc.get_objects() if (name := type(each).__name__) in KINDS)
    print("census", json.dumps({"tasks": len(asyncio.all_tasks()), **found}), flush=True)
signal.signal(signal.SIGUSR1, lambda *_: asyncio.get_running_loop().call_soon_threadsafe(count))
main()
"""


def census(daemon):
    def counts():
        return [line[7:] for line in daemon.output.split("\n")[:-1] if line.startswith("census ")]

    taken = len(counts())
    daemon.process.send_signal(signal.SIGUSR1)
    return json.loads(wait_for(lambda: counts()[taken:])[0]) | {"descriptors": descriptors(daemon)}


class Round:
    """A session of its own, played with at random and then run to its end."""

    def __init__(self, daemon, seed):
        self.daemon, self.seed, self.path = daemon, seed, f"/v1/sessions/soak{seed}"
        self.visits, self.last_epoch, self.state = [], None, {"epoch": 0, "time": 0}

    async def request(self, method, path, body=None):
        status, answer = await asyncio.to_thread(self.daemon.request, method, path, body)
        assert status < 300 or (status == 409 and path.endswith("/step")), answer
        return answer

    async def command(self, name, **body):
        answer = await self.request("POST", f"{self.path}/{name}", body)
        self.state = answer if "epoch" in answer else self.state
        return answer

    async def play(self):
        await self.request("POST", "/v1/sessions", {"id": f"soak{self.seed}", "paused": True, "rate": 1})
        async with asyncio.timeout(6 * PATIENCE), asyncio.TaskGroup() as group:
            for number in range(CLIENTS):
                group.create_task(self.keep_visiting(random.Random(f"{self.seed} {number}")))
            await self.operate(random.Random(self.seed))
        assert (await self.command("seek", time=1))["status"] == "paused"
        history = History(await self.request("GET", f"{self.path}/journal"))
        await self.request("DELETE", self.path)
        for visit in self.visits:
            visit.judge(history)

    async def operate(self, chance):
        for _ in range(COMMANDS):
            name, body = chance.choice(
                [
                    ("pause", {}),
                    ("resume", {}),
                    ("resume", {}),
                    ("seek", {"time": chance.choice([0, 6, chance.uniform(0, DURATION)])}),
                    ("rate", {"rate": chance.choice([0.5, 7.3, 40, 100])}),
                    ("loop", {"loop": chance.random() < 0.7}),
                    ("step", {"seconds": chance.uniform(0.1, 9)}),
                ]
            )
            await self.command(name, **body)
            await asyncio.sleep(chance.uniform(0, 0.03))
        await self.command("loop", loop=False)
        await self.command("rate", rate=100)
        self.last_epoch = (await self.command("pause"))["epoch"] + 1
        await self.command("seek", time=10)
        await self.command("resume")

    async def keep_visiting(self, chance):
        while not await self.visit(chance):
            pass

    async def visit(self, chance):
        products = [name for name in ("FAST", "GAPS", "BULK") if chance.random() < 0.7]
        visit = Visit(products, chance.random() < 0.5, chance.choice([0, 0, 1.25, 7]), self.state, [])
        self.visits.append(visit)
        encoding, patience = chance.choice(["raw", "raw", "notify"]), chance.choice([3, 40, 150, 10**9])
        query = f"products={','.join([*products, 'GRID'])}&delay={visit.delay}&encoding={encoding}"
        query += "&delivery=all" * visit.every_step
        url = f"ws{self.daemon.url[4:]}{self.path}/stream?{query}"
        socket = await websockets.connect(url, proxy=None, max_queue=1, close_timeout=0.05)
        stream = Stream(socket)
        while len(visit.messages) < patience and not visit.stayed:
            message = await stream.next() | {"wall": time.time()}
            if message.get("step") is not None:
                expected = payload_of(message["product"], message["step"]) if encoding == "raw" else b""
                message["sound"] = message.pop("payload") == expected
            visit.messages.append(message)
            visit.stayed = visit.holds_last_weather(self.last_epoch)
            if self.last_epoch is None:
                await self.fidget(chance, visit, stream)
        if chance.random() < 0.5:
            socket.transport.abort()
        with suppress(websockets.ConnectionClosed):
            await socket.close()
        return visit.stayed

    async def fidget(self, chance, visit, stream):
        if (roll := chance.random()) < 0.05:
            visit.wants_extra = not visit.wants_extra
            await stream.send(type="subscribe" if visit.wants_extra else "unsubscribe", products=["EXTRA"])
        elif roll > 0.985:
            stream.socket.transport.pause_reading()
            await asyncio.sleep(0.9)
            stream.socket.transport.resume_reading()


@linux_only
def test_a_soak_keeps_the_promises_and_leaks_nothing(tmp_path):
    products = {
        name: ("CUSTOM", delay, {step: payload_of(name, step) for step in steps})
        for name, (delay, steps, _) in PRODUCTS.items()
    }
    scenario = make_scenario(
        tmp_path / "wx", products | {"GRID": ("GRID", None, struct.pack("<ii2d", 1, 1, 30, -99))}
    )
    arguments = ("serve", scenario, "--paused", "--state-dir", tmp_path / "state")
    with Daemon(*arguments, command=[sys.executable, "-c", COUNTING]) as daemon:
        at_rest, memory, visits = census(daemon), [], []
        for seed in range(ROUNDS):
            played = Round(daemon, seed)
            asyncio.run(played.play())
            visits.append(len(played.visits))
            memory.append(anonymous_bytes(daemon))
        wait_for(lambda: census(daemon) == at_rest)
        assert min(visits) > CLIENTS
        assert metric(daemon, "thor_records_sent_total") > 100 * ROUNDS
        assert memory[-1] - memory[0] < 16 << 20
        assert not any(word in daemon.output for word in ("Traceback", "warning:", "error:"))
