import pytest

from tests.formats.thor.handmade import save_every_type
from thor_formats import Scenario


@pytest.fixture(params=["<", ">"], ids=["little", "big"])
def order(request):
    return request.param


@pytest.fixture
def scenario(tmp_path, order):
    """One product of every type, in each byte order."""
    with Scenario.open(save_every_type(tmp_path, order)) as opened:
        yield opened
