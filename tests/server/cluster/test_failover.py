"""Three NATS servers and three nodes, all real processes, and things that die."""

import asyncio
import contextlib
import types

import pytest

from tests.server.cluster.support import Relay, as_flags, nats_cluster, new_cluster, wait_for
from tests.support import PATIENCE, Daemon, eventually, make_scenario, run_thor, text_product
from thor_client import AsyncClient

STEPS = 3000


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Nodes with no files of their own. The last reaches NATS only through relays."""
    folder = tmp_path_factory.mktemp("site")
    source = make_scenario(
        folder / "s", {"A": text_product(1, range(STEPS)), "B": text_product(3, range(999))}
    )
    with contextlib.ExitStack() as stack:
        servers = stack.enter_context(nats_cluster(folder))
        relays = [stack.enter_context(Relay(server.port)) for server in servers]
        direct = [server.url for server in servers]
        bucket = new_cluster("", folder)["nats_bucket"]
        published = run_thor("publish", source, "--nats", ",".join(direct), "--nats-bucket", bucket)
        assert published.stdout.startswith("Published test as "), published.stderr

        def launch(number, urls):
            settings = {"nats": ",".join(urls), "nats_bucket": bucket, "cache_dir": folder / f"{number}"}
            # Long enough for a machine that is busy with other tests.
            daemon = Daemon("serve", "--nats-lead", 0.3, *as_flags(settings))
            stack.push(daemon)
            return daemon

        launched = [launch(0, direct), launch(1, direct[::-1]), launch(2, [relay.url for relay in relays])]
        nodes = [daemon.__enter__() for daemon in launched]

        def restart_first():
            nodes[0] = launch(0, direct).__enter__()

        yield types.SimpleNamespace(
            servers=servers, relays=relays, nodes=nodes, stream=f"KV_{bucket}", restart_first=restart_first
        )


async def call(node, method, path, body=None):
    return await asyncio.to_thread(node.request, method, path, body)


class Exercise:
    """A session with a client on each node, each writing down what it gets."""

    def __init__(self, nodes, name):
        self.nodes, self.name, self.path = nodes, name, f"/v1/sessions/{name}"
        self.seen = []
        self._stack = contextlib.AsyncExitStack()

    async def __aenter__(self):
        body = {"id": self.name, "paused": True, "rate": 20}
        assert (await call(self.nodes[0], "POST", "/v1/sessions", body))[0] == 201
        urls = [node.url for node in self.nodes]
        for number, node in enumerate(self.nodes):
            wait_for(lambda node=node: node.request("GET", self.path)[0] == 200)
            client = AsyncClient(urls[number:] + urls[:number], session=self.name, delivery="all")
            await self._stack.enter_async_context(client)
            self.seen.append([])
            self._stack.callback(asyncio.create_task(self._note(client, self.seen[-1])).cancel)
        return self

    async def __aexit__(self, *_):
        await self._stack.aclose()

    async def _note(self, client, seen):
        async for record in client:
            seen.append((record.product, record.step, bytes(record.payload)))

    async def command(self, number, name, **body):
        status, state = await call(self.nodes[number], "POST", f"{self.path}/{name}", body)
        assert status == 200, state
        return state

    async def plays_on(self):
        counts = [len(seen) for seen in self.seen]
        await eventually(lambda: all(len(s) > count + 5 for s, count in zip(self.seen, counts, strict=True)))

    async def assert_all_saw_everything(self):
        """Each step once and in order, from the start to the end."""
        await self.command(1, "rate", rate=100_000)
        await self.command(1, "resume")
        due = [(step, "A", step) for step in range(STEPS)] + [(3 * step, "B", step) for step in range(999)]
        expected = [(product, step, f"step {step}".encode()) for _, product, step in sorted(due)]
        await eventually(lambda: all(expected[-1] in seen[-1:] for seen in self.seen))
        assert all(seen == expected for seen in self.seen)

    async def assert_journals_hold(self, answers):
        """Each acknowledged step once, with the result that was acknowledged, on every node."""
        journals = [(await call(node, "GET", f"{self.path}/journal"))[1] for node in self.nodes]
        assert journals[0] == journals[1] == journals[2]
        steps = [(entry["revision"], entry["time"]) for entry in journals[0] if entry["command"] == "step"]
        assert steps == sorted((state["revision"], state["time"]) for state in answers)
        assert [time for _, time in steps] == list(range(1, len(answers) + 1))


def test_the_bucket_and_the_files_have_three_replicas(site):
    for name in (site.stream, site.stream.replace("KV_", "OBJ_")):
        assert all(server.stream(name)["state"]["messages"] for server in site.servers)


async def test_concurrent_commands_to_different_nodes_are_all_applied_in_one_order(site):
    async with Exercise(site.nodes, "racing") as exercise:
        answers = await asyncio.gather(*(exercise.command(n % 3, "step", seconds=1) for n in range(18)))
        await exercise.assert_journals_hold(answers)
        await exercise.assert_all_saw_everything()


async def test_a_client_of_a_killed_node_loses_and_repeats_nothing(site):
    async with Exercise(site.nodes, "killing") as exercise:
        answer = await exercise.command(0, "step", seconds=1)
        await exercise.command(0, "resume")
        await exercise.plays_on()
        site.nodes[0].process.kill()
        await exercise.plays_on()
        await asyncio.to_thread(site.restart_first)
        await exercise.assert_journals_hold([answer])
        await exercise.assert_all_saw_everything()


async def test_a_node_that_is_cut_off_plays_on_says_so_and_catches_up(site):
    cut_off = site.nodes[2]
    async with Exercise(site.nodes, "cutting") as exercise:
        await exercise.command(2, "resume")
        for relay in site.relays:
            relay.cut()
        try:
            assert (await call(cut_off, "POST", f"{exercise.path}/pause"))[0] == 503
            status, health = cut_off.request("GET", "/healthz")
            assert (status, health["status"], health["connected"]) == (200, "degraded", False)
            state = cut_off.request("GET", exercise.path)[1]
            assert (state["status"], state["connected"]) == ("playing", False)
            await exercise.plays_on()
            paused = await exercise.command(0, "pause")
        finally:
            for relay in site.relays:
                relay.mend()
        await eventually(lambda: cut_off.request("GET", exercise.path)[1] == paused)
        assert cut_off.request("GET", "/healthz")[1]["connected"]
        await exercise.assert_all_saw_everything()


async def test_commands_sent_while_the_nats_leader_is_killed_are_each_applied_once(site):
    name = site.servers[0].stream(site.stream)["cluster"]["leader"]
    [leader] = [server for server in site.servers if server.name == name]
    answers = []

    async def step_through(exercise, number):
        for _ in range(5):
            status, state = await call(site.nodes[number], "POST", f"{exercise.path}/step", {"seconds": 1})
            if status == 200:
                answers.append(state)
            else:
                # On a very busy machine an election can outlast a node's patience.
                assert "cut off" in state["detail"]
                await asyncio.sleep(1)

    async with Exercise(site.nodes, "electing") as exercise:
        stepping = asyncio.gather(*(step_through(exercise, number % 3) for number in range(6)))
        await eventually(lambda: len(answers) >= 6)
        leader.kill()
        try:
            async with asyncio.timeout(3 * PATIENCE):
                await stepping
            answers += [await exercise.command(number, "step", seconds=1) for number in range(3)]
            await exercise.assert_journals_hold(answers)
            await exercise.assert_all_saw_everything()
        finally:
            leader.start()
