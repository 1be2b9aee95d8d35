"""Fly a Cessna north through a server's weather, in a lockstep session of its own, and print its track."""

import argparse
import math
import os
import tempfile

import jsbsim

from thor_client import Client, Control
from thor_client.adapters.jsbsim import JSBSimWeather

HEADING = 0
KNOTS = 100
REPORT_SECONDS = 30


def take_off(lat: float, lon: float, feet: float, output: str) -> jsbsim.FGFDMExec:
    """An aircraft trimmed in level flight, its autopilot holding heading and altitude."""
    jsbsim.FGJSBBase().debug_lvl = 0
    fdm = jsbsim.FGFDMExec(None)
    fdm.set_output_path(output)  # the model writes a log of its own
    fdm.load_model("c172x")
    fdm.disable_output()
    start = {
        "lat-geod-deg": lat,
        "long-gc-deg": lon,
        "h-sl-ft": feet,
        "psi-true-deg": HEADING,
        "vt-kts": KNOTS,
    }
    for name, value in start.items():
        fdm[f"ic/{name}"] = value
    fdm.run_ic()
    fdm["propulsion/set-running"] = -1
    fdm["fcs/mixture-cmd-norm"] = 0.87
    try:
        fdm.do_trim(1)
    except jsbsim.TrimFailureError:
        raise SystemExit(f"This aircraft cannot hold {KNOTS} knots at {feet:,.0f} feet.") from None
    fdm["ap/heading_setpoint"], fdm["ap/heading_hold"] = HEADING, 1
    fdm["ap/altitude_setpoint"], fdm["ap/altitude_hold"] = feet, 1
    return fdm


def fly(client: Client, fdm: jsbsim.FGFDMExec, seconds: float) -> None:
    weather = JSBSimWeather(client, fdm)
    print("seconds,lat,lon,feet,kelvin,air_east,air_north")
    step = fdm.get_delta_t()
    air_east = air_north = 0.0  # metres flown through the air; the rest of the track is drift
    for frame in range(1, round(seconds / step) + 1):
        weather.run()
        metres = fdm["velocities/vt-fps"] * 0.3048 * step
        bearing = fdm["attitude/psi-rad"] + fdm["aero/beta-rad"]
        air_east += metres * math.sin(bearing)
        air_north += metres * math.cos(bearing)
        if frame % round(REPORT_SECONDS / step) == 0:
            place = (fdm[f"position/{name}"] for name in ("lat-geod-deg", "long-gc-deg", "h-sl-ft"))
            print(
                round(fdm.get_sim_time()), *place, fdm["atmosphere/T-R"] / 1.8, air_east, air_north, sep=","
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url", nargs="?", default="http://127.0.0.1:8750")
    parser.add_argument("--scenario", help="its id, if the server has several")
    parser.add_argument("--lat", type=float, default=32.0)
    parser.add_argument("--lon", type=float, default=-97.0)
    parser.add_argument("--feet", type=float, default=4_000)
    parser.add_argument("--seconds", type=float, default=300)
    given = parser.parse_args()
    options = {"session": f"jsbsim-{os.getpid()}", "token": os.environ.get("THOR_OPERATOR_TOKEN")}
    with Control(given.url, **options) as control, tempfile.TemporaryDirectory() as output:
        control.create_session(given.scenario, lockstep=True)
        try:
            with Client(given.url, participant="cessna", products=[], **options) as client:
                fly(client, take_off(given.lat, given.lon, given.feet, output), given.seconds)
        finally:
            control.delete_session()


if __name__ == "__main__":
    main()
