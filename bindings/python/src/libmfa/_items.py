"""Describes lists and NumPy's and Arrow's arrays to mfa_scan_items(), importing neither package."""

import ctypes as c
import sys
from array import array
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import accumulate, groupby, islice
from typing import Any, TypeAlias

from . import _ffi
from ._errors import check
from ._matches import RECORD, ItemMatches
from ._native import Buffer, copy_of, exported
from ._text import Ruler, encode
from ._worker import Pool, Worker

Items: TypeAlias = Iterable[Buffer] | Iterable[str] | Buffer
Offsets: TypeAlias = Iterable[int] | Buffer

# Items of an iterable that go to one call: enough to share its cost, and few enough that as many
# lines stay in the cache.
_PART = 2048
_LAYOUT_OF_OFFSETS = {4: _ffi.MFA_ITEMS_OFFSETS_32, 8: _ffi.MFA_ITEMS_OFFSETS_64}
_ARROW_OFFSET_SIZES = {"string": 4, "binary": 4, "large_string": 8, "large_binary": 8}
_NATIVE_ORDER = "@=" + ("<" if sys.byteorder == "little" else ">")


def _bytes_objects(part: tuple[Any, ...]) -> _ffi.mfa_objects_t:
    """Where CPython keeps a tuple's items, and the type, length and bytes of a bytes object."""
    objects, head = _ffi.mfa_objects_t(tag=id(bytes)), object.__basicsize__
    objects.addresses = c.cast(id(part) + tuple.__basicsize__, c.POINTER(c.c_size_t))
    objects.tag_at, objects.length_at = head - c.sizeof(c.c_void_p), head
    objects.bytes_at = bytes.__basicsize__ - 1  # The size counts the NUL after the bytes.
    return objects


def _can_read_objects() -> bool:
    """That layout is not promised to last, so it is tried on a sample before it is trusted."""
    if sys.implementation.name != "cpython":
        return False
    text = b"a sample"
    objects = _bytes_objects(sample := (text, sys))
    tag, length = (
        c.c_size_t.from_address(id(text) + at) for at in (objects.tag_at, objects.length_at)
    )
    return bool(
        objects.addresses[:2] == list(map(id, sample))
        and (tag.value, length.value) == (id(bytes), len(text))
        and c.string_at(id(text) + objects.bytes_at, len(text)) == text
    )


_READS_OBJECTS = _can_read_objects()


def scan_items(pool: Pool, items: Any, offsets: Offsets | None) -> ItemMatches:
    worker = pool.borrow()
    batch = _Batch(pool, worker)
    try:
        if offsets is not None:
            batch.add_at_offsets(items, offsets)
        elif hasattr(items, "type") and (hasattr(items, "buffers") or hasattr(items, "chunks")):
            for chunk in getattr(items, "chunks", [items]):
                batch.add_arrow(chunk)
        elif (rows := _rows(items)) is not None:
            batch.add_rows(rows)
        else:
            for part in _parts(items):
                batch.add_part(part)
        matches = batch.matches()
    finally:
        batch.free()
    pool.give_back(worker)
    return matches


def _rows(items: Any) -> memoryview | None:
    """The memory of an array whose rows are items, or None for any other iterable."""
    try:
        view = memoryview(items)
    except (TypeError, ValueError):
        if not isinstance(items, str):
            return None
    else:
        if (view.ndim, view.itemsize) == (2, 1) or view.ndim == 1 and view.format.endswith("s"):
            return view if view.c_contiguous else None
        if view.ndim == 1 and view.format.endswith(("O", "w")):  # NumPy's objects and str.
            return None
    raise TypeError(
        f"this {type(items).__name__} is not a series of items: "
        "pass a list of them, or one buffer and offsets"
    )


def _parts(items: Iterable[Any]) -> Iterator[tuple[Any, ...]]:
    """The items in tuples, which no other thread can change while C reads them."""
    rest = iter(items)
    return iter(lambda: tuple(islice(rest, _PART)), ())


def _integers(offsets: Any) -> memoryview:
    """The offsets as 32- or 64-bit integers: where they lie if they are such, or else a copy."""
    try:
        view = memoryview(offsets)
    except TypeError:
        return memoryview(array("q", offsets))
    kind = view.format.lstrip(_NATIVE_ORDER).lower()
    if view.ndim != 1 or kind not in ("i", "l", "q", "n"):
        raise TypeError("offsets must be integers of 32 or 64 bits, in one dimension")
    return view if view.c_contiguous else memoryview(array("q", offsets))


class _Batch:
    """The matches of the items that have been added so far, which are numbered in that order."""

    def __init__(self, pool: Pool, worker: Worker) -> None:
        self._database, self._scratch = pool.database.pointer, worker.scratch.pointer
        self._found = _ffi.mfa_item_matches_t()

    def add_at_offsets(self, data: Buffer, offsets: Offsets) -> None:
        with _integers(offsets) as view:
            if not len(view):
                raise ValueError("offsets must have one entry more than there are items")
            layout = _LAYOUT_OF_OFFSETS[view.itemsize]
            self._add(data, _ffi.mfa_items_t(count=len(view) - 1, layout=layout), offsets=view)

    def add_rows(self, rows: memoryview) -> None:
        layout = _ffi.MFA_ITEMS_FIXED if rows.ndim == 2 else _ffi.MFA_ITEMS_PADDED
        with rows:
            self._add(rows, _ffi.mfa_items_t(count=len(rows), layout=layout))

    def add_arrow(self, column: Any) -> None:
        # A slice of an array shares its buffers, and starts `column.offset` items into them.
        kind, first, count = str(column.type), column.offset, len(column)
        items = _ffi.mfa_items_t(count=count, first_bit=first)
        if kind.startswith("fixed_size_binary"):
            (validity, data), width = column.buffers(), column.type.byte_width
            data = memoryview(data or b"")[first * width : (first + count) * width]
            items.layout = _ffi.MFA_ITEMS_FIXED
            self._add(data, items, validity=validity)
        elif kind not in _ARROW_OFFSET_SIZES:
            raise TypeError(f"an Arrow array of {kind} must be cast to large_string or the like")
        elif count:
            (validity, offsets, data), size = column.buffers(), _ARROW_OFFSET_SIZES[kind]
            items.layout = _LAYOUT_OF_OFFSETS[size]
            offsets = memoryview(offsets)[first * size :]
            self._add(data or b"", items, offsets=offsets, validity=validity)

    def add_part(self, part: tuple[Any, ...]) -> None:
        if _READS_OBJECTS and type(part[0]) is bytes:
            items = _ffi.mfa_items_t(count=len(part), layout=_ffi.MFA_ITEMS_OBJECTS)
            items.objects = c.pointer(_bytes_objects(part))
            if self._try(items):
                return
        self._add_joined(part)

    def _add_joined(self, part: tuple[Any, ...]) -> None:
        # Joining with NULs is much quicker than asking each item for its length.
        is_text, first_row, first_item = (
            isinstance(part[0], str),
            self._found.count,
            self._found.scanned,
        )
        try:
            data = encode(text := "\0".join(part)) if is_text else b"\0".join(part)
        except TypeError:
            raise _odd_one_out(part, first_item) from None
        items = _ffi.mfa_items_t(data, len(data), len(part), _ffi.MFA_ITEMS_SEPARATED)
        if not self._try(items):  # An item holds a NUL.
            pieces = list(map(encode if is_text else bytes, part))
            self.add_at_offsets(b"".join(pieces), accumulate(map(len, pieces), initial=0))
        if is_text and len(text) != len(data):
            self._count_characters(part, first_item, first_row)

    def _add(self, data: Buffer, items: _ffi.mfa_items_t, **arrays: Buffer | None) -> None:
        """Scans `items`, with `data` and the `arrays` held in place as its fields."""
        with ExitStack() as held:
            items.data, items.length = held.enter_context(exported(data))
            for field, buffer in arrays.items():
                if buffer is not None:
                    setattr(items, field, held.enter_context(exported(buffer))[0])
            if not self._try(items):
                raise ValueError(
                    f"offsets must be aligned, never fall, and lie within the {items.length} bytes"
                )

    def _try(self, items: _ffi.mfa_items_t) -> bool:
        """Scans `items`. False, with nothing added, if they do not lie as they are said to."""
        code = _ffi.mfa_scan_items(self._database, items, self._scratch, self._found)
        if code == _ffi.MFA_INVALID:
            return False
        check(code)
        return True

    def _count_characters(self, part: tuple[str, ...], first_item: int, first_row: int) -> None:
        """Turns offsets into characters. A match of part of a character takes in all of it."""
        matches, owners = self._found.matches, self._found.items
        for item, rows in groupby(range(first_row, self._found.count), owners.__getitem__):
            if (text := part[item - first_item]).isascii():
                continue
            data = encode(text)
            starts, ends = Ruler(data), Ruler(data)
            for match in map(matches.__getitem__, rows):
                start = getattr(match, "from")
                setattr(match, "from", starts.characters(start) - starts.splits(start))
                match.to = ends.characters(match.to)

    def matches(self) -> ItemMatches:
        found = self._found
        items, records = (
            c.cast(each, c.c_void_p).value or 0 for each in (found.items, found.matches)
        )
        return ItemMatches(
            found.scanned,
            copy_of(items, found.count * c.sizeof(c.c_size_t)),
            copy_of(records, found.count * RECORD.size),
        )

    def free(self) -> None:
        _ffi.mfa_free_misc(self._found.matches)
        _ffi.mfa_free_misc(self._found.items)


def _odd_one_out(part: tuple[Any, ...], first_item: int) -> TypeError:
    """The error for a list that could not be joined."""
    for number, item in enumerate(part, first_item):
        try:
            ("" if isinstance(part[0], str) else b"").join([item])
        except TypeError:
            kind = type(item).__name__
            return TypeError(
                f"items must be all str or all contiguous buffers: item {number} is {kind}"
            )
    return TypeError("items must be all str or all contiguous buffers")
