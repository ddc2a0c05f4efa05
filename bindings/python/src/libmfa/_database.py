"""Databases. Each is immutable, so any number of threads may scan with one at once."""

import ctypes as c
import os
import uuid
from collections.abc import Callable, Iterator
from enum import IntEnum
from pathlib import Path
from typing import Any, Self, overload

from . import _ffi
from ._errors import ClosedError, Error, check, check_load
from ._find import Finder, Replacement, Series
from ._found import Found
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
    FIND = _ffi.MFA_MODE_BLOCK | _ffi.MFA_MODE_FIND
    """As BLOCK, and also search(), finditer(), findall() and sub()."""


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
        self._finder = Finder(self._open) if self.mode == Mode.FIND else None

    def scan(self, data: Buffer, on_match: OnMatch | None = None) -> Matches:
        """Scans any contiguous buffer, without copying it. Unless it is short, the GIL is released.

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

    @overload
    def search(self, string: str, *, series: Series = ...) -> Found[str] | None: ...
    @overload
    def search(self, string: Buffer, *, series: Series = ...) -> Found[bytes] | None: ...
    def search(self, string: str | Buffer, *, series: Series = Series.FIRST) -> Found[Any] | None:
        """The leftmost match of any pattern, or None.

        As in the three methods below, offsets count characters in a str and bytes in a buffer.
        """
        return self._usable_finder().first(string, series)

    @overload
    def finditer(self, string: str, *, series: Series = ...) -> Iterator[Found[str]]: ...
    @overload
    def finditer(self, string: Buffer, *, series: Series = ...) -> Iterator[Found[bytes]]: ...
    def finditer(
        self, string: str | Buffer, *, series: Series = Series.FIRST
    ) -> Iterator[Found[Any]]:
        """The matches from left to right. All are found before the first is given."""
        return self._usable_finder().matches(string, series)

    def findall(self, string: str | Buffer, *, series: Series = Series.FIRST) -> list[Any]:
        """For each match its text, or its pattern's only group, or a tuple of its groups."""
        return self._usable_finder().texts(string, series)

    @overload
    def sub(
        self, repl: Replacement[str], string: str, count: int = ..., *, series: Series = ...
    ) -> str: ...
    @overload
    def sub(
        self, repl: Replacement[bytes], string: Buffer, count: int = ..., *, series: Series = ...
    ) -> bytes: ...
    def sub(
        self, repl: Any, string: str | Buffer, count: int = 0, *, series: Series = Series.FIRST
    ) -> Any:
        r"""A copy of `string` with its matches replaced: the first `count`, or all if that is 0.

        `repl` is a template with `\1` or `\g<name>`, a function of the match, or a mapping that
        gives one of those for each pattern's id.
        """
        return self._usable_finder().replace(repl, string, count, series)[0]

    @overload
    def subn(
        self, repl: Replacement[str], string: str, count: int = ..., *, series: Series = ...
    ) -> tuple[str, int]: ...
    @overload
    def subn(
        self, repl: Replacement[bytes], string: Buffer, count: int = ..., *, series: Series = ...
    ) -> tuple[bytes, int]: ...
    def subn(
        self, repl: Any, string: str | Buffer, count: int = 0, *, series: Series = Series.FIRST
    ) -> tuple[Any, int]:
        """As sub(), with the number of matches that were replaced."""
        return self._usable_finder().replace(repl, string, count, series)

    def group_names(self, index: int) -> list[str | None]:
        """The name, or None, of each group of the pattern at this position in the compile."""
        return self._usable_finder().group_names(index)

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
        self._open = self._finder = None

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

    def _usable_finder(self) -> Finder:
        finder = self._finder
        if finder is None:
            self._usable()
            raise Error(f"finding needs a database of Mode.FIND, not Mode.{self.mode.name}")
        return finder
