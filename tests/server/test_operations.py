"""Logs, metrics, the environment, and the API held against its own schema."""

import contextlib
import json
import logging
import os
import re
import subprocess
import sys
from dataclasses import fields
from datetime import datetime
from pathlib import Path

import pytest
from click.testing import CliRunner

import thor_server
from tests.server.rough import STREAM, UPGRADE, Peer, linux_only, metric, wait_for
from tests.support import Daemon, bulky_product, clean_environment, make_scenario, running
from thor_cli import serve
from thor_server import Settings, logs

MANUAL = (Path(__file__).parents[2] / "docs" / "operations.md").read_text()
SECRETS = {"THOR_OPERATOR_TOKEN": 'hush"op\\+/1', "THOR_VIEWER_TOKEN": "hush-view"}


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_logs_are_one_line_an_event_and_hold_no_token(small, log_format):
    operator = {"Authorization": f"Bearer {SECRETS['THOR_OPERATOR_TOKEN']}"}
    env = SECRETS | {"THOR_LOG_FORMAT": log_format, "THOR_LOG_LEVEL": "debug"}
    with Daemon("serve", small, "--paused", env=env) as daemon:
        banner = len(daemon.output)
        daemon.request("POST", "seek", {"time": 30}, operator)
        daemon.request("POST", "/v1/sessions", {"id": "hush-view"}, operator)
        daemon.request("GET", "/nowhere?token=hush-view")
        daemon.request("GET", "?token=hush-wrong")
        for name in ("hush-view", "hush%22op%5C%2B%2F1", "a%E2%80%A8forged%C2%9B"):
            with Peer(daemon.port, f"{STREAM}?token=hush-view&name={name}", UPGRADE) as peer:
                peer.until("state")
        with Peer(daemon.port) as peer:
            peer.socket.sendall(b"GET /?token=hush-wrong HTTP/1.1\r\nAuthorization : hush-view\r\n\r\n")
            assert b" 400 " in peer.through(b"\r\n")
        wait_for(lambda: daemon.output.count(" left") == 3)
        assert "hush" not in daemon.output
        lines = daemon.output[banner:].splitlines()
    assert len(lines) == 8
    if log_format == "text":
        assert all(
            re.match(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ (info|debug): Session ", line) for line in lines
        )
        return
    first, *_ = entries = [json.loads(line) for line in lines]
    assert all(datetime.fromisoformat(entry["time"]).tzinfo and entry["message"] for entry in entries)
    assert {"level": "info", "session": "default", "command": "seek", "revision": 1}.items() <= first.items()


@pytest.fixture
def piped_log(monkeypatch):
    """Logging set up as the daemon does it, into a pipe; gives a function that empties the pipe."""
    reader, writer = os.pipe()
    os.set_blocking(reader, False)
    monkeypatch.setattr(logging.root, "handlers", [])
    level = logging.getLogger("thor").level
    with os.fdopen(reader, "rb") as source, os.fdopen(writer, "w") as sink:
        with contextlib.redirect_stderr(sink):
            logs.configure_logging("info", as_json=True, secrets=["hush"])
        yield lambda: [json.loads(line) for line in source.read().splitlines()]
    logging.captureWarnings(False)
    logging.getLogger("thor").setLevel(level)


@linux_only
def test_a_log_that_nobody_reads_loses_lines_and_says_so_but_holds_nothing_up(piped_log):
    log = logging.getLogger("thor")
    for _ in range(2000):
        log.info("x" * 1000)
    kept = len(piped_log())
    log.error("failed", exc_info=ValueError("with hush\nin it"))
    notice, failure = piped_log()
    assert notice["message"].startswith(f"{2000 - kept:,} log lines were lost")
    assert failure["exception"] == "ValueError: with [token]\nin it"


def test_every_serve_flag_can_come_from_the_environment_and_is_in_the_manual(monkeypatch):
    calls = []
    monkeypatch.setattr(Settings, "__post_init__", lambda _: None)  # some flags rule others out
    monkeypatch.setattr(thor_server, "serve", lambda *arguments, **_: calls.append(arguments))
    monkeypatch.setattr(
        serve, "configure_logging", lambda level, as_json, **_: calls.append((level, as_json))
    )
    flags, env = [], dict.fromkeys(name for name in os.environ if name.startswith("THOR_")) | SECRETS
    blank = env.copy()
    for option in serve.serve.params[1:]:
        value = "1" if option.is_flag else getattr(option.type, "choices", ["3"])[-1]
        flags += option.opts[:1] if option.is_flag else [option.opts[0], value]
        variable = "THOR_" + option.opts[0].removeprefix("--").replace("-", "_").upper()
        env[variable] = value
        assert f"| `{option.opts[0]}" in MANUAL
        assert f"`{variable}`" in MANUAL
    assert CliRunner().invoke(serve.serve, ["wx", *flags], env=blank).exit_code == 0
    assert CliRunner().invoke(serve.serve, [], env=env | {"THOR_SCENARIOS": "wx"}).exit_code == 0
    assert calls[:2] == calls[2:]
    assert calls[0] == ("error", True)
    unset = [each.name for each in fields(Settings) if getattr(calls[1][1], each.name) == each.default]
    assert unset == []


@pytest.mark.parametrize("arguments", [[""], ["scenario.xml", "--state-dir", ""]])
def test_an_empty_path_is_not_taken_for_the_current_folder(small, monkeypatch, arguments):
    monkeypatch.chdir(small.parent)
    monkeypatch.setattr(thor_server, "serve", lambda *_, **__: pytest.fail("it started"))
    result = CliRunner().invoke(serve.serve, arguments)
    assert result.exit_code == 2
    assert "it is empty" in result.output


def test_log_settings_may_be_in_capitals(small):
    with Daemon("serve", small, env={"THOR_LOG_LEVEL": "INFO", "THOR_LOG_FORMAT": "JSON"}) as daemon:
        daemon.request("POST", "pause")
        assert json.loads(daemon.output.splitlines()[-1])["command"] == "pause"


async def test_start_up_prints_the_urls_of_the_default_session_among_others(small, tmp_path):
    async with running(small, state_dir=tmp_path / "state") as server:
        await server.post("/v1/sessions", id="alpha")
    with Daemon("serve", small, "--state-dir", tmp_path / "state") as daemon:
        assert re.findall(r"/v1/sessions/(\w+)", daemon.output) == ["default", "default"]


async def test_every_metric_is_in_the_manual(paused):
    names = re.findall(r"^# TYPE (thor_\w+)", (await paused.get("/metrics")).decode(), re.MULTILINE)
    assert len(names) >= 8
    assert [name for name in names if f"`{name}" not in MANUAL and not name.endswith("_created")] == []


async def test_metrics_count_the_bytes_sent_and_the_steps_that_a_slow_client_skips(tmp_path):
    size = 2 << 20
    async with running(make_scenario(tmp_path, {"X": bulky_product(1, 10, size)})) as server:
        stream = await server.stream(max_queue=1)
        stream.socket.transport.pause_reading()
        for _ in range(10):
            await server.get()
            server.time.advance(1)
        stream.socket.transport.resume_reading()
        records = [each for each in await stream.until(step=9) if each["type"] == "record"]
        text = (await server.get("/metrics")).decode()
    values = {name: float(value) for name, value in re.findall(r"^(thor_\w+) (\S+)$", text, re.MULTILINE)}
    assert (
        values["thor_steps_skipped_total"]
        == sum(each["skipped"] for each in records)
        == 10 - len(records)
        > 0
    )
    assert 0 < values["thor_bytes_sent_total"] - len(records) * size < 10_000


# Real names for most of a run, or nearly every request would end at a 404. Deleting goes elsewhere.
SCHEMATHESIS = """
[[operations]]
include-path-regex = "^/v1/(sessions|scenarios)/"
exclude-method = "DELETE"
parameters = { "path.session" = "default", "path.scenario" = "test", "path.product" = "NEXRAD" }

[[operations]]
include-method = "DELETE"
parameters = { "path.session" = "absent" }
"""


def test_schemathesis_finds_no_server_error(small, tmp_path):
    (tmp_path / "schemathesis.toml").write_text(SCHEMATHESIS)
    with Daemon("serve", small, "--paused") as daemon:
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{daemon.url}/openapi.json"]
        command += ["--checks=not_a_server_error,response_schema_conformance,content_type_conformance"]
        command += ["--phases=fuzzing", "--seed=7", "--max-examples=15", "--generation-database=none"]
        command += ["--suppress-health-check=all", "--no-color"]
        env = clean_environment(NO_PROXY="127.0.0.1")
        result = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=170)
        assert result.returncode == 0, result.stdout + result.stderr
        paths = daemon.request("GET", "/openapi.json")[1]["paths"]
        assert f"Tested: {sum(map(len, paths.values())) - 1}" in result.stdout  # all but the schema
        assert metric(daemon, 'thor_commands_total{command="rate"}') > 0
        assert "Traceback" not in daemon.output
