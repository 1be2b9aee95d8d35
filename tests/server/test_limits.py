"""Every stated limit: what is within it is served, and what is beyond it is refused with the reason."""

import asyncio
import gzip
import json

import pytest
import websockets

from tests.server.rough import STREAM, UPGRADE, Peer
from tests.support import bulky_product, eventually, make_scenario, running
from thor_server import lockstep
from thor_server.http import app
from thor_server.ratelimit import RateLimit

KIB = 1 << 10


async def test_a_command_body_may_be_64_kib(paused):
    async def in_pieces(data):
        yield data[:100]
        yield data[100:]

    fits = b'{"time": 1}'.ljust(64 * KIB)
    assert (await paused.request("POST", "seek", data=fits))[0] == 200
    bomb = {"data": gzip.compress(b" " * (20 << 20)), "headers": {"Content-Encoding": "gzip"}}
    for options in ({"data": fits + b" "}, {"data": in_pieces(fits + b" ")}, bomb):
        status, problem = await paused.request("POST", "seek", **options)
        assert (status, problem["detail"]) == (413, "The body is over the limit of 65,536 bytes.")


@pytest.mark.parametrize(
    ("request_text", "status"),
    [
        ("POST /v1/sessions HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9999999999\r\n\r\n", 413),
        (f"GET /{'a' * 8200} HTTP/1.1\r\nHost: localhost\r\n\r\n", 400),
        (f"GET / HTTP/1.1\r\nHost: localhost\r\nX: {'a' * 8200}\r\n\r\n", 400),
        ("GET / HTTP/1.1\r\nHost: localhost\r\n" + "X: a\r\n" * 200 + "\r\n", 400),
        (
            "POST /v1/sessions HTTP/1.1\r\nHost: localhost\r\n"
            "Content-Encoding: gzip\r\nContent-Length: 4\r\n\r\nabcd",
            400,
        ),
    ],
    ids=["declared body", "request line", "header", "headers", "false gzip"],
)
async def test_an_outsize_or_broken_request_is_refused_without_waiting_for_more(paused, request_text, status):
    def ask():
        with Peer(int(paused.url.rpartition(":")[2])) as peer:
            peer.socket.sendall(request_text.encode())
            return int(peer.through(b"\r\n").split()[1])

    assert await asyncio.to_thread(ask) == status


@pytest.mark.parametrize("name", UPGRADE)
async def test_a_handshake_with_a_byte_that_is_not_text_is_refused(paused, name):
    def ask():
        lines = "".join(f"{key}: {value}\r\n" for key, value in (UPGRADE | {name: "\xff"}).items())
        with Peer(int(paused.url.rpartition(":")[2])) as peer:
            peer.socket.sendall(f"GET {STREAM} HTTP/1.1\r\nHost: localhost\r\n{lines}\r\n".encode("latin-1"))
            return peer.through(b"\r\n")

    assert b" 400 " in await asyncio.to_thread(ask)


@pytest.mark.parametrize("path", ["/v1/sessions/default/resume", "/nowhere"])
@pytest.mark.parametrize(
    ("expect", "status"), [("\xff", b" 417 "), ("soon", b" 417 "), ("100-Continue", b" 100 ")]
)
async def test_the_only_expectation_met_is_100_continue(paused, path, expect, status):
    def ask():
        with Peer(int(paused.url.rpartition(":")[2])) as peer:
            head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2\r\nExpect: {expect}\r\n\r\n"
            peer.socket.sendall(head.encode("latin-1"))
            return peer.through(b"\r\n\r\n")

    head = await asyncio.to_thread(ask)
    assert status in head
    assert (b"application/problem+json" in head) == (status == b" 417 ")


async def test_a_message_may_be_64_kib(paused):
    stream = await paused.stream("products=")
    fits = json.dumps({"type": "subscribe", "products": ["METAR"]}).ljust(64 * KIB)
    await stream.socket.send(fits)
    await stream.until(product="METAR")
    await stream.socket.send(fits + " ")
    with pytest.raises(websockets.ConnectionClosed) as closed:
        await stream.until(type="never")
    assert closed.value.rcvd.code == 1009


async def test_a_client_may_send_500_messages_at_once_and_100_a_second(paused):
    stream = await paused.stream("products=")
    for count in (500, 100):
        for _ in range(count):
            await stream.send(type="what")
            assert "refused" in (await stream.until(type="error"))[-1]["detail"]
        paused.time.advance(count == 500)
    await stream.send(type="subscribe", products=[])
    assert (await stream.next())["detail"] == "Dropped: it sent more than 100 messages a second."


async def test_clients_beyond_the_limit_are_refused_until_one_leaves(small):
    async with running(small, max_clients=2) as server:
        first, _ = await server.stream(), await server.stream()
        status, problem = await server.request("GET", "stream", headers={"Accept": "text/event-stream"})
        assert (status, "allows 2 clients" in problem["detail"]) == (429, True)
        with pytest.raises(websockets.InvalidStatus, match="429"):
            await server.stream()
        await server.post("pause")
        await first.socket.close()

        async def one_left():
            return len(await server.get("clients")) == 1

        await eventually(one_left)
        await (await server.stream()).until(type="state")


async def test_sessions_beyond_the_limit_are_refused_until_one_is_deleted(small):
    async with running(small, max_sessions=3) as server:
        answers = await asyncio.gather(*(server.request("POST", "/v1/sessions") for _ in range(4)))
        assert sorted(status for status, _ in answers) == [201, 201, 429, 429]
        assert any("allows 3 sessions" in answer.get("detail", "") for _, answer in answers)
        await server.request("DELETE", "")
        await server.post("/v1/sessions")


async def test_participants_beyond_the_limit_are_refused(paused, monkeypatch):
    monkeypatch.setattr(lockstep, "MAX_PARTICIPANTS", 1)
    await paused.post("/v1/sessions", id="sim", lockstep=True)
    await paused.stream("participant=a", session="sim")
    with pytest.raises(websockets.InvalidStatus, match="429"):
        await paused.stream("participant=b", session="sim")


async def test_commands_beyond_the_rate_are_refused_and_strangers_cannot_use_it_up(small, monkeypatch):
    monkeypatch.setattr(app, "COMMAND_BURST", 3)
    token = {"Authorization": "Bearer op"}
    async with running(small, operator_token="op") as server:
        assert [(await server.request("POST", "pause"))[0] for _ in range(4)] == [401] * 4
        assert [(await server.request("POST", "pause", headers=token))[0] for _ in range(3)] == [200] * 3
        async with server.http.post(f"{server.url}/v1/sessions/default/resume", headers=token) as response:
            assert (response.status, response.headers["Retry-After"]) == (429, "1")
            assert "500 commands a second" in await response.text()
        assert (await server.get())["status"] == "paused"
        server.time.advance(1 / 500)
        assert (await server.request("POST", "resume", headers=token))[0] == 200


def test_a_rate_limit_saves_up_no_more_than_its_burst():
    limit, hour_ns = RateLimit(per_second=10, burst=5), 3600 * 10**9
    assert sum(limit.allows(hour_ns) for _ in range(50)) == 5
    assert not limit.allows(2 * hour_ns, 6)
    assert limit.allows(2 * hour_ns, 5)
    assert sum(limit.allows(2 * hour_ns + n * 10**7) for n in range(101)) == 10


async def test_a_large_download_leaves_its_connection_fit_for_the_next_request(tmp_path):
    size = (1 << 20) + 5
    async with running(make_scenario(tmp_path, {"X": bulky_product(1, 2, size)})) as server:
        path = "/v1/scenarios/test/products/X/records/1"
        assert await server.request("HEAD", path) == (200, b"")
        assert await server.get(path) == b"\x01" * size
        assert await server.request("GET", path, headers={"Range": "bytes=3-"}) == (206, b"\x01" * (size - 3))
        assert (await server.get())["revision"] == 0
