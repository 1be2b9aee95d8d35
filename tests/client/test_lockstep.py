import asyncio

import pytest

from tests.client.support import Relay
from tests.support import eventually
from thor_client import AsyncClient
from thor_formats import ThorError


@pytest.fixture
async def join(server):
    await server.post("/v1/sessions", id="run", lockstep=True)
    return lambda name, url=server.url: AsyncClient(url, session="run", participant=name, products=["NEXRAD"])


def steps(grant):
    return grant.time, [record.step for record in grant.records]


async def test_a_grant_brings_every_record_up_to_its_time(join):
    async with join("a") as client:
        assert steps(await client.advance(25)) == (25, [0, 1, 2])
        assert steps(await client.advance(25)) == (25, [])
        assert steps(await client.advance(500)) == (100, [3, 4, 5, 6, 7, 8, 9])
        assert (client.time, client.state.status) == (100, "ended")


async def test_a_participant_waits_for_the_slowest(join):
    async with join("fast") as fast, join("slow") as slow:
        waiting = asyncio.create_task(fast.advance(30))
        await slow.advance(10)
        await eventually(lambda: fast.state.waiting_for == ["slow"] and fast.time == 10)
        assert not waiting.done()
        await slow.close()
        assert steps(await waiting) == (30, [0, 1, 2, 3])


async def test_a_seek_answers_an_advance(join):
    async with join("a") as client, join("idle") as idle:
        waiting = asyncio.create_task(client.advance(90))
        await eventually(lambda: idle.state.waiting_for == ["idle"])
        await idle.seek(40)
        assert steps(await waiting) == (40, [0, 4])


async def test_an_advance_survives_a_cut_connection(server, join):
    async with Relay(server.url) as relay, join("a", relay.url) as client:
        relay.allowance = 400
        assert steps(await client.advance(50)) == (50, [0, 1, 2, 3, 4, 5])
        assert relay.requests.count(b"/stream") >= 2


async def test_the_grant_of_an_abandoned_advance_does_not_answer_the_next(join):
    async with join("a") as client:
        for start, turns in enumerate(range(1, 10)):
            abandoned = asyncio.create_task(client.advance(10 * start + 1))
            for _ in range(turns):
                await asyncio.sleep(0)
            abandoned.cancel()
            assert (await client.advance(10 * start + 2)).time == 10 * start + 2


async def test_only_a_participant_advances_and_only_to_a_time(server, join):
    async with AsyncClient(server.url, session="run") as onlooker, join("a") as client:
        with pytest.raises(ThorError, match="participant=NAME"):
            await onlooker.advance(1)
        with pytest.raises(ThorError, match="Cannot advance to nan"):
            await client.advance(float("nan"))
