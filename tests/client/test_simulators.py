"""The examples and adapters, run against the real programs."""

import hashlib
import importlib.util
import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from tests.formats.sampling.handmade import pack_levels, steady_winds, stormy, write
from tests.support import PATIENCE, bulky_product, clean_environment, make_scenario, need_program
from thor_client import Control

EXAMPLES = Path(__file__).parents[2] / "examples"
METRES_PER_DEGREE = 111_195


def need_module(name):
    if importlib.util.find_spec(name) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")


def run(folder, *command, **environment):
    environment = clean_environment(HOME=str(folder), **environment)
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_jsbsim_aircraft_drifts_with_the_wind_and_flies_the_same_track_twice(serve, tmp_path):
    need_module("jsbsim")
    temperature = {"TEMPERATURE": ("GRID", 1_000, {0: pack_levels([(0, [300] * 4), (8_000, [284] * 4)])})}
    url = serve(write(tmp_path / "wind", steady_winds((0, 0), *[(12, -8)] * 4, delay=30) | temperature))
    command = [
        sys.executable,
        EXAMPLES / "jsbsim_flight.py",
        url,
        "--seconds",
        120,
        "--lat",
        32,
        "--lon",
        -97,
    ]
    with ThreadPoolExecutor() as pool:
        first, second = pool.map(lambda _: run(tmp_path, *command), range(2))
    assert first == second
    _, lat, lon, feet, kelvin, *through_air = map(float, first.splitlines()[-1].split(","))
    # A degree east and a degree north at 32 N, on the WGS 84 ellipsoid over which JSBSim flies.
    over_ground = np.array([(lon + 97) * 94_493, (lat - 32) * 110_887])
    # The wind rises evenly for 30 s and holds for 90, which is as much as 105 s of the whole wind.
    assert over_ground - through_air == pytest.approx([12 * 105, -8 * 105], rel=0.02)
    assert kelvin == pytest.approx(300 - feet / 500, abs=0.01)


BLUESKY_FLIGHTS = """
import json
import bluesky as bs

bs.init(mode="sim", detached=True, workdir=".")
flights = []
for _ in range(2):
    bs.sim.reset()
    bs.stack.stack("DT 0.5; CRE INSIDE B744 30 -100 0 FL100 250; CRE OUTSIDE B744 30 -120 0 FL100 250")
    bs.stack.stack("GETWIND 30 -100")
    while bs.sim.simt < 180:
        bs.sim.step()
    flights.append([each.tolist() for each in (bs.traf.lat, bs.traf.lon, bs.traf.tas, bs.traf.hdg)])
print(json.dumps([flights, list(map(float, bs.traf.wind.getdata(30.0, -100.0, 0.0)))]))
"""


def test_a_bluesky_aircraft_drifts_with_the_wind_and_a_reset_flies_the_same_track(serve, tmp_path):
    need_module("bluesky")
    url = serve(write(tmp_path / "wind", steady_winds((0, 0), (12, -8), (12, -8), (12, -8), delay=60)))
    (tmp_path / "plugins").mkdir()
    shutil.copy(EXAMPLES / "bluesky/thor.py", tmp_path / "plugins")
    defaults = Path(importlib.util.find_spec("bluesky").origin).with_name("resources") / "default.cfg"
    (tmp_path / "settings.cfg").write_text(defaults.read_text() + "\nenabled_plugins = ['thor']\n")
    with Control(url, session="run") as control:
        control.create_session(lockstep=True)
        printed = run(tmp_path, sys.executable, "-c", BLUESKY_FLIGHTS, THOR_URL=url, THOR_SESSION="run")
        assert control.status().time == 180
    (first, second), north_and_east = json.loads(printed.splitlines()[-1])
    assert first == second
    (inside, outside), lon, (airspeed, _), headings = first
    # BlueSky holds its track, north, by turning into the cross wind, which costs it some speed too.
    assert lon == pytest.approx([-100, -120])
    assert headings == pytest.approx([360 - np.degrees(np.arcsin(12 / airspeed)), 0], abs=0.01)
    share = np.minimum(np.arange(0.5, 180) / 60, 1)
    predicted = np.sum(np.sqrt(airspeed**2 - (12 * share) ** 2) - 8 * share - airspeed)
    assert (inside - outside) * METRES_PER_DEGREE == pytest.approx(predicted, rel=0.01)
    assert north_and_east == pytest.approx([-8, 12])


def run_while_playing(url, folder, *command):
    """Play a paused session to its end once the program has subscribed."""
    with ThreadPoolExecutor() as pool, Control(url) as control:
        printed = pool.submit(run, folder, *command)
        while not (control.clients() or printed.done()):
            time.sleep(0.02)
        control.step(1_000)
        return printed.result(PATIENCE).splitlines()


def test_the_node_subscriber_gets_every_payload_whole(serve, tmp_path):
    url = serve(make_scenario(tmp_path, {"BULK": bulky_product(10, 3, 1_200_000)}), paused=True)
    command = [need_program("node"), "--experimental-websocket", EXAMPLES / "subscriber.mjs", url]
    digests = [hashlib.sha256(bytes([step]) * 1_200_000).hexdigest() for step in range(3)]
    assert run_while_playing(url, tmp_path, *command) == [
        f"BULK step {step} at {10 * step} s: 1200000 bytes, SHA-256 {digests[step]}" for step in range(3)
    ]


def test_the_python_subscriber_prints_each_step(serve, tmp_path):
    url = serve(stormy(tmp_path), paused=True)
    lines = run_while_playing(url, tmp_path, sys.executable, EXAMPLES / "subscriber.py", url)
    assert lines[-1] == "step 2: 1 regions"
