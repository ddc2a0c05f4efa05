"""What one scan needs to itself: a scratch, and lists for its matches.

A database keeps a pool of workers. Each scan takes one and puts it back, so threads, and callbacks
that scan, never share one. A worker whose scan raised is dropped, whatever state it was left in.
"""

import ctypes as c
import weakref
from collections import deque
from collections.abc import Callable, Generator
from typing import Any, TypeAlias

from . import _ffi
from ._errors import check
from ._matches import NO_MATCHES, RECORD, Match, Matches
from ._native import Address, Buffer, Handle, with_buffer

OnMatch: TypeAlias = Callable[[Match], object]
# Makes the C calls that scan the bytes at an address, passing each the worker's `sink`.
Scan: TypeAlias = Callable[["Worker", Address, int], int]

_COLLECT = c.cast(_ffi.mfa_collect_match, c.c_void_p)
_OnBatch = c.CFUNCTYPE(c.c_int, c.c_void_p)
# Converting arguments by `argtypes` would be most of a small scan's time. This copy of the function
# has none, so each argument must already be of its C type.
_scan_to_list = _ffi._library["mfa_scan_to_list"]
# The same, but it keeps the GIL. Giving that up costs more than scanning a line does, and far more
# if another thread then takes it.
_scan_short = c.PyDLL(_ffi._library._name, handle=_ffi._library._handle)["mfa_scan_to_list"]
# The lengths that count as short, each already converted to an argument.
_SHORT = 256
_SHORT_LENGTHS = tuple(map(c.c_size_t.from_param, range(_SHORT + 1)))
_LARGEST_BATCH = 4096
_LARGEST_KEPT_LIST = 1 << 16


class Worker:
    def __init__(self, database: Handle) -> None:
        self.scratch = Handle(_ffi.mfa_free_scratch)
        check(_ffi.mfa_alloc_scratch(database.pointer, self.scratch.out))
        self.list = _ffi.mfa_match_list_t()
        matches, on_batch = _ffi.mfa_match_list_t.matches, _ffi.mfa_match_list_t.on_batch
        self.records: Any = c.POINTER(c.c_char).from_buffer(self.list, matches.offset)
        self._on_batch = c.c_void_p.from_buffer(self.list, on_batch.offset)
        weakref.finalize(self, _ffi.mfa_free_misc, self.records).atexit = False
        self.found = _ffi.mfa_found_list_t()
        self.words: Any = c.POINTER(c.c_char).from_buffer(
            self.found, _ffi.mfa_found_list_t.words.offset
        )
        weakref.finalize(self, _ffi.mfa_free_misc, self.words).atexit = False
        # The last three arguments of every C call that can report a match.
        self.sink = (self.scratch.pointer, _COLLECT, c.c_void_p(c.addressof(self.list)))
        # Arguments for the functions without `argtypes`, in the form that ctypes passes on soonest.
        self.length, self.most = c.c_size_t(), c.c_size_t()
        self.database_argument = c.c_void_p.from_param(database.pointer.value)
        self.scratch_argument = c.c_void_p.from_param(self.scratch.pointer.value)
        self.list_argument, self.found_argument = c.byref(self.list), c.byref(self.found)

    def collect(self, scan: Scan, data: Buffer) -> Matches:
        """Scans, and gives the matches that are in the list at the end."""
        if type(data) is bytes:
            return self.finish(scan(self, data, len(data)))
        return self.finish(with_buffer(data, lambda address, length: scan(self, address, length)))

    def finish(self, code: int) -> Matches:
        """The matches of a C call that gave `code`."""
        if code or self.list.error:
            check(self.list.error or (0 if code == _ffi.MFA_SCAN_TERMINATED else code))
        return self._take() if self.list.count else NO_MATCHES

    def _take(self) -> Matches:
        count, self.list.count = self.list.count, 0
        return Matches(self.records[: count * RECORD.size])

    def relay(self, scan: Scan, data: Buffer, on_match: OnMatch) -> bool:
        """Scans, passing each match to `on_match` meanwhile. True if that asked to stop."""
        raised: list[BaseException] = []
        batches = self._batches(on_match, raised)
        next(batches)
        on_batch = _OnBatch(batches.send)
        # Stored as a bare address: the list would keep a function, and all it refers to, alive.
        self.list.batch, self._on_batch.value = 1, c.c_void_p.from_buffer(on_batch).value
        try:
            rest, stopped = self.collect(scan, data), not self.list.batch
        finally:
            self.list.batch = 0
            batches.close()
        if raised:
            raise raised.pop()
        return stopped or _feed(on_match, rest)

    def _batches(self, on_match: OnMatch, raised: list[BaseException]) -> Generator[int, int, None]:
        """The list's `on_batch`. Batches start at one match and double, to stop soon yet run fast.

        A function would not do: a KeyboardInterrupt that arrived during the scan would be raised
        on entry, before any `try`, and ctypes would swallow it. A generator resumes inside one.
        """
        try:
            yield 0
            while not _feed(on_match, self._take()):
                self.list.batch = min(2 * self.list.batch, _LARGEST_BATCH)
                yield 0
        except BaseException as error:
            if not self.list.batch:
                raise  # The scan is over, and the generator is being closed.
            raised.append(error)
        self.list.batch = 0
        yield 1


def _feed(on_match: OnMatch, matches: Matches) -> bool:
    # Not any(map(...)), which would take a StopIteration from the callback for the end.
    for match in matches:
        if on_match(match):
            return True
    return False


class Pool:
    """A database and its idle workers."""

    def __init__(self, database: Handle) -> None:
        self.database = database
        # A list would free its memory each time it gave up its only worker.
        self._idle: deque[Worker] = deque()

    def borrow(self) -> Worker:
        try:
            return self._idle.pop()
        except IndexError:
            return Worker(self.database)

    def give_back(self, worker: Worker) -> None:
        if max(worker.list.capacity, worker.found.capacity) <= _LARGEST_KEPT_LIST:
            self._idle.append(worker)

    def run(self, scan: Scan, data: Buffer, on_match: OnMatch | None) -> Matches | None:
        """The matches that no callback took, or None if the callback stopped the scan."""
        worker = self.borrow()
        if on_match is None:
            matches: Matches | None = worker.collect(scan, data)
        else:
            matches = None if worker.relay(scan, data, on_match) else NO_MATCHES
        self.give_back(worker)
        return matches

    def scan_bytes(self, data: bytes) -> Matches:
        """As run(scan_whole, data, None), with its calls of Python functions written out, since
        each costs about as much as scanning a line."""
        try:
            worker = self._idle.pop()
        except IndexError:
            worker = Worker(self.database)
        if (size := len(data)) <= _SHORT:
            scan, length = _scan_short, _SHORT_LENGTHS[size]
        else:
            scan, length, worker.length.value = _scan_to_list, worker.length, size
        code = scan(
            worker.database_argument, data, length, worker.scratch_argument, worker.list_argument
        )
        count = worker.list.count
        if not (code or count):
            self._idle.append(worker)
            return NO_MATCHES
        if code or count > _LARGEST_KEPT_LIST // 2:
            matches = worker.finish(code)
            self.give_back(worker)
            return matches
        matches, worker.list.count = Matches(worker.records[: count * RECORD.size]), 0
        self._idle.append(worker)
        return matches


def scan_whole(worker: Worker, address: Address, length: int) -> int:
    """The Scan of one buffer from start to end, with a database of any mode."""
    database, scratch = worker.database_argument, worker.scratch.pointer
    return int(_ffi.mfa_scan_to_list(database, address, length, scratch, worker.list_argument))
