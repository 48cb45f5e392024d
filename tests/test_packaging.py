"""The quickstart runs outside the checkout, with the one required dependency and nothing else."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import typing_extensions

ROOT = Path(__file__).parent.parent


def call(*command, cwd, **variables):
    # A git hook's variables would point git at the checkout.
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("GIT_")}
    finished = subprocess.run(
        command, cwd=cwd, env=inherited | variables, capture_output=True, encoding="utf-8"
    )
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


def wheel(place):
    call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", place, cwd=ROOT)
    (built,) = place.glob("*.whl")
    return built


def git_url(place):
    if shutil.which("git") is None:
        pytest.skip("git is not installed")
    for name in ("pe_dsl", "stubs"):
        shutil.copytree(ROOT / name, place / name)
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, place)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.com")
    for command in (["init"], ["add", "."], [*author, "commit", "-m", "Copy"]):
        call("git", *command, cwd=place, GIT_CONFIG_GLOBAL=os.devnull)
    return f"git+{place.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
@pytest.mark.slow
def test_the_quickstart_runs_from_an_installed_package(source, tmp_path):
    origin, site = tmp_path / "origin", tmp_path / "site"
    origin.mkdir()
    offline = ("--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir", "--no-compile")
    install = (sys.executable, "-m", "pip", "--isolated", "install", "--disable-pip-version-check")
    call(*install, *offline, "--target", site, source(origin), cwd=tmp_path)
    shutil.copy(typing_extensions.__file__, site)
    shutil.copy(ROOT / "examples" / "quickstart.py", tmp_path)
    variables = {"PYTHONPATH": str(site), "PYTHONIOENCODING": "utf-8"}
    printed = call(sys.executable, "-S", "quickstart.py", cwd=tmp_path, **variables)
    assert printed == (ROOT / "tests" / "examples" / "quickstart.out").read_text(encoding="utf-8")
    assert (site / "pe_dsl" / "py.typed").exists()
