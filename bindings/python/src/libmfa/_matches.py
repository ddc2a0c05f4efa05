"""Matches stay in the C library's packed form until somebody looks at them."""

import struct
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import NamedTuple, overload

# mfa_match_t: id, flags, from, to.
RECORD = struct.Struct("IIQQ")


class Match(NamedTuple):
    """One match of a scan. Offsets count bytes, or characters in a str."""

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


class ItemMatches(Sequence[Matches]):
    """The Matches of each item that Database.scan_many() was given, equal to a list of the same.

    It is also a table with a row for each match. The columns are read-only memoryviews, which
    numpy.asarray() takes without a copy.
    """

    __slots__ = ("_count", "_items", "_records")

    def __init__(self, count: int, items: bytes, records: bytes) -> None:
        self._count, self._items, self._records = count, items, records

    @property
    def items(self) -> memoryview:
        """For each match, the position of its item. It never falls."""
        return memoryview(self._items).cast("Q" if struct.calcsize("N") == 8 else "I")

    @property
    def ids(self) -> memoryview:
        return memoryview(self._records).cast("I")[::6]

    @property
    def starts(self) -> memoryview:
        return memoryview(self._records).cast("Q")[1::3]

    @property
    def ends(self) -> memoryview:
        return memoryview(self._records).cast("Q")[2::3]

    @property
    def unconfirmed(self) -> "memoryview[bool]":
        return memoryview(self._records).cast("?")[4::24]

    def matching(self) -> dict[int, Matches]:
        """The items that have a match, by position and in order."""
        # Of an item's rows, the last stays in the dict.
        ends = dict(zip(self.items, range(1, len(self.items) + 1), strict=True))
        cuts = [0, *map(RECORD.size.__mul__, ends.values())]
        records = map(self._records.__getitem__, map(slice, cuts, cuts[1:]))
        return dict(zip(ends, map(Matches, records), strict=True))

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[Matches]:
        return map(self.matching().get, range(self._count), repeat(NO_MATCHES))

    @overload
    def __getitem__(self, index: int) -> Matches: ...
    @overload
    def __getitem__(self, index: slice) -> list[Matches]: ...
    def __getitem__(self, index: int | slice) -> Matches | list[Matches]:
        if isinstance(index, slice):
            return [self[at] for at in range(self._count)[index]]
        item, items = range(self._count)[index], self.items
        first, end = bisect_left(items, item), bisect_right(items, item)
        return Matches(self._records[first * RECORD.size : end * RECORD.size])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ItemMatches | list | tuple):
            return NotImplemented
        return list(self) == list(other)

    def __repr__(self) -> str:
        return f"<libmfa.ItemMatches of {self._count} items, {len(self.items)} matches>"

    def __reduce__(self) -> tuple[type["ItemMatches"], tuple[int, bytes, bytes]]:
        return ItemMatches, (self._count, self._items, self._records)
