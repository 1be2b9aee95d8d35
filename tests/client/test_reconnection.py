import socket

import psutil
import pytest
import trustme

from tests.client.support import Relay, steps_of, take
from tests.support import (
    Daemon,
    bulky_product,
    eventually,
    make_scenario,
    running,
    small_scenario,
    text_product,
)
from thor_client import AsyncClient, AsyncControl, ConnectError, ServerError


@pytest.fixture
def dead_url():
    """A port that is ours, and on which nothing listens."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{holder.getsockname()[1]}"


async def go_down(relay, client):
    relay.cut(stay_down=True)
    await eventually(lambda: not client.connected)


async def test_after_a_restart_the_client_holds_only_the_new_servers_weather(tmp_path):
    async with running(small_scenario(tmp_path / "a"), paused=True) as first:
        await first.post("seek", time=90)
        client = AsyncClient(first.url, delivery="all")
        await client.connect()
        assert (await client.sample(30, -100))["WINDS_ACTUAL"].u == 2
    second = make_scenario(tmp_path / "b", {"NEXRAD": text_product(10, [0])})
    async with client, running(second, port=int(first.url.rpartition(":")[2]), paused=True):
        await eventually(lambda: steps_of(client) == {"NEXRAD": 0})
        assert (client.time, client.in_force["NEXRAD"].value) == (0, "step 0")
        assert (await client.sample(30, -100)).products == {}


async def test_after_a_crash_the_client_follows_the_restored_session(tmp_path):
    command = ["serve", small_scenario(tmp_path / "s"), "--paused", "--state-dir", tmp_path / "state"]
    with Daemon(*command) as first:
        client = AsyncClient(first.url)
        await client.connect()
        before = await client.seek(45)
    async with client:
        with Daemon(*command, "--port", first.port) as second:
            second.request("POST", "step", {"seconds": 10})
            now = {"WINDS_GRID": None, "WINDS_ACTUAL": 1, "METAR": 2, "NEXRAD": 5, "LATE": 2}
            await eventually(lambda: steps_of(client) == now and client.time == 55)
            assert client.state.epoch > before.epoch


@pytest.mark.parametrize("allowance", [1, 300, 40_000, 700_000, 1_300_000])
async def test_all_resumes_with_no_step_lost_or_repeated_wherever_the_cut_falls(tmp_path, allowance):
    products = {"BULK": bulky_product(10, 4, 600_000), "TEXT": text_product(5, range(8))}
    async with (
        running(make_scenario(tmp_path, products), paused=True) as server,
        Relay(server.url) as relay,
        AsyncClient(relay.url, delivery="all") as client,
    ):
        relay.allowance = allowance
        await server.post("step", seconds=40)
        records = [record async for record in client.records(until_end=True)]
        assert relay.requests.count(b"/stream") == 2
    assert [record.payload for record in records if record.product == "BULK"] == [
        *products["BULK"][2].values()
    ]
    assert [record.step for record in records if record.product == "TEXT"] == list(range(8))
    assert [record.time for record in records] == sorted(record.time for record in records)


async def test_all_resumes_across_a_seek_made_while_it_was_away(server):
    async with (
        Relay(server.url) as relay,
        AsyncClient(relay.url, products=["NEXRAD"], delivery="all") as client,
    ):
        await go_down(relay, client)
        await server.post("step", seconds=20)
        await server.post("seek", time=80)
        await server.post("step", seconds=20)
        relay.open = True
        seen = [(record.epoch, record.step) async for record in client.records(until_end=True)]
    assert seen == [(0, 0), (0, 1), (0, 2), (1, 8), (1, 9)]


async def test_all_resumes_a_product_that_had_yet_to_begin(server):
    async with (
        Relay(server.url) as relay,
        AsyncClient(relay.url, products=["LATE"], delivery="all") as client,
    ):
        await go_down(relay, client)
        await server.post("step", seconds=100)
        relay.open = True
        assert [record.step async for record in client.records(until_end=True)] == [2, 4]


async def test_latest_comes_back_to_the_present_with_what_it_subscribed_to_since(server):
    async with Relay(server.url) as relay, AsyncClient(relay.url, products=["WINDS_ACTUAL"]) as client:
        await client.subscribe("NEXRAD")
        records = client.records()
        await take(records, 3)
        await go_down(relay, client)
        await server.post("step", seconds=30)
        relay.open = True
        assert [(record.product, record.step) for record in await take(records, 1)] == [("NEXRAD", 3)]


async def test_a_client_gives_up_after_its_reconnect_timeout(server):
    async with (
        Relay(server.url) as relay,
        AsyncClient(relay.url, products=[], reconnect_timeout=0.1) as client,
    ):
        relay.cut(stay_down=True)
        with pytest.raises(ConnectError, match="Cannot reach"):
            await take(client.records(), 1)
        with pytest.raises(ConnectError, match="Cannot reach"):
            await client.sample(30, -100)


async def test_with_no_server_connecting_fails_at_once_and_says_where(dead_url):
    with pytest.raises(ConnectError, match=f"Cannot reach {dead_url}: connection refused"):
        await AsyncClient(dead_url).connect()


async def test_of_several_addresses_one_that_answers_is_used(server, dead_url):
    async with Relay(server.url) as relay, AsyncClient([dead_url, relay.url, server.url]) as client:
        assert b"/stream" in relay.requests
        relay.cut(stay_down=True)
        await client.seek(50)
        await eventually(lambda: steps_of(client)["NEXRAD"] == 5)


async def test_a_step_whose_answer_is_lost_is_not_repeated_on_another_node(server):
    async with Relay(server.url) as relay, AsyncControl(f"{relay.url},{server.url}") as control:
        relay.allowance = 0
        with pytest.raises(ConnectError):
            await control.step(10)
    assert (await server.get())["time"] == 10


async def test_tokens_decide_who_may_look_and_control(tmp_path):
    async with running(small_scenario(tmp_path), operator_token="boss", viewer_token="guest") as server:
        with pytest.raises(ServerError, match="needs a token"):
            await AsyncClient(server.url).connect()
        async with (
            AsyncClient(server.url, token="guest") as viewer,
            AsyncControl(server.url, token="boss") as boss,
        ):
            with pytest.raises(ServerError, match="viewer cannot control"):
                await viewer.pause()
            await boss.pause()
            await eventually(lambda: viewer.state.status == "paused")


@pytest.fixture
def certificates(tmp_path):
    authority, pem, ca_file = trustme.CA(), tmp_path / "server.pem", tmp_path / "ca.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    authority.cert_pem.write_to_path(ca_file)
    return pem, ca_file


async def test_tls_needs_a_trusted_certificate(tmp_path, certificates):
    pem, ca_file = certificates
    async with running(small_scenario(tmp_path), tls_cert=pem, tls_key=pem) as server:
        with pytest.raises(ConnectError, match="certificate is not trusted"):
            await AsyncClient(server.url).connect()
        async with AsyncClient(server.url, ca_file=ca_file) as client:
            await client.seek(20)
            assert steps_of(client)["NEXRAD"] == 2


async def test_a_closed_client_has_closed_its_tls_socket(tmp_path, certificates):
    pem, ca_file = certificates

    def peers():
        return [each.raddr.port for each in psutil.Process().net_connections("tcp") if each.raddr]

    async with running(small_scenario(tmp_path), tls_cert=pem, tls_key=pem) as server:
        port = int(server.url.rpartition(":")[2])
        async with AsyncClient(server.url, ca_file=ca_file):
            assert port in peers()
        assert port not in peers()
