"""Databases. Each is immutable, so any number of threads may scan with one at once."""

import ctypes as c
import os
import uuid
from collections.abc import Callable
from enum import IntEnum
from pathlib import Path
from typing import Self

from . import _ffi
from ._errors import ClosedError, Error, check, check_load
from ._items import Items, Offsets, scan_items
from ._matches import NO_MATCHES, ItemMatches, Matches
from ._native import Buffer, Handle, serialized, with_buffer
from ._stream import Stream
from ._worker import OnMatch, Pool, scan_whole


class Mode(IntEnum):
    """What a database is compiled for. Database.scan() works in every mode."""

    STREAM = _ffi.MFA_MODE_STREAM
    """Streams as well as whole buffers."""
    BLOCK = _ffi.MFA_MODE_BLOCK
    """Whole buffers only, which the compiler can plan for."""
    VECTORED = _ffi.MFA_MODE_VECTORED
    """For C programs, which can scan several buffers in one call."""


class Database:
    """Compiled patterns, from compile(), load() or from_bytes()."""

    def __init__(self, handle: Handle) -> None:
        mode, size = c.c_uint(), c.c_size_t()
        check(_ffi.mfa_database_mode(handle.pointer, c.byref(mode)))
        check(_ffi.mfa_database_size(handle.pointer, c.byref(size)))
        self.mode = Mode(mode.value)
        self.size = size.value
        """Bytes in the database."""
        self._open: Pool | None = Pool(handle)

    def scan(self, data: Buffer, on_match: OnMatch | None = None) -> Matches:
        """Scans any contiguous buffer, without copying it and with the GIL released.

        Gives the matches, unless `on_match` is there to take them. That stops the scan by
        returning a true value, or by raising an exception, which then reaches the caller.
        """
        pool = self._open or self._usable()
        if on_match is None and type(data) is bytes:
            return pool.scan_bytes(data)
        matches = pool.run(scan_whole, data, on_match)
        return NO_MATCHES if matches is None else matches

    def scan_many(self, items: Items, offsets: Offsets | None = None) -> ItemMatches:
        """Scans each of many items on its own, at a small part of the cost of a call for each.

        `items` is an iterable of bytes or of str, a NumPy array of dtype "S" or of rows of bytes,
        or a PyArrow array of strings or binaries. With `offsets` it is one buffer, in which each
        item runs from one offset to the next. Arrays and buffers are not copied.
        """
        return scan_items(self._usable(), items, offsets)

    def stream(self, on_match: OnMatch | None = None, *, saved: Buffer | None = None) -> Stream:
        """Opens a stream: a fresh one, or one that goes on from Stream.to_bytes()."""
        pool = self._usable()
        if self.mode != Mode.STREAM:
            raise Error(f"streams need a database of Mode.STREAM, not Mode.{self.mode.name}")
        return Stream(pool, on_match, saved)

    def to_bytes(self) -> bytes:
        """The saved form, which the C API and the mfa command read too."""
        return serialized(_ffi.mfa_serialize_database, self._usable().database)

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

    def _usable(self) -> Pool:
        pool = self._open
        if pool is None:
            raise ClosedError("the database is closed")
        return pool
