"""The wheel, built from what the Dockerfile copies, and run away from the checkout with no extras."""

import json
import shutil
import subprocess
import sys
import sysconfig
import venv
from importlib import metadata, util
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.deployment.support import DOCKER, ROOT, instructions
from tests.support import Daemon, clean_environment


def core_dependencies(distribution):
    for requirement in map(Requirement, distribution.requires or []):
        if requirement.marker is None or requirement.marker.evaluate({"extra": ""}):
            needed = metadata.distribution(requirement.name)
            yield needed
            yield from core_dependencies(needed)


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """A new environment's scripts. Its dependencies are links to this one's, which saves fetching them."""
    source, home = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("venv")
    for line in instructions("COPY"):
        *names, target = line.split()
        for name in [] if target.startswith("/") else names:
            if (ROOT / name).is_dir():
                shutil.copytree(ROOT / name, source / target, ignore=shutil.ignore_patterns("__pycache__"))
            else:
                shutil.copy(ROOT / name, source / target)
    pip = [sys.executable, "-m", "pip", "--quiet"]
    offline = ["--no-build-isolation"] if util.find_spec("hatchling") else []
    subprocess.run([*pip, "wheel", "--no-deps", *offline, "--wheel-dir", source, source], check=True)
    venv.create(home, symlinks=True)
    install = ["install", "--no-deps", "--no-index", "--no-compile", *source.glob("*.whl")]
    subprocess.run([*pip, "--python", home / "bin/python", *install], check=True)
    shutil.rmtree(source)
    site = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
    for needed in core_dependencies(next(metadata.distributions(path=[str(site)]))):
        for name in {file.parts[0] for file in needed.files} - {"..", "__pycache__"}:
            if not (site / name).exists():
                (site / name).symlink_to(needed.locate_file(name))
    return home / "bin"


def run(*command, **environment):
    return subprocess.run(command, capture_output=True, text=True, env=clean_environment(**environment))


def test_the_images_command_plays_the_demo_serves_the_console_and_is_healthy(installed, tmp_path):
    [program], arguments = json.loads(instructions("ENTRYPOINT")[0]), json.loads(instructions("CMD")[0])
    python, script = json.loads(instructions("HEALTHCHECK")[0].partition("CMD ")[2])
    check = (installed / python, DOCKER / Path(script).name)
    console = ROOT / "server/thor_server/console"
    with Daemon(
        *arguments, command=[installed / program], cwd=tmp_path, env={"TMPDIR": str(tmp_path)}
    ) as demo:
        assert demo.request("GET", "")[1]["status"] == "playing"
        assert demo.request("GET", "/") == (200, (console / "index.html").read_bytes())
        for path in (path for path in console.rglob("*") if path.suffix in (".js", ".css", ".svg")):
            assert demo.request("GET", f"/console/{path.relative_to(console)}") == (200, path.read_bytes())
        assert run(*check, THOR_PORT=str(demo.port)).returncode == 0
    assert run(*check, THOR_PORT=str(demo.port)).returncode == 1


def test_without_the_extra_nats_is_one_line_with_the_install_command(installed):
    result = run(installed / "thor", "serve", "--port", "0", "--nats", "nats://127.0.0.1:1")
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert result.stderr.endswith('-m pip install "thor-wx[nats]"\n')
