import pytest

from tests.support import running, small_scenario


@pytest.fixture
def small(tmp_path):
    return small_scenario(tmp_path / "small")


@pytest.fixture
async def paused(small):
    """A server whose default session is paused at the start of the small scenario."""
    async with running(small, paused=True) as server:
        yield server
