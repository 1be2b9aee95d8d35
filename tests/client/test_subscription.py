import asyncio
from datetime import UTC, datetime

import pytest

from tests.client.support import steps_of, take
from tests.support import bulky_product, eventually, make_scenario, running
from thor_client import AsyncClient, AsyncControl, Clear, ConnectError, Record, ServerError, State, inbox
from thor_formats import NotFoundError, ThorError


async def test_connecting_brings_the_state_and_each_record_in_force_decoded(server):
    await server.post("seek", time=30)
    async with AsyncClient(server.url) as client:
        assert (client.scenario.id, client.state.status, client.time) == ("test", "paused", 30)
        assert steps_of(client) == {"WINDS_GRID": None, "WINDS_ACTUAL": 0, "METAR": 1, "NEXRAD": 3}
        assert client.in_force["METAR"].value == "step 1"
        assert client.in_force["NEXRAD"].value[0].vertices.tolist() == [[30.5, -99.5]]
        assert client.in_force["WINDS_ACTUAL"].value.values[0, 1, 1].tolist() == [1, -2]


async def test_a_command_returns_once_the_client_shows_it(server):
    async with AsyncClient(server.url, products="nexrad, late,") as client:
        await client.seek(datetime(2020, 5, 1, 12, 1, 25, tzinfo=UTC))
        assert steps_of(client) == {"NEXRAD": 8, "LATE": 4}
        await client.seek(0)
        assert steps_of(client) == {"NEXRAD": 0}
        await client.step()
        assert steps_of(client) == {"NEXRAD": 1}
        await client.set_rate(4)
        await client.set_loop(True)
        await client.resume()
        assert (client.state.rate, client.state.loop, client.state.status) == (4, True, "playing")
        await eventually(lambda: client.time > 10)


async def test_iteration_may_stop_at_the_end(server):
    async with AsyncClient(server.url, products=["NEXRAD"], delivery="all") as client:
        await client.resume()
        server.time.advance(200)
        assert [record.step async for record in client.records(until_end=True)] == list(range(10))


async def test_events_tell_of_states_and_clears(server):
    await server.post("seek", time=50)
    async with AsyncClient(server.url, products=["LATE"], delivery="all") as client:
        await client.seek(0)
        assert [type(event) for event in await take(client.events(), 4)] == [State, Record, State, Clear]


async def test_products_are_added_and_dropped(server):
    async with AsyncClient(server.url, products=[]) as client:
        for _ in range(2):
            await client.subscribe("winds_actual", "NEX*")
            assert steps_of(client) == {"WINDS_GRID": None, "WINDS_ACTUAL": 0, "NEXRAD": 0}
            await client.unsubscribe("NEXRAD")
        await client.step(50)
        assert steps_of(client) == {"WINDS_GRID": None, "WINDS_ACTUAL": 1}
        with pytest.raises(NotFoundError, match="Did you mean METAR"):
            await client.subscribe("METER")


async def test_any_record_can_be_fetched(server):
    async with AsyncClient(server.url, products=[]) as client:
        record = await client.fetch("metar", 3)
        assert (record.product, record.time, record.value) == ("METAR", 75, "step 3")


async def test_a_refusal_carries_the_servers_reason(server):
    async with AsyncControl(server.url) as control:
        with pytest.raises(ServerError, match="outside the scenario") as refusal:
            await control.seek(500)
        assert refusal.value.status == 422
    with pytest.raises(ServerError, match="There is no product 'HAIL'"):
        await AsyncClient(server.url, products=["HAIL"]).connect()
    with pytest.raises(ConnectError, match="closed"):
        await control.status()


@pytest.mark.parametrize("url", ["", "ftp://127.0.0.1", "http://", []])
def test_what_is_no_address_is_refused(url):
    with pytest.raises(ThorError, match="address"):
        AsyncControl(url)


async def test_sessions_are_made_listed_and_deleted_under_their_clients(server):
    async with AsyncControl(server.url, session="other") as control:
        await control.create_session(paused=True)
        assert {state.session for state in await control.sessions()} == {"default", "other"}
        async with AsyncClient(server.url, session="other", name="cockpit") as client:
            assert [row["name"] for row in await control.clients()] == ["cockpit"]
            await control.delete_session()
            with pytest.raises(ConnectError, match="ended the stream"):
                await take(client.records(), 99)


async def test_a_slow_consumer_of_latest_skips_to_the_present_and_is_told(server, monkeypatch):
    monkeypatch.setattr(inbox, "GRACE_SECONDS", -1)
    async with AsyncClient(server.url, products=["NEXRAD"]) as client:
        await client.seek(10)
        await client.step(50)
        await eventually(lambda: steps_of(client) == {"NEXRAD": 6})
        announcement, record = await take(client.events(), 2)
        assert (type(announcement), announcement.epoch) == (State, 1)
        assert (record.step, record.skipped) == (6, 5)


async def test_a_slow_consumer_of_all_holds_the_stream_and_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(inbox, "MAX_BYTES", 1 << 20)
    path = make_scenario(tmp_path, {"BULK": bulky_product(1, 20, 600_000)})
    async with running(path, paused=True) as server, AsyncClient(server.url, delivery="all") as client:
        await client.step(19)
        assert steps_of(client) == {"BULK": 1}
        records = await take(client.records(), 20)
        assert [record.payload for record in records] == [bytes([step]) * 600_000 for step in range(20)]


async def test_closing_ends_an_iteration_in_another_task(server):
    async with AsyncClient(server.url, products=[]) as client:
        waiting = asyncio.ensure_future(anext(client.records(), "ended"))
        await asyncio.sleep(0)
    assert await waiting == "ended"


async def test_products_are_added_and_removed_with_commas_as_in_the_constructor(storm):
    async with AsyncClient(storm.url, products="ICING") as client:
        await client.subscribe("nexrad, metar")
        assert set(client.in_force) == {"NEXRAD", "METAR"}
        await client.unsubscribe("nexrad,metar")
        assert not client.in_force


async def test_fetch_takes_a_records_own_step_and_one_product(storm):
    async with AsyncClient(storm.url) as client:
        grid = client.in_force["WINDS_GRID"]
        assert (await client.fetch(grid.product, grid.step)).payload == grid.payload
        with pytest.raises(ThorError, match="matches WINDS_GRID, WINDS_ACTUAL"):
            await client.fetch("WINDS_*", 0)
        with pytest.raises(ThorError, match="Give the step"):
            await client.fetch("NEXRAD", None)


def test_the_address_of_a_session_is_refused_with_that_of_its_server():
    with pytest.raises(ThorError, match=r"alone, http://127\.0\.0\.1:1/wx, and"):
        AsyncClient("ws://127.0.0.1:1/wx/v1/sessions/default/stream")
