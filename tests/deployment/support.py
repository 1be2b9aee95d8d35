"""Reading the deployment files."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
DOCKER = ROOT / "docker"


def instructions(name):
    """The argument of each Dockerfile instruction of a kind."""
    lines = (DOCKER / "Dockerfile").read_text().replace("\\\n", "").splitlines()
    return [line.removeprefix(f"{name} ") for line in lines if line.startswith(f"{name} ")]
