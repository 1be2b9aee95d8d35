import pytest
from hypothesis import given, strategies as st

from thor_server.clock import MAX_JUMPS, Clock
from thor_server.errors import ConflictError, RefusedError

S = 10**9
RATES = st.floats(0.001, 1000) | st.sampled_from([0.1, 0.3, 1 / 3, 30.0])


def clock(**fields):
    return Clock(**{"duration_ns": 100 * S, "anchor_ns": 0, **fields})


def test_position_is_rate_times_wall_time():
    assert clock(rate=0.3).read(10 * S) == (3 * S, 0, "playing")


def test_a_thousand_pauses_add_no_drift():
    playing, now = clock(rate=3.0), 0
    for _ in range(1000):
        now += 7_000_001
        stopped = playing.paused(now)
        now += 5 * S
        playing = stopped.resumed(now)
    assert playing.read(now).position_ns == 3 * 7_000_001 * 1000


@given(RATES, RATES, st.integers(0, S // 20), st.sampled_from(["playing", "paused"]))
def test_changing_rate_never_moves_the_position(before, after, now, status):
    old = clock(rate=before, status=status, position_ns=S)
    assert old.with_rate(after, now).read(now) == old.read(now)


@given(RATES, st.integers(1, 100 * S - 1))
def test_a_deadline_is_the_first_instant_at_the_position(rate, position):
    playing = clock(rate=rate)
    deadline = playing.deadline_ns(0, position)
    assert playing.read(deadline - 1).position_ns < position <= playing.read(deadline).position_ns


def test_a_stopped_or_lockstep_clock_has_no_deadline():
    assert clock(status="paused").deadline_ns(0, S) is None
    assert clock(lockstep=True).deadline_ns(0, S) is None


def test_the_end_holds_the_last_position():
    assert clock().read(1000 * S) == (100 * S, 0, "ended")


def test_each_lap_is_an_epoch_and_loses_no_time():
    assert clock(loop=True).read(350 * S) == (50 * S, 3, "playing")


def test_commands_that_change_nothing_return_the_same_clock():
    playing, stopped = clock(), clock(status="paused")
    assert playing.resumed(S) is playing
    assert playing.with_rate(1.0, S) is playing
    assert playing.with_loop(False, S) is playing
    assert stopped.paused(S) is stopped
    assert playing.resumed(200 * S) is playing


def test_seek_from_the_end_leaves_it_paused():
    assert clock().sought(5 * S, 200 * S).read(300 * S) == (5 * S, 1, "paused")


def test_seek_to_the_end_ends_it():
    assert clock(status="paused").sought(100 * S, 0).read(0).status == "ended"


@pytest.mark.parametrize("position", [-1, 100 * S + 1])
def test_seek_outside_is_refused(position):
    with pytest.raises(RefusedError, match="from 0 to 100 seconds"):
        clock().sought(position, 0)


def test_resume_at_the_end_starts_again_once_looping():
    assert clock().with_loop(True, 200 * S).resumed(300 * S).read(301 * S) == (S, 1, "playing")


def test_epochs_remember_where_they_began_and_ended():
    sought = clock(loop=True).sought(70 * S, 120 * S)
    assert [(sought.start_of(epoch), sought.end_of(epoch)) for epoch in range(3)] == [
        (0, 100 * S),
        (0, 20 * S),
        (70 * S, 100 * S),
    ]


def test_the_memory_of_seeks_is_bounded():
    sought = clock(status="paused")
    for _ in range(MAX_JUMPS + 10):
        sought = sought.sought(S, 0)
    assert (len(sought.jumps), sought.oldest_epoch) == (MAX_JUMPS, 10)


def test_only_a_paused_clock_steps():
    assert clock(status="paused").stepped(500 * S, 0).read(0) == (100 * S, 0, "ended")
    assert clock(status="paused", loop=True, position_ns=90 * S).stepped(15 * S, 0).read(0) == (
        5 * S,
        1,
        "paused",
    )
    with pytest.raises(ConflictError, match="Pause it"):
        clock().stepped(S, 0)


def test_a_node_whose_time_is_before_the_anchor_does_not_run_backward():
    assert clock(anchor_ns=10 * S, position_ns=S).read(9 * S).position_ns == S


def test_a_restart_takes_an_epoch_past_any_lap_begun_since_the_time_was_noted():
    restarted = clock(loop=True).restarted(99 * S, 5000 * S)
    assert restarted.read(5000 * S) == (99 * S, 2, "playing")
