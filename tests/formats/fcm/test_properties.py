import json
import random
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings, strategies as st

from tests.formats.fcm.samples import (
    END,
    FIRST,
    HEADING,
    POLAR,
    TRAILER,
    block,
    definition,
    description,
    grid_definition,
    words,
    written,
)
from tests.formats.fcm.test_drawing import LINES
from thor_formats import fcm
from thor_formats.errors import FormatError, ThorWarning
from thor_formats.fcm.summary import summarise


def unsigned(width):
    return st.integers(0, 2**width - 1)


def signed(width):
    return st.integers(-(2 ** (width - 1)), 2 ** (width - 1) - 1)


def many(*fields):
    return st.lists(st.tuples(*fields) if len(fields) > 1 else fields[0], max_size=12).map(tuple)


BYTE, FLAG = unsigned(8), st.booleans()
POINT = st.tuples(signed(16), signed(16))
MOMENT = st.tuples(BYTE, BYTE, BYTE, BYTE)
DEGREES = st.integers(-18000, 18000).map(lambda hundredths: hundredths / 100)
CORNER = st.tuples(DEGREES, DEGREES)
NAME = st.text("AZ09", max_size=4)
TEXT = st.text("AB \r\x03\x08\x12\x17", max_size=9)
FONT = st.tuples(FLAG, FLAG, unsigned(6))
PAIRS = st.binary(max_size=5).map(lambda data: data * 2)
VERTICES = many(signed(16), FLAG, signed(15))
FIELDS = {
    fcm.Classification: (TEXT, FLAG),
    fcm.PlotParameters: (FLAG, unsigned(7), *[BYTE] * 5, NAME),
    fcm.ProductInformation: (NAME, NAME),
    fcm.LineInformation: (NAME,),
    fcm.SystemData: (BYTE, PAIRS),
    fcm.UnknownBlock: (st.integers(8, 255), BYTE, PAIRS),
    fcm.StationDefinition: (NAME, BYTE, unsigned(16), DEGREES, DEGREES),
    fcm.BinaryData: (PAIRS,),
    fcm.VectorDefinition: (
        *[BYTE] * 4,
        st.builds(fcm.Area, st.just(22), st.tuples(POINT, POINT), BYTE),
        MOMENT,
        MOMENT,
    ),
    fcm.MapBackground: (BYTE, BYTE, *[CORNER] * 4, *[DEGREES] * 3, NAME),
    fcm.GraphicsParameters: (*[BYTE] * 4, DEGREES, signed(9), signed(9), BYTE, BYTE, POINT, BYTE, TEXT),
    fcm.AbsoluteVectors: (POINT, VERTICES),
    fcm.CurveVectors: (POINT, VERTICES),
    fcm.RelativeVectors: (POINT, many(signed(8), signed(8))),
    fcm.CpcVectors: (POINT, many(unsigned(3))),
    fcm.VevVectors: (POINT, BYTE, unsigned(3), unsigned(3), many(unsigned(1))),
    fcm.LongShortVectors: (POINT, many(signed(7) | signed(13), signed(7) | signed(13), FLAG)),
    fcm.PointSlopeVector: (POINT, unsigned(16), unsigned(12), unsigned(3)),
    fcm.WindBarbVectors: (BYTE, many(POINT, unsigned(6), FLAG, unsigned(1), unsigned(4), unsigned(4))),
    fcm.ArrowPlot: (many(POINT, *[BYTE] * 4),),
    fcm.AlphanumericDefinition: (TEXT, FLAG),
    fcm.Characters: (POINT, signed(8), signed(8), FONT, TEXT),
    fcm.PlotData: (
        FONT,
        st.builds(fcm.Plot, st.just(1), many(POINT, NAME))
        | st.builds(fcm.Plot, st.just(0), st.tuples(st.tuples(POINT, TEXT))),
    ),
    fcm.WindBarbData: (BYTE, FLAG, many(POINT, unsigned(9), unsigned(9), BYTE, unsigned(1))),
    fcm.AlphanumericData: (TEXT, FLAG),
    fcm.PixelDefinition: (BYTE,) * 4,
    fcm.RasterData: (*[unsigned(16)] * 3, PAIRS),
    fcm.BandIndexData: (PAIRS,),
}


@pytest.mark.parametrize("kind", FIELDS, ids=lambda kind: kind.__name__)
def test_a_block_reads_back_under_every_framing(kind):
    @settings(max_examples=15)
    @given(st.tuples(*FIELDS[kind]))
    def check(fields):
        original = kind(*fields)
        for framing in fcm.Framing:
            assert written(original, original, framing=framing).blocks[1:-1] == (original, original)

    check()


SEEDS = {
    "lines": POLAR + b"".join(blocks for blocks, _ in LINES.values()) + block(4, 6, words(1, 2, 3, 4)),
    "text": definition(pi_set=40)
    + block(4, 7, words(0, 5, 6, 0x1234))
    + block(5, 2, b"\0\1" + words(1, 2) + b"TRW ")
    + block(5, 1, words(1, 2, 3) + b"\0\x12Z\x11\r9")
    + block(2, 3, b"1,2,10001A,,X,0,27010,1,2;\r\n")
    + b"\xc5\4ONE\x03",
    "packed": grid_definition(3, 2) + block(1, 5, b"\x88\x08\7\1") + block(7, 1, b"\1\2\3\4"),
    "unpacked": grid_definition(2, 1)
    + description(2, 2, (b"TMP", 4, 2, 2, 1, -1, 0))
    + block(3, 1, words(1, 2)),
    "mixed": block(3, 0o22, words(1, 4, 1) + b"ELV " + words(4, 4, 4, 0x0103, 0x0100, 0))
    + block(3, 1, words(0x7F00, 1)),
    "raster": block(6, 0o30, b"\0\0\1\1") + block(6, 1, words(0, 0, 9, 77)),
    "facsimile": block(6, 0o30, b"\0\0\1\x80") + block(6, 1, words(0, 0, 0) + b"\2\x11\x25\x30\x33\x33"),
}


def mutants(data, count):
    chance = random.Random(len(data))
    for _ in range(count):
        mutant = bytearray(data)
        for _ in range(chance.randint(1, 3)):
            at = chance.randrange(len(mutant))
            new = chance.choice(
                [0, 1, 0x7F, 0x80, 0xFF, chance.randrange(256), mutant[at] ^ 1 << chance.randrange(8)]
            )
            mutant[at : at + 1] = [new] * chance.choice([0, 2, *[1] * 18])
        yield bytes(mutant)


@pytest.mark.parametrize("seed", SEEDS)
def test_mutated_bytes_give_an_answer_or_our_error_with_its_place(seed):
    errors, answers = [], 0
    for mutant in mutants(HEADING + FIRST + SEEDS[seed] + END + TRAILER, 250):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ThorWarning)
            try:
                json.dumps(summarise(mutant, Path("mutant")).as_json(), allow_nan=False)
                answers += 1
            except FormatError as error:
                errors.append(error)
    assert answers
    assert {(error.source, error.offset is None) for error in errors} == {("mutant", False)}
