"""The exceptions. Each can be pickled, so that it can come back from another process."""

from enum import IntEnum

from . import _ffi


class ErrorCode(IntEnum):
    """Why a compile was refused."""

    SYNTAX = _ffi.MFA_COMPILE_SYNTAX
    UNSUPPORTED = _ffi.MFA_COMPILE_UNSUPPORTED
    MATCHES_EMPTY = _ffi.MFA_COMPILE_MATCHES_EMPTY
    INVALID_ARGUMENT = _ffi.MFA_COMPILE_INVALID_ARGUMENT
    LIMIT = _ffi.MFA_COMPILE_LIMIT
    COMBINATION = _ffi.MFA_COMPILE_COMBINATION
    NEEDS_CONFIRMATION = _ffi.MFA_COMPILE_NEEDS_CONFIRMATION
    OUT_OF_MEMORY = _ffi.MFA_COMPILE_OUT_OF_MEMORY


class Error(Exception):
    """The base of libmfa's exceptions."""


class ClosedError(Error, ValueError):
    """A closed database or stream was used, or a stream that its callback had stopped."""


class LoadError(Error, ValueError):
    """Saved bytes were refused."""


class CompileError(Error, ValueError):
    """A refused compile.

    `index` is the position of the pattern at fault, or None if none is. `offset` indexes that
    pattern's expression, in characters for a str and in bytes for bytes.
    """

    def __init__(self, message: str, code: ErrorCode, index: int | None, offset: int) -> None:
        super().__init__(message, code, index, offset)
        self.message, self.code, self.index, self.offset = message, code, index, offset

    def __str__(self) -> str:
        place = "" if self.index is None else f"pattern {self.index}, offset {self.offset}: "
        return place + self.message


def check(code: int) -> None:
    """Raises for any result of the C API but success."""
    if code == _ffi.MFA_NOMEM:
        raise MemoryError("libmfa could not allocate memory")
    if code != _ffi.MFA_SUCCESS:
        raise Error(f"libmfa failed with error {code}")


def check_load(code: int, kind: str) -> None:
    """The same for a call that reads saved bytes, which should be a saved `kind`."""
    if code == _ffi.MFA_INVALID:
        raise LoadError(f"the data is cut short, damaged, or not a saved {kind}")
    if code == _ffi.MFA_DB_VERSION_ERROR:
        raise LoadError("the data was saved by a release of libmfa that this one cannot follow")
    check(code)
