import bz2
import gzip
import json
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings, strategies as st

from tests.formats.raptor.samples import ALL, ASD, CONSENSUS, contents, first
from thor_formats.errors import FormatError, ThorWarning
from thor_formats.raptor import parse_profiles, read_profiles, reader
from thor_formats.raptor.summary import recognise, summarise

SAVED_AS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n\n")).encode(),
    "trailing blanks": lambda text: text.replace("\n", " \t \n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
    "dos end mark": lambda text: text.encode() + b"\x1a",
}


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_a_file_reads_the_same_however_it_was_saved(save):
    for text in ALL.values():
        assert recognise(save(text))
        assert contents(parse_profiles(save(text))) == contents(parse_profiles(text.encode()))


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress])
def test_compression_and_layout_are_known_by_content(tmp_path, compress):
    (tmp_path / "w24065.cns").write_bytes(compress(ASD.encode()))
    assert [profile.mode for profile in read_profiles(tmp_path / "w24065.cns")] == ["Low", "High"]


def test_files_joined_end_to_end_read_as_one():
    profiles = parse_profiles(CONSENSUS.encode("utf-8-sig") * 2)
    assert [profile.site.name for profile in profiles] == ["Long Meadow Farm"] * 2


@pytest.mark.parametrize(
    ("text", "old", "new", "line", "cause"),
    [
        (CONSENSUS, "WINDS", "RASS", 2, "temperatures, not winds"),
        (CONSENSUS, "WINDS", "MOMENTS", 2, "'MOMENTS', not winds"),
        (CONSENSUS, "WINDS    rev 5.1", "hello", 2, "type and version"),
        (CONSENSUS, "151.25    40", "151.25", 3, "latitude, longitude and elevation"),
        (CONSENSUS, "23 12 31", "23 02 31", 4, "not a date"),
        (CONSENSUS, "23 12 31", "9999 12 31", 4, "the year 9999"),
        (CONSENSUS, "20  2  3", "20  2  999999999", 5, "999,999,999 levels"),
        (CONSENSUS, "20  2  3", "20  -2  3", 5, "-2 beams"),
        (CONSENSUS, "20  2  3", "20  2  2.5", 5, "not a whole number"),
        (CONSENSUS, "20  2  3", "999999999  2  3", 5, "averaging time"),
        (CONSENSUS, "20  2  3", "20  2  4", 14, "after 3 of the 4 levels"),
        (CONSENSUS, "20  2  3", "20  2  2", 13, "end mark"),
        (CONSENSUS, "03:06", "03-06", 6, "num:tot"),
        (CONSENSUS, "  110 70.0", "", 9, "each beam"),
        (CONSENSUS, "HT ", "XX ", 10, "column labels"),
        (CONSENSUS, "SPD", "SPX", 10, "lack SPD or DIR"),
        (CONSENSUS, "DIR", "SPD", 10, "'SPD' stands twice"),
        (CONSENSUS, "SNR SNR", "SNR", 10, "do not account for the 9 values"),
        (CONSENSUS, "SNR SNR", "SNR CNT", 10, "equally often"),
        (CONSENSUS, "0.120", "nan", 10, "no height"),
        (CONSENSUS, "8.0  90", "8.0", 11, "this row has 8 values"),
        (CONSENSUS, "6.0", "6,0", 12, "'6,0'"),
        (CONSENSUS, "6.0", "inf", 12, "'inf'"),
        (CONSENSUS, "6.0", "6_0", 12, "'6_0'"),
        (CONSENSUS, "6.0", "6 " * 3000, 12, "the limit is 4,096"),
        (ASD, "WDTH", "WDTH\0", 9, "control character"),
        (ASD, "4530.0", "4575.0", 3, "75 minutes"),
        (ASD, ":00 00:00", ":00 00:75", 4, "hh:mm"),
        (ASD, "  4    45.50", " 45.50", 5, "code bits"),
        (ASD, "2  10.0 100.0", "2  10.0", 6, "an azimuth for each beam"),
        (ASD, "3000.0000", "\n\nx", 25, "'x'"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_a_fault_is_told_with_its_file_line_and_cause(text, old, new, line, cause):
    with pytest.raises(FormatError) as caught:
        first(text, old, new)
    assert str(caught.value).startswith(f"sample: line {line}: ")
    assert cause in caught.value.problem


@pytest.mark.parametrize("name", ["vertical", "consensus"])
def test_a_record_cut_at_any_byte_is_refused_with_a_line(name):
    data = ALL[name].rstrip().encode()
    for length in range(len(data)):
        with pytest.raises(FormatError) as caught:
            parse_profiles(data[:length])
        assert caught.value.line == data[:length].rstrip().count(b"\n") + 1


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_content_past_the_size_limit_is_refused(monkeypatch, pack):
    monkeypatch.setattr(reader, "MAX_BYTES", 1000)
    with pytest.raises(FormatError, match=r"limit .*1,000"):
        parse_profiles(pack(CONSENSUS.encode() * 10))


def test_a_doubt_is_told_once_however_many_records_share_it():
    with pytest.warns(ThorWarning) as told:
        parse_profiles(ASD.replace("4530.00000 -12215.60000", "45.5 -122.26").encode())
    assert len(told) == 1


PATCHES = st.binary(max_size=3) | st.sampled_from(
    [b"\n", b" ", b"-", b"0", b"999999999", b" nan ", b"$", b" QC "]
)


@settings(max_examples=300)
@given(
    st.sampled_from(list(ALL)),
    st.lists(st.tuples(st.integers(0, 1000), st.integers(0, 6), PATCHES), min_size=1, max_size=3),
)
def test_mutated_bytes_give_a_summary_or_our_own_error(name, mutations):
    data = bytearray(ALL[name].encode())
    for place, length, patch in mutations:
        start = place % len(data)
        data[start : start + length] = patch
    with warnings.catch_warnings(action="ignore", category=ThorWarning):
        try:
            told = json.dumps(summarise(bytes(data), Path("mutant")).as_json(), allow_nan=False)
        except FormatError as error:
            told = str(error)
    assert told.startswith(('{"format": "raptor-', "mutant: line ", "mutant: byte "))
