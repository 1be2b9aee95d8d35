import pickle

import pytest

from thor_formats import FormatError


@pytest.mark.parametrize(
    ("place", "text"),
    [
        ({}, "bad."),
        ({"source": "a.xml", "line": 3}, "a.xml: line 3: bad."),
        ({"source": "a.dat", "step": 0, "offset": 0}, "a.dat: step 0 at byte 0: bad."),
        ({"offset": 412880}, "byte 412,880: bad."),
    ],
)
def test_an_error_tells_its_place_even_from_another_process(place, text):
    error = FormatError("bad.", **place)
    assert str(error) == str(pickle.loads(pickle.dumps(error))) == text
