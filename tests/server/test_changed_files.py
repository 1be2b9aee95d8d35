"""A product file, or the system clock, changed under a real process."""

import contextlib
import json
import os
import signal
import sys
import time

import pytest

from tests.server.rough import BINARY, CLOSE, EVENTS, STREAM, UPGRADE, Certificate, Peer, linux_only, wait_for
from tests.support import Daemon, make_scenario, pack_records, text_product

pytestmark = linux_only

SIZE = (2 << 20) + 50_000
SIZES = {"SMALL": 100, "MEDIUM": 100_000, "LARGE": SIZE}


def records(size, letter):
    return dict.fromkeys(range(2), letter * size)


def truncate(path, _):
    os.truncate(path, 50)


def trim(path, size):
    """By so little that the first record's last page stays mapped, and reads as zeros."""
    os.truncate(path, 8 + size - 10)


def overwrite(path, size):
    with path.open("r+b") as file:
        file.write(pack_records(records(size, b"B")))


def copy_over(path, size):
    path.write_bytes(pack_records(records(size, b"B")))


def rename_over(path, size):
    draft = path.with_suffix(".new")
    draft.write_bytes(pack_records(records(size, b"B")))
    draft.replace(path)


SPOILERS = [truncate, trim, overwrite, copy_over]


class Served:
    """A scenario and a paused session for each test, so that one process serves them all."""

    def __init__(self, daemon, folder, names, tls):
        self.daemon, self._folder, self._names, self.tls = daemon, folder, names, tls

    def begin(self):
        self.name = next(self._names)
        self.post("/v1/sessions", {"id": self.name, "scenario": self.name, "paused": True})

    def post(self, path, body):
        data = json.dumps(body)
        with Peer(self.daemon.port, tls=self.tls) as peer:
            head = f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: {len(data)}\r\n\r\n"
            peer.socket.sendall((head + data).encode())
            assert peer.through(b"\r\n").split()[1] in (b"200", b"201")

    def stream(self, query, headers=UPGRADE):
        path = f"{STREAM.replace('default', self.name)}?{query}"
        version = "1.1" if headers is UPGRADE else "1.0"
        return Peer(self.daemon.port, path, headers, tls=self.tls, version=version)

    def record_path(self, product, step):
        return f"/v1/scenarios/{self.name}/products/{product}/records/{step}"

    def change(self, how):
        for product, size in SIZES.items():
            how(self._folder / self.name / f"{product.lower()}.dat", size)

    def step(self):
        self.post(f"/v1/sessions/{self.name}/step", {})


@pytest.fixture(scope="module")
def serving(tmp_path_factory):
    @contextlib.contextmanager
    def start(count, secure):
        folder = tmp_path_factory.mktemp("scenarios")
        names = [f"case{n}" for n in range(count)]
        products = {name: ("TEXT", 10, records(size, b"A")) for name, size in SIZES.items()}
        for name in names:
            make_scenario(folder / name, products | {"SOUND": text_product(10, range(2))}, name)
        for path in folder.glob("*/*.dat"):
            os.utime(path, (1e9, 1e9))  # some file systems keep whole seconds
        certificate = Certificate(folder) if secure else None
        with Daemon("serve", folder, "--paused", *(certificate.flags if secure else ())) as daemon:
            yield Served(daemon, folder, iter(names), certificate and certificate.context)
            assert daemon.process.poll() is None
            assert "Traceback" not in daemon.output

    with start(10, False) as plain, start(2, True) as secure:
        yield {"plain": plain, "tls": secure}


@pytest.fixture
def served(serving, request):
    served = serving[getattr(request, "param", "plain")]
    served.begin()
    return served


def read_step(peer, events):
    """What is sent of each product, up to the sound one, which is last."""
    got = {}
    while "SOUND" not in got:
        if events:
            line = b""
            while not line.startswith(b"data: "):
                line = peer.lines.readline()
            message = json.loads(line.removeprefix(b"data: "))
        else:
            message = json.loads(peer.frame()[1])
            if message.get("parts"):
                message["payload"] = b"".join(peer.frame()[1] for _ in range(message["parts"]))
        if "product" in message:
            got.setdefault(message["product"], []).append(message)
    return got


def play_through(served, change):
    """The second step in every encoding, the files having changed since the first."""
    ways = [("raw", UPGRADE), ("json", UPGRADE), ("notify", UPGRADE), ("json", EVENTS), ("notify", EVENTS)]
    with contextlib.ExitStack() as stack:
        peers = [stack.enter_context(served.stream(f"encoding={name}", headers)) for name, headers in ways]
        for peer in peers:
            peer.lines = stack.enter_context(peer.socket.makefile("rb"))

        def read_all():
            return [read_step(peer, way[1] is EVENTS) for peer, way in zip(peers, ways, strict=True)]

        first = read_all()
        served.change(change)
        served.step()
        return first, read_all()


@pytest.mark.parametrize("spoil", SPOILERS)
def test_a_spoilt_file_fails_its_product_in_every_encoding_and_the_rest_play(served, spoil):
    how = "cut short" if spoil in (truncate, trim) else "overwritten"
    for got in play_through(served, spoil)[1]:
        assert [each["step"] for each in got.pop("SOUND")] == [1]
        assert got.keys() == SIZES.keys()
        for product, (error, clear) in got.items():
            assert (error["type"], error["step"], clear["type"]) == ("error", 1, "clear")
            assert error["detail"].startswith(f"{product}: {product.lower()}.dat: the file was {how}")
    for product in SIZES:
        for query in ("", "?encoding=json"):
            status, problem = served.daemon.request("GET", served.record_path(product, 0) + query)
            assert (status, how in problem["detail"]) == (409, True)
        assert served.daemon.output.count(f"{served.name}/{product.lower()}.dat: the file was") == 1
    health = served.daemon.request("GET", "/healthz")[1]
    assert health["status"] == "degraded"
    assert sum(each.startswith(served.name) for each in health["problems"]) == len(SIZES)


@pytest.mark.parametrize("served", ["plain", "tls"], indirect=True)
def test_a_file_renamed_over_plays_on_as_it_was(served):
    before, after = play_through(served, rename_over)
    assert after[0]["LARGE"][0]["payload"] == b"A" * SIZE
    for first, second in zip(before, after, strict=True):
        for product in SIZES:
            (old,), (new,) = first[product], second[product]
            assert (new["type"], new["step"], new.get("file")) == ("record", 1, None)
            if "payload" in old:
                assert str(new["payload"]).count("A") == str(old["payload"]).count("A") >= SIZES[product]


@pytest.mark.parametrize("spoil", SPOILERS)
def test_a_client_partway_through_a_record_is_never_given_a_whole_wrong_one(served, spoil):
    with (
        served.stream("products=LARGE") as slow,
        Peer(served.daemon.port, served.record_path("LARGE", 0)) as download,
    ):
        parts = slow.until("record")["parts"]
        assert download.take(1) == b"A"
        served.change(spoil)
        frames = slow.rest()
        assert sum(opcode == BINARY for opcode, _ in frames) < parts
        if spoil is not truncate:
            assert (frames[-1][0], frames[-1][1][:2]) == (CLOSE, (1011).to_bytes(2))
            assert b"LARGE: large.dat: the file was" in frames[-1][1]
        with pytest.raises(EOFError):
            download.take(SIZE - 1)
    with served.stream("products=LARGE") as again:
        assert "large.dat: the file was" in again.until("error")["detail"]


@pytest.mark.parametrize("served", ["tls"], indirect=True)
def test_through_tls_a_record_under_way_arrives_as_it_was(served):
    path = served.record_path("LARGE", 0)
    with served.stream("products=LARGE") as slow, Peer(served.daemon.port, path, tls=served.tls) as download:
        parts = slow.until("record")["parts"]
        served.change(truncate)
        assert b"".join(slow.frame()[1] for _ in range(parts)) == download.take(SIZE) == b"A" * SIZE


# The machine's own clock is not a test's to set, so the process is given one that SIGUSR1 steps.
STEPPED_CLOCK = """
import signal, time
from thor_cli import main
real_ns, steps, offset = time.time_ns, iter([86_400, -172_800]), 0
def step(*_):
    global offset
    offset += next(steps) * 10**9
    print("stepped", offset, flush=True)
time.time_ns = lambda: real_ns() + offset
time.time = lambda: time.time_ns() / 1e9
signal.signal(signal.SIGUSR1, step)
main()
"""


def test_a_step_of_the_system_clock_moves_neither_playback_nor_its_saved_place(tmp_path):
    scenario = make_scenario(tmp_path / "long", {"TICK": text_product(0.05, [*range(2000), 10**7])})
    arguments = ("serve", scenario, "--state-dir", tmp_path / "state")
    began = time.monotonic()
    with (
        Daemon(*arguments, command=[sys.executable, "-c", STEPPED_CLOCK]) as daemon,
        Peer(daemon.port, f"{STREAM}?delivery=all", UPGRADE) as peer,
    ):
        step = peer.until("record")["step"]
        for offset in ("86400", "-86400"):
            before = daemon.request("GET", "")[1]["time"]
            daemon.process.send_signal(signal.SIGUSR1)
            wait_for(lambda offset=offset: daemon.request("GET", "") and f"stepped {offset}" in daemon.output)
            while step * 0.05 < before + 0.5:
                step += 1
                assert peer.until("record")["step"] == step
            now = daemon.request("GET", "")[1]["time"]
            assert step * 0.05 <= now <= time.monotonic() - began
    with Daemon(*arguments) as daemon:
        assert now - 1 <= daemon.request("GET", "")[1]["time"] <= time.monotonic() - began
