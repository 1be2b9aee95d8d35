import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.formats.sampling.handmade import stormy
from tests.support import PATIENCE
from thor_client import Client, ConnectError, Control, ServerError


@pytest.fixture
def url(serve, tmp_path):
    return serve(stormy(tmp_path), paused=True)


def client_threads():
    return [thread for thread in threading.enumerate() if thread.name == "thor-client"]


def test_a_blocking_client_commands_iterates_and_samples(url):
    with Client(url, products=["METAR", "WINDS_ACTUAL"], delivery="all") as client:
        client.step(150)
        assert (client.time, client.in_force["METAR"].step) == (150, 1)
        assert client.sample(25, -90, smooth=True)["WINDS_ACTUAL"].v == 5
        assert len(client.route([(30, -99, 0, 0), (31, -99, 0, 9)]).legs) == 1
        client.step(150)
        assert [each.step for each in client.records(until_end=True) if each.product == "METAR"] == [0, 1, 2]
    assert not client_threads()


def test_sampling_does_not_wait_for_the_clients_thread(url):
    with Client(url) as client:
        release = threading.Event()
        client._loop.call_soon_threadsafe(release.wait)
        try:
            assert client.sample(25, -90)["WINDS_ACTUAL"].u == 10
        finally:
            release.set()


def test_a_failed_connection_leaves_no_thread(url):
    with pytest.raises(ServerError, match="nowhere"):
        Client(url, session="nowhere")
    assert not client_threads()


def test_closing_from_another_thread_ends_an_iteration_and_fails_an_advance(url):
    with Control(url, session="run") as control:
        control.create_session(lockstep=True, paused=True)
    with ThreadPoolExecutor(2) as pool, Client(url, session="run", participant="a", products=[]) as client:
        iterating, advancing = pool.submit(list, client), pool.submit(client.advance, 10)
        while client.status().waiting_for:
            pass
        client.close()
        assert iterating.result(PATIENCE) == []
        with pytest.raises(ConnectError, match="closed"):
            advancing.result(PATIENCE)
    with pytest.raises(ConnectError, match="closed"):
        client.sample(25, -90)


def test_no_call_is_stranded_by_a_close_that_races_it(url):
    def call_until_closed(control):
        with pytest.raises(ConnectError):
            list(iter(control.status, None))

    with ThreadPoolExecutor(4) as pool:
        for _ in range(15):
            control = Control(url)
            calls = [pool.submit(call_until_closed, control) for _ in range(3)]
            control.status()
            calls.append(pool.submit(control.close))
            control.close()
            for call in calls:
                call.result(PATIENCE)
    assert not client_threads()
