"""pip installs the package into a clean environment, where it runs with the source gone."""

import os
import shutil
import subprocess
import sys

import pytest

import libmfa

PROBE = """
import importlib.metadata, importlib.resources, libmfa
assert importlib.resources.files("libmfa").joinpath("py.typed").is_file()
print(importlib.metadata.version("libmfa"), libmfa.compile("b+c").scan(b"abbc")[0].end)
"""


@pytest.fixture
def repository(checkout, tmp_path):
    """A git repository of the working tree as it is now."""
    copy = tmp_path / "repository"
    shutil.copytree(checkout, copy, ignore=shutil.ignore_patterns(".*", "target", "__pycache__"))
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in ["init", "-q"], ["add", "."], [*identity, "commit", "-qm", "Copy"]:
        subprocess.run(["git", *command], cwd=copy, check=True)
    return copy


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_install(source, repository, checkout, tmp_path):
    # What is tested is the packaging, so the library is built the quickest way.
    quick = {
        "CARGO_TARGET_DIR": str(checkout / "target/python-install"),
        "CARGO_PROFILE_RELEASE_OPT_LEVEL": "0",
        "CARGO_PROFILE_RELEASE_LTO": "off",
        "CARGO_PROFILE_RELEASE_CODEGEN_UNITS": "16",
    }

    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, env=os.environ | quick, text=True)

    run(sys.executable, "-m", "venv", "--without-pip", "clean")
    pip, python = [sys.executable, "-m", "pip"], tmp_path / "clean/bin/python"
    if source == "wheel":
        run(*pip, "wheel", repository / "bindings/python")
        [requirement] = tmp_path.glob("libmfa-*-py3-none-*.whl")
        assert not requirement.name.endswith("-any.whl")
    else:
        requirement = f"git+{repository.as_uri()}#subdirectory=bindings/python"
    run(*pip, "--python", python, "install", requirement)
    shutil.rmtree(repository)
    assert run(python, "-I", "-c", PROBE).split() == [libmfa.__version__, "4"]
