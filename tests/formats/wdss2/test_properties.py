import gzip
import json
import random
from collections import Counter
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_equal

from tests.formats.wdss2 import samples
from thor_formats import _netcdf_trial, wdss2
from thor_formats.errors import FormatError
from thor_formats.files import unwrap
from thor_formats.wdss2.summary import summarise

words = st.text("abXY_09", min_size=1, max_size=6).map("w".__add__)
texts = st.text(" a<&\"'\n\té雨", max_size=6)
times = st.datetimes(datetime(1950, 1, 1), datetime(2150, 1, 1), timezones=st.just(UTC))  # noqa: DTZ001
places = st.builds(wdss2.Location, st.floats(-20, 20), st.floats(-20, 20), st.floats(-100, 9000))
attributes = st.dictionaries(words, st.builds(wdss2.Attribute, texts, texts), max_size=2)
headers = st.fixed_dictionaries({"name": words, "time": times, "origin": places, "attributes": attributes})
cells = st.sampled_from([np.nan, 0.0, 7.5]) | st.floats(-1000, 1000, width=32)


@st.composite
def fields(draw):
    shape = draw(array_shapes(min_dims=2, max_dims=2, max_side=5))
    values = draw(arrays(draw(st.sampled_from(["f4", "f8"])), shape, elements=cells))
    common = draw(headers) | {
        "units": draw(words),
        "flags": draw(arrays("u1", shape, elements=st.integers(0, 3))),
    }
    spacing = {"lat_spacing": draw(st.floats(0.001, 2)), "lon_spacing": draw(st.floats(0.001, 2))}
    packing = {"values": values}
    if draw(st.booleans()):
        packing |= {"sparse": True, "background": draw(st.sampled_from([-99900.0, -99903.0, 0.0]))}
    angles = draw(arrays("f4", shape[0], elements=st.floats(0, 360, width=32)))
    radials = {"azimuths": angles, "beam_widths": 1, "gate_widths_m": 250, "nyquist_velocities": angles}
    corners = {name: draw(places) for name in ("corner", "x_corner", "y_corner")}
    kinds = [
        wdss2.LatLonGrid(**common, **spacing, **packing),
        wdss2.RadialSet(**common, **radials, **packing, elevation=0.5, range_to_first_gate_m=-125),
        wdss2.WindField(**common, **spacing, u=values, v=values[::-1]),
        wdss2.CartesianGrid(**common, **corners, values=values),
    ]
    return kinds, draw(st.booleans())


@st.composite
def xml_products(draw):
    rows = draw(st.integers(0, 3))
    column = st.builds(wdss2.Column, st.tuples(*[texts] * rows), texts)
    lines = draw(st.lists(st.tuples(headers, st.lists(places, max_size=3)), max_size=2))
    return [
        wdss2.DataTable(**draw(headers), columns=draw(st.dictionaries(texts, column, max_size=3))),
        wdss2.Contours(**draw(headers), contours=[wdss2.Contour(**h, points=tuple(p)) for h, p in lines]),
    ]


@given(fields())
def test_a_written_field_reads_back_the_same(tmp_path, case):
    kinds, netcdf4 = case
    for field in kinds:
        wdss2.write(field, tmp_path / "a", netcdf4=netcdf4)
        again = wdss2.read(tmp_path / "a")
        again.attributes.pop("BackgroundValue", None)
        assert type(again) is type(field)
        assert_equal(vars(again), vars(field))


@given(xml_products())
def test_written_xml_reads_back_the_same(tmp_path, products):
    for product in products:
        wdss2.write(product, tmp_path / "a")
        assert samples.contents(wdss2.read(tmp_path / "a")) == samples.contents(product)


@given(
    st.lists(
        st.builds(wdss2.IndexRecord, times, st.tuples(words, words), st.tuples(words)),
        unique=True,
        min_size=1,
    )
)
def test_a_written_index_reads_back_the_same(tmp_path_factory, records):
    folder = tmp_path_factory.mktemp("index")
    wdss2.write_index(records, folder / "i.xml.gz")
    wdss2.write_index(records, folder / "i.fam")
    assert list(wdss2.read_index(folder / "i.xml.gz").records) == records
    assert Counter(wdss2.read_index(folder / "i.fam").records) == Counter(records)


MUTATED = {
    "grid": samples.grid,
    "sparse": lambda: samples.sparse([(0, 3, 6, 7), (2, 3, 1, 1)], {"NumValidRuns": 2}),
    "sweep": samples.sweep,
    "netcdf4": lambda: samples.sweep(container="NETCDF4"),
    "wind": samples.wind,
    "cartesian": samples.cartesian,
    "gzip": lambda: gzip.compress(samples.grid(), mtime=0),
    "table": samples.TABLE.encode,
    "contours": samples.CONTOURS.encode,
    "index": (samples.item("netcdf {indexlocation} Rain a.nc") * 2).encode,
}


@pytest.mark.parametrize("kind", MUTATED)
def test_mutated_bytes_give_a_summary_or_our_own_error(tmp_path, monkeypatch, kind):
    monkeypatch.setattr(_netcdf_trial, "TRIAL_SECONDS", 0.3)
    original, chance, path = MUTATED[kind](), random.Random(kind), tmp_path / "mutant"
    blamed = set()
    for _ in range(200):
        data = bytearray(original)
        for _ in range(chance.randint(1, 3)):
            data[chance.randrange(len(data))] = chance.choice(
                [0, 0x7F, 0xFF, ord("9"), chance.randrange(256)]
            )
        try:
            json.dumps(summarise(unwrap(bytes(data), source=path), path).as_json(), allow_nan=False)
        except FormatError as error:
            blamed.add(error.source)
    assert blamed == {str(path)}
