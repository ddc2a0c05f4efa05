"""Databases. Each is immutable, so any number of threads may scan with one at once."""

import ctypes as c
import os
import uuid
from collections.abc import Callable
from enum import IntEnum
from functools import partial
from pathlib import Path
from typing import Self

from . import _ffi
from ._errors import ClosedError, Error, check, check_load
from ._matches import NO_MATCHES, Matches
from ._native import Address, Buffer, Handle, serialized, with_buffer
from ._stream import Stream, scan_whole
from ._worker import OnMatch, Pool, Scan, Worker


class Mode(IntEnum):
    """What a database is compiled for. Database.scan() works in every mode."""

    STREAM = _ffi.MFA_MODE_STREAM
    """Streams as well as whole buffers."""
    BLOCK = _ffi.MFA_MODE_BLOCK
    """Whole buffers only, at the least cost for each call."""
    VECTORED = _ffi.MFA_MODE_VECTORED
    """For C programs, which can scan several buffers in one call."""


def _scan_block(database: Handle, worker: Worker, address: Address, length: int) -> int:
    return int(_ffi.mfa_scan(database.pointer, address, length, 0, *worker.sink))


def _scan_vector(database: Handle, worker: Worker, address: Address, length: int) -> int:
    part = c.pointer(c.cast(address, c.c_void_p)), c.pointer(c.c_size_t(length))  # type: ignore[arg-type]
    return int(_ffi.mfa_scan_vector(database.pointer, *part, 1, 0, *worker.sink))


_SCANS = {Mode.STREAM: scan_whole, Mode.BLOCK: _scan_block, Mode.VECTORED: _scan_vector}


class Database:
    """Compiled patterns, from compile(), load() or from_bytes()."""

    def __init__(self, handle: Handle) -> None:
        mode, size = c.c_uint(), c.c_size_t()
        check(_ffi.mfa_database_mode(handle.pointer, c.byref(mode)))
        check(_ffi.mfa_database_size(handle.pointer, c.byref(size)))
        self.mode = Mode(mode.value)
        self.size = size.value
        """Bytes in the database."""
        scan = partial(_SCANS[self.mode], handle)
        self._open: tuple[Pool, Scan] | None = (Pool(handle), scan)

    def scan(self, data: Buffer, on_match: OnMatch | None = None) -> Matches:
        """Scans any contiguous buffer, without copying it and with the GIL released.

        Gives the matches, unless `on_match` is there to take them. That stops the scan by
        returning a true value, or by raising an exception, which then reaches the caller.
        """
        pool, scan = self._open or self._usable()
        matches = pool.run(scan, data, on_match)
        return NO_MATCHES if matches is None else matches

    def stream(self, on_match: OnMatch | None = None, *, saved: Buffer | None = None) -> Stream:
        """Opens a stream: a fresh one, or one that goes on from Stream.to_bytes()."""
        pool, _ = self._usable()
        if self.mode != Mode.STREAM:
            raise Error(f"streams need a database of Mode.STREAM, not Mode.{self.mode.name}")
        return Stream(pool, on_match, saved)

    def to_bytes(self) -> bytes:
        """The saved form, which the C API and the mfa command read too."""
        return serialized(_ffi.mfa_serialize_database, self._usable()[0].database)

    @classmethod
    def from_bytes(cls, saved: Buffer) -> Self:
        """Checks and copies a saved database."""
        handle = Handle(_ffi.mfa_free_database)
        code = with_buffer(saved, lambda *bytes: _ffi.mfa_deserialize_database(*bytes, handle.out))
        check_load(code, "database")
        return cls(handle)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes a file. One that is already there is replaced whole, or left as it was."""
        saved, target = self.to_bytes(), Path(path).resolve()
        draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            with draft.open("xb") as file:
                file.write(saved)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        finally:
            draft.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Reads a file that save() wrote."""
        return cls.from_bytes(Path(path).read_bytes())

    @property
    def closed(self) -> bool:
        return self._open is None

    def close(self) -> None:
        """Frees the database, once the scans and streams that are under way have ended."""
        self._open = None

    def __enter__(self) -> Self:
        self._usable()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> tuple[Callable[[bytes], Self], tuple[bytes]]:
        return self.from_bytes, (self.to_bytes(),)

    def __repr__(self) -> str:
        return f"<libmfa.Database {'closed' if self.closed else self.mode.name}, {self.size} bytes>"

    def _usable(self) -> tuple[Pool, Scan]:
        state = self._open
        if state is None:
            raise ClosedError("the database is closed")
        return state
