import gzip
from datetime import UTC, datetime

import pytest

from tests.formats.fcm.samples import (
    END,
    FIRST,
    HEADING,
    POLAR,
    TRAILER,
    block,
    checked,
    identity,
    product,
    words,
)
from thor_formats import fcm
from thor_formats.errors import FormatError, ThorError, ThorWarning
from thor_formats.fcm import reader

LINE = words(1, 2) + bytes([3, 4, 5, 6])
CCB = b"\x40\x0c\x00\x01RUKXYZ\0\0\0\0\x63\x05\x03\x16\x0a\x01KXYZ"


@pytest.mark.parametrize(
    ("framing", "framed"),
    [
        (fcm.Framing.CHECKSUM, bytes.fromhex("0007 0402 0001 0002 0304 0506 f3ea")),
        (fcm.Framing.LENGTH, bytes.fromhex("4006 0402 0001 0002 0304 0506")),
        (fcm.Framing.BARE, bytes.fromhex("c402 0001 0002 0304 0586")),
    ],
)
def test_each_flag_reads_and_writes_the_same_block(framing, framed):
    read = product(framed)
    assert read.blocks[1] == fcm.RelativeVectors((1, 2), ((3, 4), (5, 6)))
    assert read.blocks[1].framing is framing
    assert fcm.encode(read) == FIRST + framed + END


def test_a_wrong_checksum_is_refused_at_its_block():
    damaged = checked(4, 2, LINE).replace(b"\3\4", b"\3\5")
    with pytest.raises(FormatError, match=r"made\.rbk: byte 26: block 4/2 fails its checksum"):
        product(damaged)


def test_data_with_a_top_bit_gets_a_length_even_when_asked_to_go_bare():
    read = product(block(4, 2, words(1, 2) + b"\xff\x01"))
    assert (
        fcm.encode(read, framing=fcm.Framing.BARE)
        == FIRST + block(4, 2, words(1, 2) + b"\xff\x01") + b"\xc1\2"
    )


def test_bare_control_blocks_have_their_full_format():
    read = product(b"\xc1\4\x81\0\3\0\2\1CFS\xa0", first=b"\xc1\1" + identity())
    assert read.file_time == datetime(1999, 5, 3, 22, 10, tzinfo=UTC)
    assert read.blocks[1] == fcm.PlotParameters(True, 1, 0, 3, 0, 2, 1, "CFS")


@pytest.mark.parametrize(
    ("bad", "words_of_error"),
    [
        (b"\x80\2\4\2", "flag bits 10"),
        (b"\x40\0\4\2", "declares 0 bytes"),
        (b"\x7f\xff\4\2", "declares 32,766 bytes, but 8 remain"),
        (b"\xc4\2" + bytes(5000), "no end mark"),
        (block(4, 1, words(1, 2, 3)), "middle of a field"),
        (block(4, 3, words(0, 0, 6, 0)), "6 vectors, but has room for 5"),
        (block(1, 5, bytes([0, 0, 7, 1])), "fields of 0 bits"),
        (block(7, 0o20, bytes(10)), "38 to 44"),
        (FIRST, "begins before the last has ended"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_block_is_refused_with_its_offset(bad, words_of_error):
    with pytest.raises(FormatError, match=words_of_error) as caught:
        product(bad)
    assert (caught.value.source, caught.value.offset) == ("made.rbk", len(FIRST))


def test_every_cut_is_an_error_with_an_offset():
    data = HEADING + FIRST + POLAR + checked(4, 2, LINE) + b"\xc5\4HI\x03 " + END
    for size in range(len(data)):
        with pytest.raises(FormatError) as caught:
            fcm.parse(data[:size])
        assert 0 <= caught.value.offset <= size


def test_unknown_blocks_are_kept_skipped_and_written_back():
    data = block(0o12, 0o77, b"\xff\xfe") + block(2, 9, b"ab") + POLAR + block(4, 2, LINE)
    read = product(data)
    assert read.blocks[1:3] == (fcm.UnknownBlock(0o12, 0o77, b"\xff\xfe"), fcm.SystemData(9, b"ab"))
    assert (read.blocks[1].name, len(read.lines())) == ("12/77", 1)
    assert fcm.encode(read) == FIRST + data + END


@pytest.mark.parametrize(
    ("prefix", "style"),
    [
        (b"", None),
        (HEADING, "WMO"),
        (b"PGXX01 KXYZ 032200\n", "WMO"),
        (b"PGXX01 KXYZ 032200\r\r\nRBGXYZ\r\r\n", "WMO"),
        (b"****0000000074****\n" + HEADING, "WMO"),
        ("QUEUE DESCRIPTOR".ljust(80).encode("cp037") + b"PGXX01 KXYZ 032200\r\r\n", "WMO"),
        (CCB + b"PGXX01 KXYZ 032200\r\r\n", "CCB"),
        (HEADING + CCB + b"PGXX01 KXYZ 032200\r\r\n", "CCB"),
    ],
)
@pytest.mark.parametrize("suffix", [b"", b"@" * 7, b"@@" + TRAILER + b"\0"])
def test_several_products_are_found_in_any_envelope(prefix, style, suffix):
    data = (prefix + FIRST + END + suffix) * 3
    products = fcm.parse(data)
    assert [each.envelope for each in products] == [fcm.Envelope(prefix, suffix)] * 3
    assert (products[2].envelope.style, products[2].heading) == (style, style and "PGXX01 KXYZ 032200")
    assert fcm.encode(products) == data


def test_envelopes_are_written_as_feeds_send_them():
    assert fcm.Envelope.wmo("PGXX01 KXYZ 032200", 7) == fcm.Envelope(HEADING, TRAILER)
    sent = datetime(1999, 5, 3, 22, 10, tzinfo=UTC)
    assert fcm.Envelope.ccb("PGXX01 KXYZ 032200", sent).prefix == CCB + b"PGXX01 KXYZ 032200\r\r\n"
    with pytest.raises(FormatError, match="not a WMO heading"):
        fcm.Envelope.wmo("chart")


def test_stray_bytes_at_the_end_are_a_warning_but_a_cut_product_is_an_error():
    with pytest.warns(ThorWarning, match="4 bytes after the last product"):
        assert len(fcm.parse(FIRST + END + b"NNNN")) == 1
    for cut in (HEADING[:9], FIRST[:9]):
        with pytest.raises(FormatError, match="cut short"):
            fcm.parse(FIRST + END + cut)


def test_a_reader_of_the_old_file_never_sees_part_of_the_new(tmp_path):
    (tmp_path / "chart").write_bytes(b"old")
    (tmp_path / "held").hardlink_to(tmp_path / "chart")
    fcm.write(tmp_path / "chart", product(POLAR))
    contents = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    assert contents == {"held": b"old", "chart": FIRST + POLAR + END}


def test_files_are_written_and_read_through_compression(tmp_path):
    fcm.write(tmp_path / "plain", product(POLAR))
    (tmp_path / "packed").write_bytes(gzip.compress((tmp_path / "plain").read_bytes()))
    assert fcm.read(tmp_path / "packed") == [product(POLAR)]
    with pytest.raises(ThorError, match="cannot be written"):
        fcm.write(tmp_path / "absent" / "file", product())


@pytest.mark.parametrize(
    "limit", ["MAX_FILE_BYTES", "MAX_BLOCKS", "MAX_DRAWING_BYTES", "MAX_PRODUCT_DRAWING_BYTES"]
)
def test_a_file_past_a_limit_is_refused(monkeypatch, limit):
    monkeypatch.setattr(reader, limit, 20)
    with pytest.raises(FormatError, match=r"limit (is|of) 20"):
        product(block(4, 2, LINE) * 20)


@pytest.mark.parametrize(
    ("bad", "words_of_error"),
    [
        (fcm.RelativeVectors((0, 0), ((200, 0),)), "deltas: m: 200 is outside -128 to 127"),
        (fcm.RelativeVectors((0, 0), ((1, 1),) * 2045), "4,098 bytes; the limit is 4,096"),
        (fcm.PlotParameters(line_width=2), "line_width is given but colour"),
        (fcm.LineInformation("≥"), "Use ASCII"),
        (fcm.StationDefinition("TOOLONG", 1, 1), "longer than 4"),
        (fcm.VectorDefinition(0, 2, 0, 0, fcm.Area(33, ()), fcm.Moment()), "takes 3 points"),
    ],
)
def test_the_writer_refuses_what_does_not_fit_and_leaves_the_file(tmp_path, bad, words_of_error):
    (tmp_path / "kept").write_bytes(b"before")
    first, last = product().blocks
    with pytest.raises(FormatError, match=words_of_error):
        fcm.write(tmp_path / "kept", fcm.Product([first, bad, last]))
    assert (tmp_path / "kept").read_bytes() == b"before"


def test_a_product_needs_its_first_and_last_blocks():
    with pytest.raises(FormatError, match="ends with one EndOfProduct"):
        fcm.Product(product().blocks[:1])
