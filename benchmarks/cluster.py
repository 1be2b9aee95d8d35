"""Three nodes on three NATS servers: how closely they keep together, and what crosses the bus."""

from __future__ import annotations

import asyncio
import json
import math
import secrets
import tempfile
import time
import urllib.request
from collections.abc import Iterator
from contextlib import AsyncExitStack, ExitStack, contextmanager
from datetime import datetime
from pathlib import Path

import numpy as np
import websockets
from websockets.sync.client import connect

from benchmarks.harness import STREAM, Process, custom_scenario, thor
from benchmarks.load import clients
from benchmarks.report import figure, heading
from tests.server.cluster.support import NatsServer, nats_cluster
from thor_server import Settings

# No whole number of milliseconds, so that timers are seen at every phase.
TICK_SECONDS = 0.0103
TICKS = 1000
COMMANDS = 300
# Too short to wait for, so that a command is seen as soon as it arrives.
NO_LEAD = 1e-6
ADVANCES = 500
PLAY_SECONDS = 6
PLAY_PERIOD = 0.1
SIZING_CLIENTS = (1_000, 10_000, 100_000)
# The share of a core that a node is planned to use.
SIZING_HEADROOM = 0.5


@contextmanager
def nodes_on(servers: list[NatsServer], scenario: Path, *flags: object) -> Iterator[list[Process]]:
    """A node for each server, in a bucket of their own."""
    bucket = secrets.token_hex(4)
    with ExitStack() as stack:
        yield [
            stack.enter_context(thor(scenario, "--nats", server.url, "--nats-bucket", bucket, *flags))
            for server in servers
        ]


async def arrivals(nodes: list[Process]) -> list[list[float]]:
    """Start the clock, and note when each record reaches a client of each node."""

    async def note(stream: websockets.ClientConnection) -> list[float]:
        times = []
        while len(times) <= TICKS:
            if isinstance(await stream.recv(), bytes):
                times.append(time.perf_counter())
        return times[1:]  # the first was in force on joining

    async with AsyncExitStack() as stack:
        urls = [f"ws://127.0.0.1:{node.port}{STREAM}?delivery=all" for node in nodes]
        streams = [await stack.enter_async_context(websockets.connect(url, proxy=None)) for url in urls]
        _, *times = await asyncio.gather(asyncio.to_thread(nodes[0].resume), *map(note, streams))
    return times


def spread(servers: list[NatsServer], folder: Path) -> None:
    with nodes_on(servers, custom_scenario(folder, TICKS + 1, 2_000, TICK_SECONDS)) as nodes:
        spreads_ms = np.ptp(asyncio.run(arrivals(nodes)), axis=0) * 1000
    figure("median", np.median(spreads_ms), "ms")
    figure(f"99th percentile of {TICKS:,} records", np.percentile(spreads_ms, 99), "ms", at_most=5)


def reach(servers: list[NatsServer], folder: Path) -> None:
    """From the instant at which a command is dated until a client of every node has the new state."""
    scenario = custom_scenario(folder, 2, 2_000, 1000)
    with nodes_on(servers, scenario, "--nats-lead", NO_LEAD) as nodes, ExitStack() as stack:
        urls = [f"ws://127.0.0.1:{node.port}{STREAM}?products=" for node in nodes]
        streams = [stack.enter_context(connect(url, proxy=None)) for url in urls]
        reached = {}
        for number in range(COMMANDS):
            revision = nodes[number % 3].call("rate", {"rate": number + 2})["revision"]
            for stream in streams:
                while json.loads(stream.recv(10)).get("revision") != revision:
                    pass
            reached[revision] = time.time()
        journal = nodes[0].call("journal?after=0")
    waits_ms = [
        (reached[entry["revision"]] - datetime.fromisoformat(entry["utc"]).timestamp()) * 1000
        for entry in journal
    ]
    lead_ms = Settings.nats_lead * 1000
    figure("median", np.median(waits_ms), "ms")
    figure("99th percentile, against the default lead", np.percentile(waits_ms, 99), "ms", at_most=lead_ms)
    figure(f"slowest of {COMMANDS}", max(waits_ms), "ms")


def lockstep(servers: list[NatsServer], folder: Path) -> None:
    with nodes_on(servers, custom_scenario(folder, 2, 2_000, 1000)) as nodes:
        url = f"127.0.0.1:{nodes[0].port}/v1/sessions"
        body = json.dumps({"id": "run", "lockstep": True}).encode()
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(f"http://{url}", body, 60).close()
        with connect(f"ws://{url}/run/stream?participant=a", proxy=None) as stream:
            began = time.perf_counter()
            for step in range(1, ADVANCES + 1):
                stream.send(json.dumps({"type": "advance", "to": step}))
                while '"granted"' not in str(stream.recv(10)):
                    pass
            figure("advances a second", ADVANCES / (time.perf_counter() - began))


def play(servers: list[NatsServer], folder: Path, count: int, size: int) -> tuple[float, float]:
    """Bytes a second between the nodes and NATS, and the nodes' CPU seconds for each delivery."""

    def carried() -> int:
        links = (link for server in servers for link in server.monitor("connz")["connections"])
        return sum(link["in_bytes"] + link["out_bytes"] for link in links)

    records = round(PLAY_SECONDS / PLAY_PERIOD)
    with (
        nodes_on(servers, custom_scenario(folder, records + 1, size, PLAY_PERIOD)) as nodes,
        ExitStack() as stack,
    ):
        listeners = [
            stack.enter_context(clients(node.port, f"{STREAM}?delivery=all", count)) for node in nodes
        ]
        for listener in listeners:
            listener.expect(records, size)
        nodes[0].resume()
        began, before, cpu = time.monotonic(), carried(), sum(node.cpu_seconds() for node in nodes)
        for listener in listeners:
            listener.arrivals()
        traffic = (carried() - before) / (time.monotonic() - began)
        return traffic, (sum(node.cpu_seconds() for node in nodes) - cpu) / (3 * count * records)


def traffic_and_sizing(servers: list[NatsServer], folder: Path) -> None:
    alone, _ = play(servers, folder, 1, 2_000)
    figure("3 clients, 2 kB records", alone, "B/s")
    costs = {}
    for count, size in [(400, 2_000), (40, 200_000)]:
        traffic, costs[size] = play(servers, folder, count, size)
        # The traffic is a few messages a second, so one more or less in the window moves it.
        figure(f"{3 * count:,} clients, {size // 1000} kB records", traffic, "B/s", at_most=1.25 * alone)
    heading(f"Estimate: one record a second to each client, nodes at {SIZING_HEADROOM:.0%} of a core")
    for size, cost in costs.items():
        figure(f"{size // 1000} kB: measured CPU for each delivery", cost * 1e6, "us")
        for count in SIZING_CLIENTS:
            needed = math.ceil(max(count * cost / SIZING_HEADROOM, count / Settings.max_clients))
            figure(f"  nodes for {count:,} clients ({count * size * 8 / 1e9:.3g} Gbit/s in all)", needed)


def main() -> None:
    parts = {
        "Spread in a record's arrival between nodes": spread,
        "Time for a command to reach all nodes": reach,
        "Lockstep with one participant": lockstep,
        "Bus traffic during play": traffic_and_sizing,
    }
    with tempfile.TemporaryDirectory() as scratch, nats_cluster(Path(scratch)) as servers:
        for title, measure in parts.items():
            heading(title)
            measure(servers, Path(scratch))


if __name__ == "__main__":
    main()
