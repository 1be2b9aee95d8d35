import pytest

from thor_formats.timeunits import to_ns, to_seconds


@pytest.mark.parametrize(
    ("seconds", "ns"), [(0.1, 10**8), (1e-9, 1), (-3, -3 * 10**9), (31_536_000.123, 31_536_000_123_000_000)]
)
def test_a_decimal_becomes_nanoseconds_exactly_and_comes_back(seconds, ns):
    assert to_ns(seconds) == ns
    assert to_seconds(ns) == seconds
