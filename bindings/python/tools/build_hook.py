"""Builds the C library with cargo and puts it in the wheel, which then needs nothing else.

The wheel is for the target that cargo builds for: this machine, or CARGO_BUILD_TARGET.
"""

import json
import os
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

LIBRARY_NAMES = ("libmfa.so", "libmfa.dylib", "mfa.dll")
# Python's names for Rust's architectures, on each system where they differ.
WINDOWS_TAGS = {"x86_64": "win_amd64", "aarch64": "win_arm64", "i686": "win32"}
LINUX_MACHINES = {"armv7": "armv7l", "powerpc64le": "ppc64le", "riscv64gc": "riscv64"}


class CargoHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        workspace = Path(self.root).parent.parent
        files = build_data["force_include"]
        library = build_library(workspace)
        files[str(library)] = f"libmfa/{library.name}"
        for licence in workspace.glob("LICENSE-*"):
            files[str(licence)] = f"libmfa/{licence.name}"
        target = os.environ.get("CARGO_BUILD_TARGET") or ask_rustc("host-tuple")
        # ctypes ties the wheel to a platform, but to no release of Python.
        build_data.update(pure_python=False, tag=f"py3-none-{platform_tag(target)}")


def build_library(workspace: Path) -> Path:
    command = ["cargo", "build", "--release", "--package", "libmfa-capi"]
    command.append("--message-format=json-render-diagnostics")
    try:
        log = subprocess.run(command, cwd=workspace, stdout=subprocess.PIPE, check=True).stdout
    except FileNotFoundError:
        raise RuntimeError("building libmfa needs Rust's cargo on the PATH") from None
    built = [name for line in log.splitlines() for name in json.loads(line).get("filenames", [])]
    return next(path for path in map(Path, built) if path.name in LIBRARY_NAMES)


def ask_rustc(*question: str) -> str:
    command = [os.environ.get("RUSTC", "rustc"), "--print", *question]
    return subprocess.check_output(command, text=True).strip()


def platform_tag(target: str) -> str:
    """Describes the library, not this Python: a universal2 Python gets a library for one CPU."""
    machine = target.split("-")[0]
    if "-windows-" in target and machine in WINDOWS_TAGS:
        return WINDOWS_TAGS[machine]
    if target.endswith("-apple-darwin"):
        oldest = ask_rustc("deployment-target", "--target", target).rpartition("=")[2]
        major, minor = (int(part) for part in oldest.split(".")[:2])
        # From macOS 11 on, installers know only the tags whose minor version is 0.
        release = f"{major}_{minor if major < 11 else 0}"
        return f"macosx_{release}_{'arm64' if machine == 'aarch64' else machine}"
    if "-linux-" in target:
        return f"linux_{LINUX_MACHINES.get(machine, machine)}"
    if target != ask_rustc("host-tuple"):
        raise RuntimeError(f"libmfa knows no wheel tag for {target}; build it on that system")
    return sysconfig.get_platform().replace("-", "_").replace(".", "_").lower()
