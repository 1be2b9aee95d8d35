"""What every session store promises."""

import asyncio

import pytest

from tests.server.cluster.support import NatsServer, new_cluster
from thor_server import Settings
from thor_server.clock import Clock
from thor_server.cluster.store import NatsStore
from thor_server.stores.base import SessionValue
from thor_server.stores.folder import FolderStore
from thor_server.stores.memory import MemoryStore
from thor_server.timebase import Timebase


class Heard(list):
    async def admit(self, value):
        pass

    def changed(self, session_id, value):
        self.append((session_id, value))


def created(session_id="a", run="run1"):
    clock = Clock(10**11, 1_800_000_000 * 10**9, status="paused")
    value = SessionValue(id=session_id, run=run, scenario="test", digest="d", revision=0, clock=clock)
    return value.journalled("create", {}, None, 0)


def at_rate(value, rate):
    clock = value.clock.with_rate(rate, value.clock.anchor_ns)
    return value.following(clock).journalled("rate", {"rate": rate}, "192.0.2.1", 0)


@pytest.fixture(scope="module")
def nats_server(tmp_path_factory):
    with NatsServer(tmp_path_factory.mktemp("nats")) as server:
        yield server


@pytest.fixture(params=["memory", "folder", "nats"])
def make_store(request, tmp_path):
    if request.param == "nats":
        settings = Settings(**new_cluster(request.getfixturevalue("nats_server").url, tmp_path))
        return lambda: NatsStore(settings)
    return MemoryStore if request.param == "memory" else lambda: FolderStore(tmp_path, Timebase())


@pytest.fixture
def heard():
    return Heard()


@pytest.fixture
async def store(make_store, heard):
    store = make_store()
    await store.open(heard)
    yield store
    await store.close()


async def revisions(store, after=-1, limit=1000, session_id="a"):
    return [entry.revision for entry in await store.journal(session_id, after, limit)]


async def test_a_new_store_is_empty_and_well(store, heard):
    assert await store.get("a") is None
    assert await revisions(store) == []
    assert (heard, store.connected, store.problems(), store.withheld()) == ([], True, [], {})


async def test_the_listener_has_heard_each_value_once_by_the_time_it_is_stored(store, heard):
    first = created()
    second = at_rate(first, 2)
    assert await store.put(first, None)
    assert heard == [("a", first)]
    assert await store.put(second, first)
    assert await store.get("a") == second
    assert heard == [("a", first), ("a", second)]


async def test_a_swap_from_a_stale_value_changes_nothing(store):
    first = created()
    second = at_rate(first, 2)
    await store.put(first, None)
    await store.put(second, first)
    assert not await store.put(at_rate(first, 3), first)
    assert not await store.put(created(run="run2"), None)
    assert await store.get("a") == second
    assert await store.journal("a", -1, 10) == [first.entry, second.entry]


async def test_of_simultaneous_swaps_exactly_one_wins(store):
    first = created()
    await store.put(first, None)
    rivals = [at_rate(first, rate) for rate in range(2, 12)]
    won = await asyncio.gather(*(store.put(rival, first) for rival in rivals))
    assert won.count(True) == 1
    assert await store.get("a") == rivals[won.index(True)]


async def test_the_journal_is_long_and_is_read_in_pages(store):
    value = created()
    await store.put(value, None)
    for rate in range(2, 102):
        before, value = value, at_rate(value, rate)
        assert await store.put(value, before)
    assert await revisions(store) == list(range(101))
    assert await revisions(store, limit=2) == [0, 1]
    assert await revisions(store, after=0, limit=1) == [1]
    assert await revisions(store, after=70, limit=3) == [71, 72, 73]
    assert await revisions(store, after=99) == [100]
    assert await revisions(store, after=100) == await revisions(store, after=2**62) == []


async def test_a_revision_with_no_entry_is_not_in_the_journal(store):
    first = created()
    silent = first.following(first.clock)
    await store.put(first, None)
    assert await store.put(silent, first)
    assert await store.put(at_rate(silent, 2), silent)
    assert await revisions(store) == [0, 2]
    assert await revisions(store, after=1) == [2]


async def test_a_deleted_session_takes_no_swap_and_its_id_starts_afresh(store, heard):
    first = created()
    second = at_rate(first, 2)
    await store.put(first, None)
    await store.put(second, first)
    await store.delete("a")
    assert heard[-1] == ("a", None)
    assert await store.get("a") is None
    assert not await store.put(at_rate(second, 3), second)
    assert await revisions(store) == []
    await store.delete("a")
    assert await store.put(created(run="run2"), None)
    assert await revisions(store) == [0]


async def test_ids_with_dots_are_sessions_of_their_own(store):
    values = [created(name, f"run{n}") for n, name in enumerate(["a", "a.b", "a..b", "a.", "a_b", "Up.1"])]
    for value in values:
        assert await store.put(value, None)
    await store.delete("a")
    for value in values[1:]:
        assert await store.get(value.id) == value
        assert await revisions(store, session_id=value.id) == [0]


@pytest.mark.parametrize("make_store", ["folder", "nats"], indirect=True)
async def test_a_durable_store_has_its_sessions_and_journals_when_opened_again(make_store):
    store, first = make_store(), created()
    await store.open(Heard())
    await store.put(first, None)
    await store.put(at_rate(first, 2), first)
    await store.close()
    store, heard = make_store(), Heard()
    await store.open(heard)
    try:
        assert store.durable
        assert [(name, value.run, value.clock.rate) for name, value in heard] == [("a", "run1", 2)]
        assert (await revisions(store))[:2] == [0, 1]
    finally:
        await store.close()
