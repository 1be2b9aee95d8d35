import pytest

from thor_formats import FormatError
from thor_formats.decoding import decode_loosely, decode_text, sniff_text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_every_encoding_and_line_end_reads_the_same(encoding, end):
    assert decode_text(f"5°C{end}{end}é{end}\x1a".encode(encoding), source="a") == "5°C\n\né\n"


@pytest.mark.parametrize(
    ("declared", "text"),
    [("koi8-r", "А"), ("latin-1", "á"), ("no-such", "á"), ("hex", "á"), ("undefined", "á")],  # noqa: RUF001
)
def test_a_declared_code_page_is_used_if_it_is_one(declared, text):
    assert decode_text(b"\xe1", source="a", declared=declared) == text


def test_bytes_that_contradict_their_mark_are_refused_with_their_offset():
    with pytest.raises(FormatError, match="a: byte 5: not valid utf-8"):
        decode_text(b"\xef\xbb\xbfab\xe9c", source="a")


def test_loose_decoding_and_sniffing_never_fail():
    assert decode_loosely(b"\x80\x81") == "€\x81"
    assert sniff_text("ab\r\ncd".encode("utf-16"), 13) == "ab\nc\ufffd"


def test_a_stray_byte_or_a_chance_pair_garbles_nothing():
    assert decode_loosely("Zürich 5".encode() + b"\xb0") == "Zürich 5°"
    assert decode_loosely("«CAFÉ» à Noël".encode("cp1252")) == "«CAFÉ» à Noël"
