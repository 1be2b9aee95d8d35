import json
import mmap
import os
import subprocess
import sys
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.formats.thor import handmade as hand
from thor_formats import FileChangedError, FormatError, NotFoundError, Region, Scenario, check_scenario
from thor_formats.thor.as_json import encode_json
from thor_formats.thor.mapped import MappedFile


def test_regions_have_their_values_vertices_and_text(scenario):
    storm, nothing, _ = (record.decode() for record in scenario["NEXRAD"])
    assert [(each.value, each.altitude, each.vertices.tolist(), each.text) for each in storm] == [
        (3, 1500.5, [[30.0, -97.0], [31.5, -97.25], [30.5, -95.5]], "cell"),
        (-7, 0.0, [[29.0, -96.0]], ""),
        (2, 24000.0, [], "outlook"),
    ]
    assert nothing == []


def test_text_and_custom_records_are_as_written(scenario):
    assert scenario["METAR"].record(1).decode() == hand.REPORT.decode() + "\r\n"
    assert [bytes(record.decode()) for record in scenario["VIEW"]] == [b"\x89\xff\x00\xfe\x07", b""]


def test_a_grid_is_row_count_by_row_size(scenario):
    (record,) = scenario["WINDS_GRID"]
    assert record.step is None
    assert record.decode().lat.tolist() == [[30.0, 30.1, 30.2], [31.0, 31.1, 31.2]]
    assert record.decode().lon[1, 2] == -97.1


def test_wind_is_pairs_and_each_record_has_its_own_level_count(scenario):
    first, second = (record.decode() for record in scenario["WINDS_ACTUAL"])
    assert (first.altitudes.tolist(), second.altitudes.tolist()) == ([1000, 5000], [1000])
    assert first.values.shape == (2, 2, 3, 2)
    assert first.values[1, 1, 0].tolist() == [106, 107]
    info = scenario["WINDS_ACTUAL"].info
    assert (info.grid, info.value_type, info.units, info.stream) == ("WINDS_GRID", "wind", "m/s", "actual")


def test_temperature_uses_the_only_grid_and_keeps_nan(scenario):
    values = scenario["TEMPERATURE"][0].decode().values
    np.testing.assert_array_equal(values, [[[280, 281, np.nan], [283, 290.5, 285]]])


def test_payloads_are_little_endian_whatever_the_file(scenario, order):
    for name, pairs in hand.every_payload("<").items():
        assert [(record.step, bytes(record.payload)) for record in scenario[name]] == pairs
        assert [record.read() for record in scenario[name]] == [payload for _, payload in pairs]
        assert scenario[name].big_endian == (order == ">")
    assert scenario["WINDS_GRID"][0].read() == hand.grid("<")


def test_headers_that_read_alike_in_both_orders_are_settled_by_the_content(tmp_path, order):
    payload = hand.regions(hand.region(5, text=b"x" * (0x010100 - 72), order=order), order=order)
    data = hand.records((0, payload), order=order)
    assert data[:8] == b"\0\0\0\0\0\1\1\0"
    with Scenario.open(hand.save(tmp_path, hand.product("A", "REGION"), a=data)) as scenario:
        assert scenario["A"][0].decode()[0].value == 5


@pytest.mark.parametrize(
    ("written", "read"), [(b"5\xc2\xb0C", "5°C"), (b"5\xb0C", "5°C"), (b"ok\0\0\0", "ok"), (b"", "")]
)
def test_text_is_utf8_or_windows_1252_less_its_padding(tmp_path, written, read):
    products = hand.product("A", "TEXT"), hand.product("B", "REGION")
    b = hand.records((0, hand.regions(hand.region(text=written))))
    with Scenario.open(hand.save(tmp_path, *products, a=hand.records((0, written)), b=b)) as scenario:
        assert scenario["A"][0].decode() == scenario["B"][0].decode()[0].text == read


@pytest.mark.parametrize(("declared", "found"), [("REGION", "text"), ("TEXT", "region")])
def test_the_file_decides_what_metar_is(tmp_path, order, declared, found):
    report = hand.regions(hand.region(0, 0, [(30, -97)], hand.REPORT, order), order=order)
    data = hand.records((0, b"\x01\r\r\n" + hand.REPORT if found == "text" else report), order=order)
    with Scenario.open(hand.save(tmp_path, hand.product("METAR", declared), metar=data)) as scenario:
        assert scenario["METAR"].info.type == found
        (warning,) = scenario.warnings
        assert f"declared {declared} but holds {found.upper()}" in warning


@pytest.mark.parametrize(
    ("time", "step"), [(-1, None), (0, 0), (0.099999999, 0), (0.1, 1), (0.3, 1), (0.4, 4), (1e6, 4)]
)
def test_a_record_is_in_force_until_the_next(scenario, time, step):
    record = scenario["NEXRAD"].in_force(time)
    assert (record and record.step) == step


def test_the_duration_is_the_end_of_the_last_step(scenario):
    assert scenario.duration == 240
    assert scenario.utc_at(90) == datetime(2020, 3, 1, 12, 1, 30, tzinfo=UTC)


def test_products_are_found_in_any_case_and_by_pattern(scenario):
    assert [each.name for each in scenario.select(["winds_*", " Nexrad"])] == [
        "NEXRAD",
        "WINDS_ACTUAL",
        "WINDS_GRID",
    ]
    with pytest.raises(NotFoundError, match="Did you mean NEXRAD"):
        scenario["nexrd"]
    with pytest.raises(NotFoundError, match="no step 2"):
        scenario["nexrad"].record(2)


def test_a_grid_is_chosen_by_name_then_by_stem(tmp_path):
    products = [hand.product(name, "GRID", None, "grid.dat") for name in ("A_GRID", "B_GRID")]
    products += [
        hand.product("B_FORECAST", "GRID", path="one.dat"),
        hand.product("B", "GRID", path="two.dat", more="<GRID>a_grid</GRID>"),
    ]
    one, two = (hand.records((0, hand.level(0, range(count)))) for count in (6, 12))
    with Scenario.open(hand.save(tmp_path, *products, grid=hand.grid(), one=one, two=two)) as scenario:
        found = [(scenario[name].info.grid, scenario[name].info.value_type) for name in ("B_FORECAST", "B")]
    assert found == [("B_GRID", "scalar"), ("A_GRID", "wind")]


def test_a_legend_gives_labels(tmp_path):
    entry = hand.product("A", "CUSTOM", more="<LEGEND>dBZ; 1=light rain ;\n -2 = a=b</LEGEND>")
    with Scenario.open(hand.save(tmp_path, entry, a=hand.records((0, b"")))) as scenario:
        assert scenario["A"].info.labels == {1: "light rain", -2: "a=b"}


def test_the_digest_follows_the_weather_and_not_the_byte_order(tmp_path):
    digests = []
    for name, order, replaced in [
        ("a", "<", {}),
        ("b", ">", {}),
        ("c", "<", {"view": hand.records((0, b"x"))}),
    ]:
        with Scenario.open(hand.save_every_type(tmp_path / name, order, **replaced)) as scenario:
            digests.append(scenario.digest)
    assert digests[0] == digests[1] != digests[2]


def test_json_has_longitude_first_closed_rings_and_null_for_missing(scenario):
    def document(name):
        return json.loads(encode_json(scenario[name].info, scenario[name][0].decode()))

    assert [feature["geometry"] for feature in document("NEXRAD")["features"]] == [
        {"type": "Polygon", "coordinates": [[[-97, 30], [-97.25, 31.5], [-95.5, 30.5], [-97, 30]]]},
        {"type": "Point", "coordinates": [-96, 29]},
        None,
    ]
    assert document("TEMPERATURE") == {"altitudes": [0], "values": [[[280, 281, None], [283, 290.5, 285]]]}
    assert document("WINDS_ACTUAL")["v"][1] == [[101, 103, 105], [107, 109, 111]]
    assert document("WINDS_GRID")["lon"][1] == [-99.1, -98.1, -97.1]
    assert document("VIEW") == {"content_type": "image/x-trial", "base64": "if8A/gc="}


def test_arrays_are_read_only_views_of_the_mapping_that_outlive_the_scenario(tmp_path):
    with Scenario.open(hand.save_every_type(tmp_path)) as scenario:
        arrays = {
            "NEXRAD": scenario["NEXRAD"][0].decode()[0].vertices,
            "WINDS_GRID": scenario["WINDS_GRID"][0].decode().lat,
            "WINDS_ACTUAL": scenario["WINDS_ACTUAL"][0].decode().values,
        }
        for name, array in arrays.items():
            mapping = scenario[name][0].payload.obj
            assert isinstance(mapping, mmap.mmap)
            assert np.shares_memory(array, np.frombuffer(mapping, "u1"))
            assert not array.flags.writeable
    assert arrays["NEXRAD"][1].tolist() == [31.5, -97.25]


def test_opening_reads_headers_only(tmp_path, monkeypatch):
    payload = hand.regions(hand.region(text=b"x" * 100_000))
    path = hand.save(tmp_path, hand.product("A", "REGION"), a=hand.records(*enumerate([payload] * 10)))
    sizes, read = [], MappedFile.read
    monkeypatch.setattr(MappedFile, "read", lambda file, at, size: sizes.append(size) or read(file, at, size))
    monkeypatch.delattr(MappedFile, "view")
    with Scenario.open(path) as scenario:
        assert len(scenario["A"]) == 10
    assert 80 <= sum(sizes) < 1000


def test_a_file_cut_or_overwritten_in_use_is_an_error_and_one_renamed_over_is_not(tmp_path):
    with Scenario.open(hand.save_every_type(tmp_path)) as scenario:
        os.truncate(tmp_path / "nexrad.dat", 10)
        os.utime(tmp_path / "view.dat", (1, 1))
        (tmp_path / "new").write_bytes(b"other")
        (tmp_path / "new").replace(tmp_path / "metar.dat")
        for copy in (True, False):
            with pytest.raises(FileChangedError, match=r"nexrad\.dat.*cut short"):
                scenario["NEXRAD"][2].decode(copy=copy)
            with pytest.raises(FileChangedError, match="overwritten"):
                scenario["VIEW"][0].decode(copy=copy)
        assert scenario["METAR"][0].decode().startswith("KAAA")
        assert not scenario["METAR"].is_at_path()


def test_a_folder_opens_if_it_holds_one_descriptor(tmp_path):
    with pytest.raises(FormatError, match="no scenario descriptor"):
        Scenario.open(tmp_path)
    path = hand.save_every_type(tmp_path).rename(tmp_path / "Storm.SDF")
    (tmp_path / "notes.xml").write_text("<notes><SCENARIO_DESCRIPTION/></notes>")
    assert check_scenario(tmp_path).ok
    (tmp_path / "copy.xml").write_bytes(path.read_bytes())
    with pytest.raises(FormatError, match=r"several.*Storm\.SDF"):
        Scenario.open(tmp_path)


def test_a_region_refuses_two_vertices():
    with pytest.raises(FormatError, match="0, 1, or 3 or more"):
        Region(1, 0, hand.TRIANGLE[:2])


def test_reading_a_scenario_loads_no_server_or_event_loop(tmp_path):
    program = (
        "import sys, thor_formats; thor_formats.Scenario.open(sys.argv[1])['NEXRAD'][0].decode();"
        "print(*{name.partition('.')[0] for name in sys.modules})"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", program, hand.save_every_type(tmp_path)], text=True
    )
    loaded = set(output.split())
    assert "thor_formats" in loaded
    assert not loaded & {"aiohttp", "asyncio", "uvloop", "ssl", "filelock", "thor_server", "matplotlib"}
