"""Installed outside the checkout, the command runs."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


@pytest.fixture
def source(tmp_path):
    folder = tmp_path / "source"
    shutil.copytree(ROOT / "src", folder / "src", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    return folder


def built_wheel(source):
    subprocess.run([*PIP, "wheel", *OFFLINE, "."], cwd=source, check=True)
    return next(source.glob("*.whl"))


def git_url(source):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for arguments in (["init", "-q"], ["add", "."], ["commit", "-qm", "Test"]):
        subprocess.run([*git, *arguments], cwd=source, check=True)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [built_wheel, git_url])
def test_the_installed_command_runs(package, source, tmp_path):
    if package is git_url and not shutil.which("git"):
        pytest.skip("git is not installed")
    site = tmp_path / "site"
    install = [*PIP, "install", *OFFLINE, "--no-compile", "--target", site, package(source)]
    subprocess.run(install, check=True)
    shutil.rmtree(source)

    def run(*command):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert str(site) in run(sys.executable, "-c", "import fancast; print(fancast.__file__)")
    example = ROOT / "examples" / "us_employment.csv"
    table = run(site / "bin" / "fancast", "forecast", example, "--model", "snaive")
    assert table.startswith("Industry,Month,model,mean")
    packaged = {path.relative_to(site) for path in site.rglob("*")}
    needed = (ROOT / "src").rglob("*")
    assert {
        path.relative_to(ROOT / "src") for path in needed if "__pycache__" not in path.parts
    } <= packaged
