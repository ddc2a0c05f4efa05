"""Streams. Threads that share one take turns, and its own callback may not use it."""

import ctypes as c
import threading
from collections.abc import Callable
from functools import partial
from typing import Self

from . import _ffi
from ._errors import ClosedError, Error, check, check_load
from ._matches import NO_MATCHES, Matches
from ._native import Address, Buffer, Handle, with_buffer
from ._worker import OnMatch, Pool, Worker


def _open_handle(database: Handle, saved: Buffer | None = None) -> Handle:
    """A C stream: a fresh one, or one in a saved state."""
    stream = Handle(lambda pointer: _ffi.mfa_close_stream(pointer, None, None, None), database)
    if saved is None:
        check(_ffi.mfa_open_stream(database.pointer, 0, stream.out))
    else:
        expand = partial(_ffi.mfa_expand_stream, database.pointer, stream.out)
        check_load(with_buffer(saved, expand), "stream of this database")
    return stream


class Stream:
    """One flow of data, scanned a chunk at a time. Database.stream() makes one.

    Matches that need the end of data, such as those of `$`, come when the stream is closed: to its
    callback if it has one, and otherwise from close() and in `final_matches`.
    """

    def __init__(self, pool: Pool, on_match: OnMatch | None, saved: Buffer | None) -> None:
        self._open: tuple[Pool, Handle] | None = (pool, _open_handle(pool.database, saved))
        self._on_match = on_match
        self._lock = threading.RLock()
        self._busy = False
        self.stopped = False
        """Whether a callback asked to stop, or a scan raised. It then takes no more data."""
        self.final_matches = NO_MATCHES
        """What close() returned, for use after a `with` block."""

    @property
    def closed(self) -> bool:
        return self._open is None

    def scan(self, data: Buffer) -> Matches:
        """Scans the next chunk. Gives its matches, unless the stream's callback takes them."""
        # An unsuitable argument is refused here, where it does not stop the stream.
        if type(data) is not bytes and not memoryview(data).c_contiguous:
            raise BufferError("the data is not contiguous")
        with self._lock:
            return self._run(_scan_chunk, data)

    def close(self) -> Matches:
        """Ends the data and frees the stream. Closing it again does nothing."""
        with self._lock:
            self._refuse_callback()
            if self.closed or self.stopped:
                self._open = None
                return NO_MATCHES
            try:
                self.final_matches = self._run(_end, b"")
            finally:
                self._open = None
            return self.final_matches

    def to_bytes(self) -> bytes:
        """The stream's state, for Database.stream(saved=...) in this process or another."""
        with self._lock:
            stream, length = self._usable()[1].pointer, c.c_size_t()
            _ffi.mfa_compress_stream(stream, None, 0, c.byref(length))
            saved = c.create_string_buffer(length.value)
            check(_ffi.mfa_compress_stream(stream, saved, len(saved), c.byref(length)))
            return saved.raw

    def __enter__(self) -> Self:
        self._usable()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        # After an exception the data did not end, so nothing that needs its end is reported.
        self.stopped |= kind is not None
        self.close()

    def _refuse_callback(self) -> None:
        if self._busy:
            raise Error("a callback cannot use the stream that called it")

    def _usable(self) -> tuple[Pool, Handle]:
        self._refuse_callback()
        if self._open is None:
            raise ClosedError("the stream is closed")
        if self.stopped:
            raise ClosedError("the stream was stopped by its callback or by an exception")
        return self._open

    def _run(self, call: Callable[..., int], data: Buffer) -> Matches:
        pool, stream = self._usable()
        matches = None
        try:
            self._busy = True
            matches = pool.run(partial(call, stream), data, self._on_match)
        finally:
            self._busy, self.stopped = False, matches is None
        return matches or NO_MATCHES


def _scan_chunk(stream: Handle, worker: Worker, address: Address, length: int) -> int:
    return int(_ffi.mfa_scan_stream(stream.pointer, address, length, 0, *worker.sink))


def _end(stream: Handle, worker: Worker, *_: object) -> int:
    return int(_ffi.mfa_reset_stream(stream.pointer, 0, *worker.sink))
