import pytest

from thor_formats import FormatError
from thor_formats.safexml import line_of, local_name, parse_xml


def test_lines_are_those_of_the_file_and_names_lose_their_namespace():
    root = parse_xml(
        b"\r\n\r\n<?xml version='1.0'\r\n?>\r\n<a xmlns='urn:x'>\r\n<b>&lt;&#65;</b></a>", source="f"
    )
    assert [(local_name(each), line_of(each)) for each in root.iter()] == [("a", 5), ("b", 6)]
    assert root[0].text == "<A"


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"<!DOCTYPE a [<!ENTITY e 'x'><!ENTITY f '&e;&e;'>]><a>&f;</a>", "entity declarations"),
        (b"<!DOCTYPE a [<!ENTITY e SYSTEM 'absent.txt'>]><a>&e;</a>", "entity declarations"),
        (b"<!DOCTYPE a SYSTEM 'absent.dtd'><a>&e;</a>", "undefined entity"),
        (b"<a>" * 101, "more than 100 deep"),
        (b"<a>this & that</a>", "&amp;"),
        (b"<a><b>", "not well-formed"),
        (b"\x89PNG\0\1", "not well-formed"),
        (b" ", "not well-formed"),
    ],
)
def test_unsafe_or_broken_xml_is_our_error(data, words):
    with pytest.raises(FormatError, match=f"f: line 1: .*{words}"):
        parse_xml(data, source="f")
