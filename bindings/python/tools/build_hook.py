"""Builds the C library with cargo and puts it in the wheel, which then needs nothing else."""

import json
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CargoHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        workspace = Path(self.root).parent.parent
        files = build_data["force_include"]
        files[build_library(workspace)] = "libmfa/libmfa.so"
        for licence in workspace.glob("LICENSE-*"):
            files[str(licence)] = f"libmfa/{licence.name}"
        # ctypes ties the wheel to a platform, but to no release of Python.
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")


def build_library(workspace: Path) -> str:
    command = ["cargo", "build", "--release", "--package", "libmfa-capi"]
    command.append("--message-format=json-render-diagnostics")
    try:
        log = subprocess.run(command, cwd=workspace, stdout=subprocess.PIPE, check=True).stdout
    except FileNotFoundError:
        raise RuntimeError("building libmfa needs Rust's cargo on the PATH") from None
    built = [name for line in log.splitlines() for name in json.loads(line).get("filenames", [])]
    return str(next(name for name in built if Path(name).name in ("libmfa.so", "libmfa.dylib")))
