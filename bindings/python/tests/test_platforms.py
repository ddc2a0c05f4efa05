"""Wheels are tagged for their library's platform, and the package loads that platform's file."""

import ctypes
import runpy
import sys

import pytest

from libmfa import _ffi


@pytest.fixture
def hook(project, monkeypatch):
    monkeypatch.delenv("MACOSX_DEPLOYMENT_TARGET", raising=False)
    return runpy.run_path(str(project / "tools/build_hook.py"))


@pytest.mark.parametrize(
    "target, oldest_macos, tag",
    [
        ("x86_64-unknown-linux-gnu", None, "linux_x86_64"),
        ("aarch64-unknown-linux-gnu", None, "linux_aarch64"),
        ("armv7-unknown-linux-gnueabihf", None, "linux_armv7l"),
        ("x86_64-pc-windows-gnu", None, "win_amd64"),
        ("aarch64-pc-windows-msvc", None, "win_arm64"),
        ("x86_64-apple-darwin", "10.15", "macosx_10_15_x86_64"),
        ("aarch64-apple-darwin", "14.2", "macosx_14_0_arm64"),
    ],
)
def test_the_tag_follows_the_target(hook, monkeypatch, target, oldest_macos, tag):
    if oldest_macos:
        monkeypatch.setenv("MACOSX_DEPLOYMENT_TARGET", oldest_macos)
    assert hook["platform_tag"](target) == tag


def test_a_target_with_no_known_tag_is_named(hook):
    with pytest.raises(RuntimeError, match="no wheel tag for wasm32-wasip1"):
        hook["platform_tag"]("wasm32-wasip1")


@pytest.mark.parametrize(
    "platform, name", [("linux", "libmfa.so"), ("darwin", "libmfa.dylib"), ("win32", "mfa.dll")]
)
def test_the_package_loads_the_file_that_the_wheel_has(hook, monkeypatch, platform, name):
    # A handle of its own, or this copy of the module would redeclare the real one's functions.
    loaded, library = [], ctypes.CDLL(_ffi._library._name)
    with monkeypatch.context() as patch:
        patch.setattr(ctypes, "CDLL", lambda path: loaded.append(path) or library)
        patch.setattr(sys, "platform", platform)
        runpy.run_path(_ffi.__file__)
    assert [path.rpartition("/")[2] for path in loaded] == [name]
    assert name in hook["LIBRARY_NAMES"]
