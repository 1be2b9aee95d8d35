"""WDSS-II, profilers and FCM-S2. Their own readers are tested elsewhere; this is what becomes of them."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tests.scenarios.fields.packing import only, saved
from thor_formats import FormatError, fcm, wdss2
from thor_formats.files import read_file
from thor_scenarios.fields import Hints, Level, Quantity, expand, load, recognise, scan, select

TIME = datetime(2020, 1, 2, 3, tzinfo=UTC)
SIX = np.arange(6.0).reshape(2, 3)
PLACE = {"time": TIME, "origin": wdss2.Location(41.5, 259.5, 3048), "lat_spacing": 1, "lon_spacing": 1}


def sweep(name="Reflectivity", lat=35, minutes=0):
    return wdss2.RadialSet(
        name=name,
        time=TIME + timedelta(minutes=minutes),
        origin=wdss2.Location(lat, -97),
        units="dBZ",
        values=np.where(SIX > 0, SIX, np.nan),
        elevation=0.5,
        azimuths=np.array([0, 1]),
        gate_widths_m=np.array(1000),
    )


def test_a_wind_field_is_a_wind_at_its_height(tmp_path):
    wdss2.write(wdss2.WindField(name="Motion", u=SIX, v=-SIX, units="knots", **PLACE), tmp_path / "a.gz")
    wind = only(tmp_path / "a.gz", Quantity.WIND)
    assert (wind.level.altitude_ft, wind.lat.tolist(), wind.lon.tolist()) == (
        10_000,
        [41, 40],
        [-100, -99, -98],
    )
    assert (wind.u[1, 2], wind.v[1, 2]) == pytest.approx((2.572, -2.572), abs=1e-3)


def test_a_grid_of_any_product_is_found_by_name(tmp_path):
    wdss2.write(wdss2.LatLonGrid(name="EchoTop_18", values=SIX, units="km", **PLACE), tmp_path / "a")
    found = only(tmp_path / "a", name="echotop_18")
    assert (found.ref.quantity, found.ref.units, found.values.tolist()) == (None, "km", SIX.tolist())


def test_an_index_gives_each_radar_its_best_reflectivity_and_tells_what_is_missing(tmp_path):
    products = [sweep(), sweep("ReflectivityQC"), sweep("Corrected", lat=36), sweep(minutes=5)]
    index = wdss2.write_archive(products, tmp_path)
    (lost,) = tmp_path.rglob("*-030500*")
    lost.unlink()
    assert recognise(read_file(index))
    assert expand(index) == expand(tmp_path)
    assert (len(expand(index).files), expand(index).missing) == (3, [lost])
    fields = list(load(select(scan(index), Quantity.REFLECTIVITY)))
    assert [(f.ref.name, f.ref.site) for f in fields] == [
        ("ReflectivityQC", "35.000,-97.000"),
        ("Corrected", "36.000,-97.000"),
    ]
    assert (fields[0].level, fields[0].lat.shape, np.isnan(fields[0].values[0, 0])) == (
        Level("sweep", 0.5),
        (2, 3),
        True,
    )


def record(minute, pulse_ns, winds):
    """A consensus record of west winds, by kilometres above a site at 100 m."""
    rows = [f"{km} {speed} {270 if speed < 999 else speed} 0 0 0 4 4 4 9 9 9" for km, speed in winds.items()]
    head = [
        "TST",
        "WINDS rev 4.1",
        "40.00 -100.00 100",
        f"20 01 02 03 {minute:02} 00 0",
        f"15 3 {len(rows)}",
        "02:04 (2.0) 02:04 (2.0) 02:04 (2.0)",
        f"100 100 40 40 {pulse_ns} {pulse_ns} 60 60",
        f"20.0 20.0 0 3000 3000 {len(rows)} {len(rows)} 700 700",
        "0 90.0 0 75.0 90 75.0",
        "HT SPD DIR RAD RAD RAD CNT CNT CNT SNR SNR SNR",
    ]
    return "\n".join([*head, *rows, "$", ""]).encode()


LOW, HIGH = {0.1: 1, 0.2: 2, 0.3: 999999, 0.4: 4}, {0.2: 10, 0.4: 20, 0.6: 30, 0.8: 999999}


@pytest.mark.parametrize("records", [[(0, 700, LOW), (0, 2800, HIGH)], [(0, 2800, HIGH), (5, 700, LOW)]])
def test_the_fine_mode_of_a_profiler_wins_and_the_coarse_one_fills_and_extends_it(tmp_path, records):
    ref = select(scan(saved(tmp_path, b"".join(record(*each) for each in records))), Quantity.WIND)[-1]
    fields = list(load([ref]))
    assert [round(level.altitude_ft * 0.3048) for level in ref.levels] == [200, 300, 400, 500, 700, 900]
    assert tuple(field.level for field in fields) == ref.levels
    np.testing.assert_allclose([field.u[0, 0] for field in fields], [1, 2, 15, 4, 30, np.nan], atol=1e-5)
    assert (ref.site, fields[0].lat.tolist(), fields[0].lon.tolist()) == ("TST", [40], [-100])


def test_a_mode_that_has_stopped_is_not_carried_on(tmp_path):
    refs = select(scan(saved(tmp_path, record(0, 2800, HIGH) + record(30, 700, LOW))), Quantity.WIND)
    assert [len(ref.levels) for ref in refs] == [4, 4]


def fcm_product(heading=None, units_code=0, value=None):
    """A polar grid that hangs from 105 W, or with no value a product with no grid."""
    moment = fcm.Moment(1, 2, 3, 0)
    definition = fcm.GridDefinition(
        units_code=units_code,
        columns=4,
        rows=3,
        valid=moment,
        pole=fcm.Point(-20, 60),
        pole_to_equator=120,
        vertical_lon=-105,
    )
    grid = [] if value is None else fcm.pack_grid(definition, np.full((3, 4), value))
    blocks = [fcm.ProductIdentification(b"KWBC", "U", 1, "MADEUP", 2020, moment), *grid, fcm.EndOfProduct()]
    return fcm.encode(
        fcm.Product(blocks, fcm.Envelope.wmo(f"{heading} KWBC 020300") if heading else fcm.Envelope())
    )


def test_fcm_winds_take_their_names_and_level_from_the_heading_and_are_turned(tmp_path):
    path = saved(tmp_path, fcm_product("HUXA50", 4, 10) + fcm_product("HVXA50", 4, 0))
    wind = only(path, Quantity.WIND)
    assert (wind.ref.time, wind.level) == (TIME, Level("pressure", 500))
    angle = np.radians(wind.lon + 105)
    assert np.abs(angle).min() > 0.2
    np.testing.assert_allclose([wind.u, wind.v], [10 * np.cos(angle), -10 * np.sin(angle)], atol=0.01)
    assert only(path, Quantity.WIND, hints=Hints(grid_relative=False)).u[0, 0] == 10


def test_an_fcm_grid_with_no_heading_is_named_by_its_product_and_placed_by_the_hint(tmp_path):
    path = saved(tmp_path, fcm_product(None, 2, -20))
    found = only(path, Quantity.TEMPERATURE, "madeup", hints=Hints(altitude_ft=18_000))
    assert (found.level.altitude_ft, found.values[0, 0]) == pytest.approx((18_000, 253.15))


def test_what_holds_no_field_is_not_recognised_and_is_refused_by_name(tmp_path):
    for data in (fcm_product(), b"METAR KXYZ 020300Z 00000KT"):
        assert not recognise(data)
        with pytest.raises(FormatError, match="download: it holds no field"):
            scan(saved(tmp_path, data))
