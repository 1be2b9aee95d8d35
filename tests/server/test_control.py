"""Sessions and their commands, over HTTP."""

import pytest

from tests.support import make_scenario, running, small_scenario, text_product
from thor_formats import FormatError


async def test_the_state_has_every_field(paused):
    state = await paused.post("seek", time=12.5)
    assert state == await paused.get()
    assert (
        state.items()
        >= {
            "session": "default",
            "scenario": "test",
            "status": "paused",
            "time": 12.5,
            "utc": "2020-05-01T12:00:12.500000Z",
            "duration": 100,
            "rate": 1,
            "loop": False,
            "epoch": 1,
            "revision": 1,
        }.items()
    )


async def test_pause_and_resume_are_idempotent(paused):
    assert await paused.post("resume") == await paused.post("resume")
    paused.time.advance(3)
    first = await paused.post("pause")
    paused.time.advance(3)
    assert await paused.post("pause") == first
    assert (first["time"], first["revision"]) == (3, 2)


@pytest.mark.parametrize("utc", ["2020-05-01T12:01:00Z", "2020-05-01T07:01:00-05:00", "2020-05-01T12:01:00"])
async def test_seek_by_utc(paused, utc):
    assert (await paused.post("seek", utc=utc))["time"] == 60


async def test_seek_by_utc_needs_a_start_time(tmp_path):
    async with running(make_scenario(tmp_path, {"X": text_product(1, [0])})) as server:
        status, problem = await server.request("POST", "seek", {"utc": "2020-05-01T12:00:00Z"})
    assert (status, "START_TIME" in problem["detail"]) == (422, True)


async def test_step_with_no_body_goes_to_the_next_due_record_and_at_last_to_the_end(paused):
    await paused.post("seek", time=70)
    states = [(await paused.request("POST", "step"))[1] for _ in range(4)]
    assert [state["time"] for state in states] == [75, 80, 90, 100]
    assert states[-1]["status"] == "ended"


@pytest.mark.parametrize(
    ("command", "body", "status", "cause"),
    [
        ("seek", '{"time": 101}', 422, "from 0 to 100"),
        ("seek", '{"time": -1}', 422, "from 0 to 100"),
        ("seek", '{"time": NaN}', 422, "time"),
        ("seek", '{"time": 1e999}', 422, "time"),
        ("seek", '{"time": true}', 422, "time"),
        ("seek", '{"time": 1, "utc": "2020-05-01T12:00:00Z"}', 422, "either time or utc"),
        ("seek", "", 422, "either time or utc"),
        ("seek", '{"tiem": 1}', 422, "tiem"),
        ("seek", '{"utc": "0001-01-01T00:00:00+23:00"}', 422, "2020-05-01T12:01:40Z"),
        ("seek", "time=1", 400, "JSON"),
        ("seek", "[1]", 422, "object"),
        ("seek", '{"time": 1}' + " " * 70_000, 413, "65,536"),
        ("rate", '{"rate": 0}', 422, "rate"),
        ("rate", '{"rate": -2}', 422, "rate"),
        ("rate", '{"rate": NaN}', 422, "rate"),
        ("rate", '{"rate": 1e7}', 422, "1000000"),
        ("loop", '{"loop": "no"}', 422, "loop"),
        ("step", '{"seconds": 0}', 422, "seconds"),
        ("rewind", "", 404, "rewind"),
    ],
    ids=range(19),
)
async def test_a_bad_command_is_a_problem_document_and_changes_nothing(paused, command, body, status, cause):
    before = await paused.get()
    async with paused.http.post(f"{paused.url}/v1/sessions/default/{command}", data=body) as response:
        assert (response.status, response.content_type) == (status, "application/problem+json")
        problem = await response.json()
    assert problem["status"] == status
    assert cause in problem["detail"]
    assert await paused.get() == before


@pytest.mark.parametrize(
    ("method", "path", "name"),
    [
        ("POST", "step?seconds=60", "seconds"),
        ("POST", "resume?rate=2", "rate"),
        ("POST", "/v1/sessions?id=mine", "id"),
        ("DELETE", "/v1/sessions/default?session=other", "session"),
        ("GET", "/v1/sessions?scenario=other", "scenario"),
    ],
)
async def test_a_query_on_a_route_that_takes_none_is_refused_and_changes_nothing(paused, method, path, name):
    before = await paused.get("/v1/sessions")
    status, problem = await paused.request(method, path)
    assert status == 422
    assert problem["detail"].startswith(f"{name}: this route takes no query parameters.")
    assert await paused.get("/v1/sessions?_=1&token=any") == before


async def test_a_form_body_is_told_to_be_json(paused):
    status, problem = await paused.request("POST", "seek", data={"time": "5"})
    assert status == 400
    assert "must be a JSON object" in problem["detail"]


async def test_a_wrong_method_names_the_right_one(paused):
    status, problem = await paused.request("GET", "pause")
    assert (status, problem["detail"]) == (405, "This route takes POST, not GET.")


async def test_sessions_have_their_own_clocks(paused):
    await paused.post("/v1/sessions", id="fast", rate=10)
    paused.time.advance(2)
    assert {each["session"]: each["time"] for each in await paused.get("/v1/sessions")} == {
        "default": 0,
        "fast": 20,
    }
    assert (await paused.request("DELETE", "/v1/sessions/fast"))[0] == 204
    assert (await paused.request("GET", "/v1/sessions/fast"))[0] == 404


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ({"id": "default"}, 409),
        ({"id": "DEFAULT"}, 409),
        ({"id": "../x"}, 422),
        ({"id": "x\n"}, 422),
        ({"scenario": "none"}, 404),
        ({"lockstep": True, "loop": True}, 409),
    ],
)
async def test_a_bad_session_is_not_made(paused, body, status):
    assert (await paused.request("POST", "/v1/sessions", body))[0] == status
    assert len(await paused.get("/v1/sessions")) == 1


async def test_the_journal_has_wall_and_scenario_time_of_each_change(paused):
    await paused.post("resume")
    paused.time.advance(4)
    await paused.post("resume")
    await paused.post("seek", time=50)
    journal = await paused.get("journal")
    assert [entry["command"] for entry in journal] == ["create", "resume", "seek"]
    assert journal[-1] == {
        "revision": 2,
        "command": "seek",
        "arguments": {"time": 50},
        "by": "127.0.0.1",
        "utc": "2027-01-15T08:00:04Z",
        "time_before": 4,
        "time": 50,
        "epoch": 1,
        "status": "playing",
    }
    assert await paused.get("journal?after=0&limit=1") == journal[1:2]


async def test_a_folder_serves_every_sound_scenario_and_warns_of_the_rest(tmp_path):
    small_scenario(tmp_path / "a", "alpha")
    small_scenario(tmp_path / "b", "beta/2 {x}")
    small_scenario(tmp_path / "c", "gamma").with_name("metar.dat").unlink()
    async with running(tmp_path) as server:
        assert [each["id"] for each in await server.get("/v1/scenarios")] == ["alpha", "beta/2 {x}"]
        assert "metar.dat" in server.server.warnings[0]
        assert (await server.get())["scenario"] == "alpha"
        assert (await server.request("POST", "/v1/sessions", {}))[0] == 422
        session = (await server.post("/v1/sessions", scenario="beta/2 {x}"))["session"]
        record = (
            await (await server.stream("products=METAR&encoding=notify", session)).until(type="record")
        )[-1]
        assert await server.get(record["url"]) == b"step 0"


async def test_two_scenarios_with_one_id_are_refused(tmp_path):
    small_scenario(tmp_path / "a")
    small_scenario(tmp_path / "b")
    with pytest.raises(FormatError, match="SCENARIO_ID test too"):
        async with running(tmp_path):
            pass
