"""The product as installed outside the checkout. Its dependencies come from the running environment."""

import json
import shutil
import site
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=300, **options).stdout


@pytest.fixture
def source(tmp_path):
    copy = tmp_path / "source"
    for name in ("qe", "positivstellensatz", "encodings"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, copy)
    return copy


def wheel(source):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", cwd=source)
    return str(next(source.glob("dist/*.whl")))


def git_url(source):
    for command in ("init", "add .", "-c user.name=test -c user.email=test@example.invalid commit -m test"):
        run("git", *command.split(), cwd=source)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("package", [wheel, git_url])
def test_an_installed_copy_proves_a_model(package, source, tmp_path):
    target = tmp_path / "installed"
    options = ["--no-deps", "--no-build-isolation", "--no-index", "--target", target]
    run(sys.executable, "-m", "pip", "install", *options, package(source))
    shutil.rmtree(source)
    model = shutil.copy(ROOT / "examples/models/paper/temperature1.toml", tmp_path)
    # Without `site`, the editable install of the checkout is out of sight.
    environment = {"PYTHONPATH": ":".join([str(target), *site.getsitepackages()])}
    output = run(
        sys.executable, "-S", target / "bin/qe", "prove", model, "--json", cwd=tmp_path, env=environment
    )
    assert json.loads(output)["status"] == "proved"
