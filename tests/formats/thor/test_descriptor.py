import codecs
import re
from datetime import UTC, datetime

import pytest

from tests.formats.thor import handmade as hand
from thor_formats import Descriptor, FormatError, ProductEntry, ThorWarning, read_descriptor, write_descriptor

PATH = "c:\\wx\\été\\a.dat"
CLEAN = hand.descriptor(hand.product("RADAR", "REGION", 0.25, PATH), head="<SCENARIO_ID>café €</SCENARIO_ID>")


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "s.xml").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_descriptor(tmp_path / "s.xml")

    return read


def declaring(encoding):
    return CLEAN.replace("'1.0'", f"'1.0' encoding='{encoding}'")


SAVED = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-16 said to be utf-8": declaring("UTF-8").encode("utf-16"),
    "utf-8 said to be utf-16": declaring("UTF-16"),
    "windows-1252": CLEAN.encode("cp1252"),
    "windows-1252 said to be latin-1": declaring("ISO-8859-1").encode("cp1252"),
    "declared code page": declaring("ISO-8859-15").encode("iso8859-15"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "blank lines first": "\r\n \n" + CLEAN,
    "nul padding": CLEAN + "\0" * 9,
    "padded values": re.sub(r">([^<\n]+)<", ">\n\t \\1\u00a0 <", CLEAN),
    "lower case": CLEAN.lower(),
    "namespace": CLEAN.replace("<SCENARIO_DESCRIPTION>", "<SCENARIO_DESCRIPTION xmlns='urn:x'>"),
    "empty element": CLEAN.replace("<PRODUCT>", "<PLAY_RATE/><PRODUCT>"),
    "comment in a value": CLEAN.replace("0.25", "0.25<!-- seconds -->"),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_descriptor_reads_the_same_however_it_was_saved(read, form):
    entry = ProductEntry(product_name="RADAR", update_delay=0.25, file_path=PATH, file_type="region")
    assert read(SAVED[form]) == Descriptor(scenario_id="café €", play_rate=1, products=(entry,))


def test_an_unknown_element_is_warned_of_with_its_line(read):
    with pytest.warns(ThorWarning, match="line 6: unknown element <PLAYRATE>.*Did you mean <PLAY_RATE>"):
        assert read("\n\n" + CLEAN.replace("<PRODUCT>", "<PLAYRATE>9</PLAYRATE><PRODUCT>")).play_rate == 1


def test_an_element_inside_a_value_is_no_part_of_it(read):
    with pytest.warns(ThorWarning, match="<WAS>"):
        assert read(CLEAN.replace("0.25", "3<WAS>60</WAS>")).products[0].update_delay == 3


def test_a_missing_id_is_the_name_of_the_folder(read, tmp_path):
    with pytest.warns(ThorWarning, match="no SCENARIO_ID"):
        assert read(CLEAN.replace("café €", "")).scenario_id == tmp_path.name


@pytest.mark.parametrize(("delay", "kind"), [(None, "grid"), (0, "grid"), ("0.0", "grid"), (5, "gridded")])
def test_grid_means_values_only_with_a_delay(read, delay, kind):
    assert read(hand.descriptor(hand.product("G", "GRID", delay))).products[0].record_type == kind


@pytest.mark.parametrize("written", ["2013-05-20T20:00:00Z", "2013-05-20 20:00 utc", "20130520T1500-0500"])
def test_a_start_time_is_utc(read, written):
    text = CLEAN.replace("<PRODUCT>", f"<START_TIME>{written}</START_TIME><PRODUCT>")
    assert read(text).start_time == datetime(2013, 5, 20, 20, tzinfo=UTC)


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        *[("0.25", bad, 4, f"UPDATE_DELAY is '{bad}'") for bad in ("0", "-1", "0,25", "nan", "1_0", "1e999")],
        ("<UPDATE_DELAY>0.25</UPDATE_DELAY>", "", 4, "RADAR has no UPDATE_DELAY"),
        ("<FILE_TYPE>REGION</FILE_TYPE>", "", 4, "has no FILE_TYPE"),
        ("REGION", "POLYGON", 4, "'text', 'region', 'grid'"),
        ("RADAR", "A/B", 4, "leave out /"),
        ("<PRODUCT>", "<PLAY_RATE>0</PLAY_RATE><PRODUCT>", 4, "PLAY_RATE is '0'"),
        ("<PRODUCT>", "<START_TIME>May 20</START_TIME><PRODUCT>", 4, "ISO 8601"),
        ("<PRODUCT>", "<SCENARIO_ID>b</SCENARIO_ID><PRODUCT>", 4, "given twice"),
        ("</PRODUCT>", "</PRODUCT>\n" + hand.product("radar", "TEXT"), 5, "duplicate product name RADAR"),
        ("SCENARIO_DESCRIPTION", "html", 2, "root element is <html>"),
        ("</PRODUCT>", "", 5, "mismatched tag"),
        ("PRODUCT>", "ITEM>", 2, "0 PRODUCT elements"),
        ("<?xml version='1.0'?>", "<!DOCTYPE a [<!ENTITY e 'x'>]>", 1, "entity declarations are refused"),
    ],
)
def test_a_bad_descriptor_is_refused_with_its_line(read, old, new, line, words):
    with pytest.raises(FormatError, match=re.escape(words)) as caught:
        read(CLEAN.replace(old, new))
    assert caught.value.line == line
    assert caught.value.source.endswith("s.xml")


def test_every_element_survives_writing(tmp_path):
    entry = ProductEntry(
        product_name="ICE & SNOW",
        update_delay=1e-6,
        file_path="a <b>.dat",
        file_type="gridded",
        grid="G",
        value_type="scalar",
        units="%",
        altitude_units="m",
        vertical="layer",
        legend="1=light\n2=heavy",
        content_type="a/b",
        source=("one", "two"),
    )
    start = datetime(2020, 1, 2, 3, 4, 5, 6, tzinfo=UTC)
    descriptor = Descriptor(
        scenario_id="é", title="]]> &amp;", start_time=start, play_rate=0.1, products=(entry,)
    )
    write_descriptor(tmp_path / "s.xml", descriptor)
    assert read_descriptor(tmp_path / "s.xml") == descriptor


def test_a_code_page_that_is_not_declared_is_warned_of(tmp_path):
    text = (
        "<SCENARIO_DESCRIPTION><SCENARIO_ID>a</SCENARIO_ID>\n<TITLE>Гроза</TITLE><PRODUCT>"
        "<PRODUCT_NAME>X</PRODUCT_NAME><UPDATE_DELAY>1</UPDATE_DELAY><FILE_PATH>x</FILE_PATH>"
        "<FILE_TYPE>TEXT</FILE_TYPE></PRODUCT></SCENARIO_DESCRIPTION>"
    ).encode("cp1251")
    (tmp_path / "s.xml").write_bytes(b'<?xml version="1.0" encoding="windows-1251"?>' + text)
    assert read_descriptor(tmp_path / "s.xml").title == "Гроза"
    (tmp_path / "s.xml").write_bytes(text)
    with pytest.warns(ThorWarning, match=r"line 2.*as UTF-8"):
        read_descriptor(tmp_path / "s.xml")
