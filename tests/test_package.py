"""The installed package works away from the checkout. It borrows this environment's libraries."""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import ucac

ROOT = Path(__file__).resolve().parents[1]


def run(*command, cwd, **variables):
    # Inside a git hook, GIT_DIR and its like would point git at the real repository.
    env = {k: v for k, v in os.environ.items() if not k.startswith("GIT_")} | variables
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A copy of the working tree's package, so that uncommitted changes are tested too."""
    folder = tmp_path_factory.mktemp("source")
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    shutil.copytree(ROOT / "ucac", folder / "ucac", ignore=shutil.ignore_patterns("__pycache__"))
    return folder


def install_and_solve(requirement, source, folder):
    site, pip = folder / "site", (sys.executable, "-m", "pip", "install", "--no-index", "--no-deps")
    run(*pip, "--no-build-isolation", "--no-cache-dir", "--target", site, requirement, cwd=folder)
    assert files(site / "ucac") == files(source / "ucac")

    def installed(*command):
        return run(*command, cwd=folder, PYTHONPATH=str(site))

    location = installed(sys.executable, "-c", "import ucac; print(ucac.__file__)")
    assert Path(location.strip()).is_relative_to(site)
    installed(site / "bin" / "ucac", "solve", "six_bus", "--out", "day.json")
    saved = json.loads((folder / "day.json").read_text())
    verdict = ucac.check_schedule(
        ucac.read_case("six_bus"), ucac.read_result(folder / "day.json").schedule
    )
    assert saved["status"] == "optimal"
    assert verdict.feasible
    assert saved["lower_bound"] - 1e-6 <= verdict.cost <= 1.001 * saved["lower_bound"]


def files(folder):
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {path for path in found if "__pycache__" not in path.parts}


def test_a_built_wheel_solves_six_bus(source, tmp_path):
    run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, source, cwd=tmp_path)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = set(archive.namelist())
    data = "py.typed", "report/templates/page.html", "cases/README.md", "cases/ieee118/demand.csv"
    assert {f"ucac/{name}" for name in data} <= names
    install_and_solve(wheel, source, tmp_path)


@pytest.mark.skipif(shutil.which("git") is None, reason="no git on the PATH")
def test_a_local_git_url_solves_six_bus(source, tmp_path):
    repository = shutil.copytree(source, tmp_path / "repository")
    settings = "user.name=test", "user.email=test@example.invalid", "commit.gpgsign=false"
    git = "git", *(part for setting in settings for part in ("-c", setting))
    for command in (("init",), ("add", "."), ("commit", "--no-verify", "-m", "Copy")):
        run(*git, *command, cwd=repository)
    install_and_solve(f"git+{repository.as_uri()}", source, tmp_path)
