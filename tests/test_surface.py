from tests.surface import current, lacking, recorded


def test_nothing_that_was_released_is_gone():
    assert lacking(recorded(), current()) == {}


def test_nothing_becomes_public_by_accident():
    assert lacking(current(), recorded()) == {}, "To keep these for good, run: python -m tests.surface"


def test_a_lost_name_and_a_moved_parameter_are_both_noticed():
    before = {"gone": set(), "f": {"0:a", "1:b"}, "g": {"x"}}
    assert lacking(before, {"f": {"0:a", "1:c", "2:b"}, "g": {"x", "y"}}) == {"gone": [], "f": ["1:b"]}
