import pytest

from thor_formats import FormatError
from thor_formats.thor.findings import Findings
from thor_formats.thor.paths import find_product_file


def find(folder, written, *present):
    """The file found, relative to the folder, and how many warnings there were."""
    for name in present:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).touch()
    findings = Findings()
    found = find_product_file(written, folder / "scenario.xml", findings)
    return found.relative_to(folder).as_posix(), len(findings.warnings)


@pytest.mark.parametrize(
    ("written", "present"),
    [
        ("a.dat", ["a.dat", "sub/a.dat"]),
        ("sub\\a.dat", ["sub/a.dat", "a.dat"]),
        ("c:\\wx\\storm\\A.DAT", ["a.dat", "other/a.dat"]),
        ("C:\\WX\\Storm\\a.dat", ["storm/A.dat", "a.dat"]),
        ('"c:\\my wx\\a.dat"', ["a.dat"]),
        ("c:a.dat", ["a.dat"]),
        ("\\\\host\\share\\a.dat", ["a.dat"]),
        ("/no/such/folder/a.dat", ["a.dat"]),
        ("c:\\" + "x" * 300 + "\\a.dat", ["a.dat"]),
        ("c:\\caf\u00e9.dat", ["cafe\u0301.dat"]),
    ],
)
def test_the_longest_tail_beside_the_descriptor_wins(tmp_path, written, present):
    assert find(tmp_path, written, *present) == (present[0], 0)


def test_a_path_that_exists_is_used_as_written(tmp_path):
    assert find(tmp_path, str(tmp_path / "far/a.dat"), "far/a.dat", "a.dat") == ("far/a.dat", 0)


def test_a_file_in_another_subfolder_is_used_with_a_warning(tmp_path):
    assert find(tmp_path, "c:\\wx\\a.dat", "data/wx/a.dat", "old/a.dat") == ("data/wx/a.dat", 1)


@pytest.mark.parametrize("present", [[], [".trash/a.dat"], ["other/scenario.xml", "other/data/a.dat"]])
def test_a_missing_file_is_not_taken_from_a_hidden_folder_or_another_scenario(tmp_path, present):
    with pytest.raises(FormatError, match=r"c:\\wx\\a\.dat is missing"):
        find(tmp_path, "c:\\wx\\a.dat", *present)


@pytest.mark.parametrize("present", [["A.dat", "a.DAT"], ["one/a.dat", "two/a.dat"]])
def test_two_equally_good_matches_are_an_error(tmp_path, present):
    (tmp_path / "probe").touch()
    if present[0] == "A.dat" and (tmp_path / "PROBE").exists():
        pytest.skip("this file system ignores case")
    with pytest.raises(FormatError, match="equally well"):
        find(tmp_path, "c:\\wx\\a.dat", *present)
