import contextlib
import itertools

import pytest

from tests.formats.sampling.handmade import write
from thor_formats import Scenario
from thor_formats.sampling import Sampler


@pytest.fixture
def sampler_of(tmp_path):
    numbers = itertools.count()
    with contextlib.ExitStack() as stack:

        def make(products, **elements):
            path = write(tmp_path / str(next(numbers)), products, **elements)
            return Sampler(stack.enter_context(Scenario.open(path)))

        yield make


@pytest.fixture
def both_ways():
    """One product at a point, after checking that an array of that point gives the same."""

    def sample(sampler, lat, lon, alt=0, **options):
        one = sampler.sample(lat, lon, alt, **options)
        ((name, document),) = one.as_json()["products"].items()
        (row,) = sampler.sample([lat], [lon], [alt], **options).as_json()["products"][name]
        assert row == (document if document is None or "regions" in document else pytest.approx(document))
        return one[name]

    return sample
