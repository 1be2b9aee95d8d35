"""``thor inspect`` hands each kind of file to its reader, whatever the file is called."""

import gzip
import json

import pytest

from tests.support import invoke, small_scenario

REAL_FORMATS = {
    "appendix-a/untitled.ply": "thor-region",
    "wdss2/KTLX_05031999/code_index.xml": "wdss2",
    "wdss2/casa/PredictedReflectivity_0min_20190418-013100.nc": "wdss2",
    "profiler/ctd21125.15w": "raptor-consensus",
    "redbook/kwbc_paw082.4": "fcm-s2",
    "archives/grib/fh.0012_tl.press_gr.awp211.grb2": "grib2",
    "archives/netcdf/era5_met-era5-cocip1.nc": "netcdf",
    "archives/metar/awc_metar_20260721.json": "metar-json",
    "archives/sigmet/SIGC.txt": "sigmet-airmet-bulletin",
}


@pytest.mark.parametrize(("name", "expected"), REAL_FORMATS.items())
def test_a_real_file_is_known_by_its_content(real_data, tmp_path, name, expected):
    (tmp_path / "download").write_bytes((real_data / name).read_bytes())
    assert json.loads(invoke("inspect", tmp_path / "download", "--json").stdout)["format"] == expected


def test_compressed_reports_are_counted(tmp_path):
    reports = b"KAAA 011200Z 18010KT 10SM CLR 20/10 A3000\nKBBB 011200Z 00000KT 10SM CLR 21/11 A3001\n"
    (tmp_path / "download").write_bytes(gzip.compress(reports))
    assert json.loads(invoke("inspect", tmp_path / "download", "--json").stdout)["stations"] == 2


def test_the_default_is_readable_and_a_plot_can_go_with_it(tmp_path):
    small_scenario(tmp_path)
    result = invoke("inspect", tmp_path / "nexrad.dat", "--plot", tmp_path / "look.png")
    assert result.stdout.split()[:2] == ["format", "thor-region"]
    assert (tmp_path / "look.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "no such file"), (b"", "empty"), (b"A shopping list.\n", "no format")]
)
def test_a_file_that_cannot_be_read_is_one_line(tmp_path, content, cause):
    if content is not None:
        (tmp_path / "x").write_bytes(content)
    result = invoke("inspect", tmp_path / "x")
    assert (result.exit_code, result.stderr.count("\n"), cause in result.stderr) == (1, 1, True)
