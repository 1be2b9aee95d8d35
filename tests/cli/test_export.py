import io
import sys

import pytest
from click.testing import CliRunner

from tests.support import make_scenario, run_thor, small_scenario, text_product
from thor_cli.entry import thor


def export(*arguments):
    return CliRunner().invoke(thor, ["export", *map(str, arguments)])


def names(folder):
    return sorted(path.name for path in folder.glob("[!.]*"))


def test_the_summary_lists_each_product_and_no_bar_goes_to_a_pipe(tmp_path):
    result = run_thor("export", small_scenario(tmp_path / "in"), "--to", "wdss2", "-o", tmp_path / "out")
    assert (result.returncode, result.stderr) == (0, "")
    assert "Exported 4 products" in result.stdout
    assert "WINDS_ACTUAL  2 steps   WindField" in result.stdout
    assert (tmp_path / "out" / "code_index.xml").is_file()


def test_a_terminal_gets_a_progress_bar(tmp_path, monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    arguments = [
        "export",
        str(small_scenario(tmp_path)),
        "--to=geojson",
        "-pLATE",
        "-o",
        str(tmp_path / "out"),
    ]
    thor(arguments, standalone_mode=False)
    assert "0/2" in terminal.getvalue()


def test_products_are_chosen_by_name_and_pattern(tmp_path):
    path, out = small_scenario(tmp_path / "in"), tmp_path / "out"
    result = export(path, "--to", "GeoJSON", "-o", out, "-p", "nex*,late", "--products", "winds_grid")
    assert names(out) == ["LATE", "NEXRAD"]
    assert "WINDS_GRID  skipped   it holds only positions" in result.stdout


@pytest.mark.parametrize(
    ("options", "stamp"),
    [
        ([], "19700101T000000Z"),
        (["--start", "1999-05-03T18:00-05:00"], "19990503T230000Z"),
        (["--start", "1999-05-03 23:00"], "19990503T230000Z"),
    ],
)
def test_a_scenario_with_no_start_time_uses_the_option_or_a_stated_epoch(tmp_path, options, stamp):
    path = make_scenario(tmp_path / "in", {"NOTE": text_product(10, [0])})
    result = export(path, "--to", "geojson", "-o", tmp_path / "out", *options)
    assert names(tmp_path / "out" / "NOTE") == [f"{stamp}.geojson"]
    assert ("no START_TIME" in result.stderr) == (not options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["-o", "out", "--start", "noon"], "'noon' is not an ISO 8601 time"),
        (["-o", "out", "--resolution", "-1"], "error: the resolution is -1"),
        (["-o", "scenario.xml"], "a file is in the way"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    result = export(small_scenario(tmp_path), "--to", "netcdf", *options)
    assert result.exit_code != 0
    assert message in result.stderr
