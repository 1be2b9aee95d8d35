"""The specification's example descriptor, with product files of real weather."""

import hashlib
import json
import shutil

import pytest

from tests.bigendian import copy_big_endian
from thor_formats import Scenario, check_scenario, encode_payload

METAR_AS_TEXT = "METAR as Text (not in the descriptor)"


@pytest.fixture(scope="module", params=["little", "little-text", "big", "big-text"])
def example(request, real_data, tmp_path_factory):
    """The open scenario, and what is expected of each product."""
    source, folder = real_data / "appendix-a", tmp_path_factory.mktemp("example")
    if "big" in request.param:
        copy_big_endian(source, folder)
    else:
        for path in source.iterdir():
            shutil.copyfile(path, folder / path.name)
    expected = json.loads((source / "expected.json").read_text())
    as_text = expected.pop(METAR_AS_TEXT)
    if "text" in request.param:
        (folder / "METAR_text.dat").replace(folder / "METAR.dat")
        expected["METAR"] = as_text
    with Scenario.open(folder / "scenario.xml") as scenario:
        assert len(scenario.warnings) == ("text" in request.param)
        yield scenario, expected


def pairs(example, key):
    scenario, expected = example
    found = [
        (record, facts)
        for name in expected
        if key in expected[name].get("records", [{}])[0]
        for record, facts in zip(scenario[name], expected[name]["records"], strict=True)
    ]
    assert found
    return found


def test_every_payload_has_its_place_and_its_sha256(example):
    scenario, expected = example
    assert list(scenario) == list(expected)
    for record, facts in pairs(example, "sha256"):
        assert (record.step, record.offset, record.size) == (facts["step"], facts["offset"], facts["bytes"])
        assert hashlib.sha256(record.payload).hexdigest() == facts["sha256"]
    assert hashlib.sha256(scenario["WINDS_GRID"][0].payload).hexdigest() == expected["WINDS_GRID"]["sha256"]


def test_regions_and_reports_are_all_there_and_encode_to_the_same_bytes(example):
    for record, facts in pairs(example, "sha256"):
        value = record.decode()
        assert hashlib.sha256(encode_payload(value)).hexdigest() == facts["sha256"]
        if "reports" in facts:
            assert len(value.splitlines()) == facts["reports"]
        if "regions" in facts:
            assert len(value) == facts["regions"]
            assert sum(len(region.vertices) for region in value) == facts["vertices"]
            assert max(region.value for region in value) == facts["max_value"]


def test_winds_are_at_their_point_and_altitude(example):
    scenario, expected = example
    grid = scenario["WINDS_GRID"][0].decode()
    assert grid.shape == (113, 151)
    assert [grid.lat[83, 27], grid.lon[83, 27]] == expected["WINDS_GRID"]["row_83_col_27"]
    key = "uv_by_altitude_at_row_83_col_27"
    for record, facts in pairs(example, key):
        wind = record.decode()
        assert wind.altitudes.tolist() == [float(altitude) for altitude in facts[key]]
        for found, wanted in zip(wind.values[:, 83, 27].tolist(), facts[key].values(), strict=True):
            assert found == pytest.approx(wanted, abs=0.00051)


def test_the_example_checks_clean(real_data):
    report = check_scenario(real_data / "appendix-a" / "scenario.xml")
    assert (report.errors, report.warnings, report.scenario.duration) == ([], [], 21600)
