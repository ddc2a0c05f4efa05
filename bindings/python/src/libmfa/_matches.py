"""Matches stay in the C library's packed form until somebody looks at them."""

import struct
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import NamedTuple, overload

# mfa_match_t: id, flags, from, to.
RECORD = struct.Struct("IIQQ")


class Match(NamedTuple):
    """One match. Offsets count bytes."""

    id: int
    start: int
    """The leftmost start if the pattern has Flags.SOM_LEFTMOST, and otherwise 0."""
    end: int
    unconfirmed: bool = False
    """Whether a budget ran out, so that this may or may not be a match."""


class Matches(Sequence[Match]):
    """An immutable sequence of matches in order of `end`, equal to a list of the same."""

    __slots__ = ("_records",)

    def __init__(self, records: bytes = b"") -> None:
        self._records = records

    def __len__(self) -> int:
        return len(self._records) // RECORD.size

    def __iter__(self) -> Iterator[Match]:
        # Built of C iterators alone, so that no Python code runs for each match.
        view = memoryview(self._records)
        ids, offsets, flags = view.cast("I")[::6], view.cast("Q"), view.cast("?")[4::24]
        fields = zip(ids, offsets[1::3], offsets[2::3], flags, strict=True)
        return map(tuple.__new__, repeat(Match), fields)

    @overload
    def __getitem__(self, index: int) -> Match: ...
    @overload
    def __getitem__(self, index: slice) -> list[Match]: ...
    def __getitem__(self, index: int | slice) -> Match | list[Match]:
        if isinstance(index, slice):
            return [self[at] for at in range(len(self))[index]]
        offset = range(len(self))[index] * RECORD.size
        id, flags, start, end = RECORD.unpack_from(self._records, offset)
        return Match(id, start, end, bool(flags))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Matches | list | tuple):
            return NotImplemented
        return list(self) == list(other)

    def __repr__(self) -> str:
        return repr(list(self))

    def __reduce__(self) -> tuple[type["Matches"], tuple[bytes]]:
        return Matches, (self._records,)


NO_MATCHES = Matches()
