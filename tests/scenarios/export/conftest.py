import pytest

from tests.scenarios.export.made import write_scenario
from thor_scenarios import export_scenario


@pytest.fixture
def export(tmp_path):
    """Export a scenario of the given products into ``tmp_path / "out"``, and give the report."""

    def run(to, *products, grid=None, **options):
        path = write_scenario(tmp_path / "scenario", products, grid)
        return export_scenario(path, tmp_path / "out", to=to, **options)

    return run


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
