"""Playback, sessions, clients, tokens and lost connections, in Chromium."""

from urllib.parse import quote, urlsplit

from playwright.async_api import expect

from tests.console.driving import LEVEL_5, in_browser_loop, make_weather, reaches
from tests.support import running, small_scenario

pytestmark = in_browser_loop


async def test_the_buttons_change_the_servers_state_and_another_console_agrees(console, server, visit):
    await console.press("Play")
    await reaches(server, status="playing")
    await console.press("Step")
    await reaches(server, status="paused", time=20)
    other = await visit(server.url)
    await other.press("Faster")
    await other.press("Loop")
    await reaches(server, rate=2, loop=True)
    await other.press("Step")
    for each in (console, other):
        await each.says("clock", "0:00:50 / 0:01:402020-05-01 12:00:50 UTC")
        await expect(each["rate"]).to_have_value("2")
        await expect(each["loop"]).to_have_attribute("aria-pressed", "true")
    await other.press("Previous update")
    await reaches(server, time=20)


async def test_the_keyboard_drives_playback(console, server):
    for key, status, wanted in [
        (".", "Paused", {"time": 20}),
        ("]", "Paused", {"rate": 2}),
        ("End", "Ended", {"time": 100}),
        ("Space", "Playing", {"time": 0}),
        ("Space", "Paused", {"status": "paused"}),
        ("Shift+ArrowRight", "Paused", {"time": 10}),
        ("l", "Paused", {"loop": True}),
        ("Home", "Paused", {"time": 0}),
    ]:
        await console.page.keyboard.press(key)
        await reaches(server, **wanted)
        await console.says("status", status)


async def test_dragging_the_timeline_seeks_once(console, server):
    await console.says("schedules", "NEXRAD, CAMERA50 s")
    track, mouse = await console["track"].bounding_box(), console.page.mouse
    await mouse.move(track["x"] + 10, track["y"] + 10)
    await mouse.down()
    await mouse.move(track["x"] + 0.755 * track["width"], track["y"] - 50, steps=4)
    await console.says("target", "0:01:15 · 12:01:15 UTC")
    await mouse.up()
    await console.says("time", "0:01:15")
    await reaches(server, epoch=1)


async def test_a_refusal_is_shown_in_words_and_changes_nothing(console, server):
    await console["rate"].fill("-3")
    await console["rate"].press("Enter")
    await console.says("notices", "rate: Input should be greater than 0")
    await expect(console["rate"]).to_have_value("1")
    await console["rate"].fill("7.5")
    await console["rate"].press("Enter")
    await reaches(server, rate=7.5)


async def test_an_exact_time_can_be_typed(console, server):
    for typed, outcome in [("1:30", "is not a time"), ("101", "outside the scenario")]:
        await console["go-to"].click()
        await console["go-time"].fill(typed)
        await console["go-time"].press("Enter")
        await console.says("go-fault", outcome)
        await console.page.keyboard.press("Escape")
    for typed, time in [("0:01:02.5", 62.5), ("2020-05-01 12:01 UTC", 60)]:
        await console["go-to"].click()
        await console["go-time"].fill(typed)
        await console["go-time"].press("Enter")
        await reaches(server, time=time)


async def test_a_full_server_says_why_it_refuses(tmp_path, visit):
    async with running(make_weather(tmp_path), paused=True, max_clients=1) as server:
        simulator = await server.stream("products=")
        console = await visit(server.url)
        await console.says("banner", "This server allows 1 client")
        await simulator.socket.close()
        await console.ready()


async def test_sessions_are_made_switched_and_deleted(tmp_path, visit):
    make_weather(tmp_path / "a")
    small_scenario(tmp_path / "b", "other")
    async with running(tmp_path, paused=True) as server:
        await server.post("/v1/sessions", id="first", scenario="test", paused=True)
        console = await visit(server.url + "/?session=first")
        await console.ready()
        await console.press("New…")
        await console["create-scenario"].select_option("other")
        await console["create-name"].fill("first")
        await console.press("Create")
        await console.says("create-fault", "first")
        await console["create-name"].fill("second")
        await console.press("Create")
        await reaches(server, "second", scenario="other", status="paused")
        await console.says("layers", "LATE")
        await console["session"].select_option("first")
        await console.ready()
        await console.press("Delete…")
        await console.press("Delete")
        await console.says("notices", "first")
        await expect(console["session"]).not_to_contain_text("first")
        for state in await server.get("/v1/sessions"):
            assert state["session"] != "first"
            await server.request("DELETE", f"/v1/sessions/{state['session']}")
        await console.says("banner", "There are no sessions")
        await expect(console["new-session"]).to_be_enabled()


async def test_clients_are_listed_with_their_names_as_text(console, server):
    await server.stream(f"name={quote('<b>sim 1</b>')}&products=NEXRAD,METAR&delivery=all")
    await console["show-clients"].click()
    cells = console["client-rows"].locator("tr").first.locator("td:not(:nth-child(5))")
    await expect(cells).to_have_text(["<b>sim 1</b>", "127.0.0.1", "NEXRAD, METAR", "all, raw", "0 s", "0"])
    await console.says("client-count", "2")


async def test_a_crowd_of_clients_is_paged(console, server):
    for number in range(201):
        await server.stream(f"name=sim-{number}&products=")
    await console["show-clients"].click()
    await expect(console["client-rows"].locator("tr")).to_have_count(200)
    await console["clients-on"].click()
    await expect(console["client-rows"].locator("td:first-child")).to_have_text(["sim-199", "sim-200"])
    await console.says("client-count", "202")


async def test_a_lockstep_session_says_whom_it_waits_for(server, visit):
    await server.post("/v1/sessions", id="joint", lockstep=True)
    await server.stream("participant=tower&products=", session="joint")
    console = await visit(server.url + "/?session=joint")
    await console.says("status", "waiting for tower")


async def test_a_lost_connection_is_shown_and_mends_itself(tmp_path, visit):
    scenario = make_weather(tmp_path)
    async with running(scenario, paused=True) as server:
        console = await visit(server.url)
        await console.ready()
        await console.layer("CAMERA").check()
    await console.says("banner", "Connection lost")
    await expect(console["play"]).to_be_disabled()
    async with running(scenario, paused=True, port=urlsplit(server.url).port) as server:
        await server.post("seek", time=60)
        await console.shows(32.3, -96.7, LEVEL_5)
        await expect(console["banner"]).to_be_hidden()
        await expect(console["play"]).to_be_enabled()
        await expect(console.page.get_by_role("img", name="CAMERA")).to_have_js_property("naturalWidth", 6)


async def test_a_stream_that_dies_without_closing_is_replaced(server, visit):
    async def prepare(page):
        await page.clock.install()
        await page.add_init_script("""WebSocket = class extends WebSocket {
            constructor(url) { super(url); window.socket = this; }
        }""")

    console = await visit(server.url, prepare)
    await console.ready()
    await console.page.evaluate("socket.onmessage = null")
    await server.post("seek", time=60)
    await console.page.clock.fast_forward(11_000)
    await console.says("time", "0:01:00")


async def test_a_token_is_asked_for_and_a_viewer_cannot_control(tmp_path, visit):
    async with running(
        make_weather(tmp_path), paused=True, operator_token="o&p", viewer_token="look"
    ) as server:
        console = await visit(server.url)
        await console["token"].fill("wrong")
        await console["token"].press("Enter")
        await console.says("token-fault", "not one of this server's")
        await console["token"].fill("look")
        await console["token"].press("Enter")
        await console.ready()
        for name in ("play", "step", "rate", "loop", "track", "new-session", "delete-session"):
            await expect(console[name]).to_be_disabled()
        await console["sign-in"].click()
        await console["token"].fill("o&p")
        await console["token"].press("Enter")
        await expect(console["play"]).to_be_enabled()
        await console.page.reload()
        await console.press("Play")
        await console.says("status", "Playing")
        assert urlsplit(console.page.url).query == "session=default"
