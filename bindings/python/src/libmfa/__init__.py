"""Matches thousands of regular expressions at once, over buffers and streams."""

from . import _ffi
from ._compile import Flags, Pattern, Profile, compile
from ._database import Database, Mode
from ._errors import ClosedError, CompileError, Error, ErrorCode, LoadError
from ._find import Series
from ._found import Found
from ._matches import ItemMatches, Match, Matches
from ._stream import Stream

__all__ = [
    "ClosedError",
    "CompileError",
    "Database",
    "Error",
    "ErrorCode",
    "Flags",
    "Found",
    "ItemMatches",
    "LoadError",
    "Match",
    "Matches",
    "Mode",
    "Pattern",
    "Profile",
    "Series",
    "Stream",
    "compile",
    "simd_level",
]

__version__: str = _ffi.mfa_version().decode()


def simd_level() -> str:
    """The instruction set that scans use: "portable", "neon", "sse", "avx2" or "avx512"."""
    return str(_ffi.mfa_simd_level().decode())
