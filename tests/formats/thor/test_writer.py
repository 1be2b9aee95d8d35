import numpy as np
import pytest

from tests.formats.thor import handmade as hand
from thor_formats import (
    FormatError,
    Grid,
    Gridded,
    Region,
    Scenario,
    ScenarioWriter,
    ThorError,
    write_records,
)

GRID = Grid(*np.array(hand.POINTS).T.reshape(2, 2, 3))


def gridded(*shape):
    return Gridded(np.zeros(1), np.zeros((1, *shape), "f4"))


def build(folder, text="first", then=lambda writer: None):
    with ScenarioWriter(folder, "trial") as writer:
        writer.add_grid("WINDS_GRID", GRID)
        writer.add("NOTES", "text", 60, [(0, text)])
        then(writer)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_written_files_are_the_bytes_of_the_specification(tmp_path):
    storm = [
        Region(3, 1500.5, hand.TRIANGLE, "cell"),
        Region(-7, 0, [(29, -96)]),
        Region(2, 24e3, text="outlook"),
    ]
    wind = np.stack([np.arange(12), np.arange(100, 112)]).reshape(2, 2, 3, 2)
    altitudes, kelvin = np.array([1000.0, 5000.0]), np.array([[[280, 281, np.nan], [283, 290.5, 285]]])
    payloads = hand.every_payload()
    with ScenarioWriter(tmp_path, "trial") as writer:
        writer.add("nexrad", "region", 0.1, [(0, storm), (1, []), (4, storm)])
        writer.add("metar", "text", 60, [(step, text.decode()) for step, text in payloads["metar"]])
        writer.add_grid("winds_grid", GRID)
        levels = [Gridded(altitudes, wind), Gridded(altitudes[:1], wind[:1])]
        writer.add("winds_actual", "gridded", 60, enumerate(levels))
        writer.add("temperature", "gridded", 60, [(0, Gridded(np.zeros(1), kelvin))])
        writer.add("view", "custom", 60, payloads["view"])
    with Scenario.open(tmp_path) as scenario:
        assert {each.name.lower(): each.path.read_bytes() for each in scenario.select()} == hand.every_file()
    assert "GRIDDED" not in writer.path.read_text()


def test_the_same_input_gives_the_same_bytes_and_leaves_nothing_else(tmp_path):
    build(tmp_path / "a")
    build(tmp_path / "b", "earlier")
    build(tmp_path / "b")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    assert len(contents(tmp_path / "a")) == 3


def interrupted():
    yield 0, "begun"
    raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (("A", "text", 1, interrupted()), KeyboardInterrupt, None),
        (("A", "text", 1, [(1, "x"), (1, "y")]), FormatError, "step 1: steps must rise"),
        (("A", "text", 1, []), FormatError, "no records"),
        (("A", "text", 0, [(0, "x")]), FormatError, "UPDATE_DELAY is 0"),
        (("notes", "text", 1, [(0, "x")]), FormatError, "duplicate product name NOTES"),
        (("A", "region", 1, [(0, []), (1, "x")]), FormatError, "step 1: A is REGION"),
        (("A", "region", 1, [(0, [Region(2**31, 0)])]), FormatError, "32-bit"),
        (("A", "gridded", 1, [(0, gridded(3, 2))]), FormatError, r"shape \(3, 2\).*need \(2, 3\)"),
        (("WINDS", "gridded", 1, [(0, gridded(2, 3))]), FormatError, "no whole number of levels"),
    ],
)
def test_a_failed_build_leaves_the_earlier_scenario_whole(tmp_path, arguments, error, words):
    build(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(error, match=words):
        build(tmp_path, "second", lambda writer: writer.add(*arguments))
    assert contents(tmp_path) == before


def test_a_rebuild_does_not_disturb_an_open_scenario_or_other_files(tmp_path):
    (tmp_path / "mine.dat").write_bytes(b"kept")
    build(tmp_path)
    with Scenario.open(tmp_path) as earlier:
        build(tmp_path, "second")
        assert earlier["NOTES"][0].decode() == "first"
        assert earlier["WINDS_GRID"][0].read() == hand.grid()
        assert earlier["WINDS_GRID"].is_at_path()
    with Scenario.open(tmp_path) as later:
        assert later["NOTES"][0].decode() == "second"
    assert (tmp_path / "mine.dat").read_bytes() == b"kept"


def test_a_second_build_in_one_folder_is_refused_and_harms_nothing(tmp_path):
    def compete(_):
        with pytest.raises(ThorError, match="another build"):
            build(tmp_path, "second")

    build(tmp_path, then=compete)
    with Scenario.open(tmp_path) as scenario:
        assert scenario["NOTES"][0].decode() == "first"


def test_a_place_that_cannot_be_written_is_our_error(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(ThorError, match="cannot be written"):
        build(tmp_path / "file" / "out")
    with pytest.raises(ThorError, match="cannot be written"):
        write_records(tmp_path / "absent" / "a.dat", [(0, "x")])
