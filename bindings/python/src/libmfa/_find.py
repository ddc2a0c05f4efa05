"""Finding: one C call gathers the matches, and they become objects, texts or replacements here."""

import ctypes as c
import operator
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from enum import IntEnum
from functools import partial
from typing import Any, AnyStr, TypeAlias

from . import _ffi
from ._errors import Error, check
from ._found import Found
from ._native import Address, Buffer, with_buffer
from ._template import parse_template
from ._text import encode
from ._worker import Pool, Worker

Rewrite: TypeAlias = AnyStr | Callable[[Found[AnyStr]], AnyStr]
Replacement: TypeAlias = Rewrite[AnyStr] | Mapping[int, Rewrite[AnyStr]]

# A record of mfa_found_list_t starts with the pattern's index, its id, flags, and a count of spans.
_HEAD = 4
_WORD = c.sizeof(c.c_size_t)
_NO_WORDS = memoryview(b"")
# This copy has no `argtypes`, whose conversions would be most of the time to search a line.
_find_to_list = _ffi._library["mfa_find_to_list"]


class Series(IntEnum):
    """Which matches of a set of patterns are given. Within a series, matches do not overlap."""

    FIRST = _ffi.MFA_FIND_FIRST
    """One series: the leftmost match, then the earliest pattern, as if `|` joined them."""
    LONGEST = _ffi.MFA_FIND_LONGEST
    """One series: the leftmost match, then the longest."""
    PER_PATTERN = 0
    """A series for each pattern, as if each were searched for alone."""


class Finder:
    """A database of Mode.FIND, and the names of the groups of the patterns that have matched."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._numbers: dict[int, dict[str, list[int]]] = {}

    def matches(self, string: str | Buffer, series: Series, most: int = 0) -> Iterator[Found[Any]]:
        return self._objects(string, self._words(string, series, most))

    def first(self, string: str | Buffer, series: Series) -> Found[Any] | None:
        words = self._words(string, series, 1)
        return next(self._objects(string, words)) if words else None

    def texts(self, string: str | Buffer, series: Series) -> list[Any]:
        words, cut = self._words(string, series).tolist(), _cutter(string)
        texts, at, flags = [], 0, 0
        while at < len(words):
            flags |= words[at + 2]
            spans = words[at + 3]
            at += _HEAD + 2 * spans
            # A group that took no part lies from -1 to -1, which cuts nothing, as findall() wants.
            if spans <= 2:
                texts.append(cut(slice(words[at - 2], words[at - 1])))
            else:
                groups = words[at - 2 * (spans - 1) : at]
                texts.append(tuple(map(cut, map(slice, groups[::2], groups[1::2]))))
        if flags & _ffi.MFA_MATCH_UNCONFIRMED:
            _warn_of_budget()
        return texts

    def replace(
        self, repl: Any, string: str | Buffer, count: int, series: Series
    ) -> tuple[Any, int]:
        if series == Series.PER_PATTERN:
            raise ValueError("the matches of Series.PER_PATTERN overlap, so cannot be replaced")
        if not 0 <= operator.index(count) <= sys.maxsize:
            raise ValueError(f"count is out of range: {count}")
        cut, nothing = _cutter(string), "" if isinstance(string, str) else b""
        rewrite = _rewriter(repl, type(nothing))
        parts: list[Any] = []
        done, any_unconfirmed = 0, False
        for found in self.matches(string, series, count):
            start, end = found.span()
            text = rewrite(found)
            parts += cut(slice(done, start)), nothing if text is None else text
            done = end
            any_unconfirmed |= found.unconfirmed
        if any_unconfirmed and not callable(repl):
            _warn_of_budget()
        parts.append(cut(slice(done, None)))
        return nothing.join(parts), len(parts) // 2

    def group_names(self, index: int) -> list[str | None]:
        database, count, name = self._pool.database.pointer, c.c_size_t(), c.c_void_p()
        is_index = 0 <= operator.index(index) <= sys.maxsize
        if not is_index or _ffi.mfa_group_count(database, index, c.byref(count)):
            raise IndexError(f"no such pattern: {index}")
        names = []
        for number in range(1, count.value + 1):
            check(_ffi.mfa_group_name(database, index, number, c.byref(name)))
            names.append(c.string_at(name.value).decode() if name.value else None)
        return names

    def _words(self, string: str | Buffer, series: Series, most: int = 0) -> memoryview:
        """The records of the matches. They are read as signed, so an unset offset is -1."""
        if type(series) is not Series:
            raise TypeError(f"series must be a libmfa.Series, not {type(series).__name__}")
        flags = _ffi.MFA_FIND_GROUPS | series
        if isinstance(string, str):
            flags |= 0 if string.isascii() else _ffi.MFA_FIND_CHARACTERS
            string = encode(string)
        worker = self._pool.borrow()
        worker.most.value, found = most, worker.found
        if type(string) is bytes:
            code = _find(worker, flags, string, len(string))
        else:
            code = with_buffer(string, partial(_find, worker, flags))
        if not (code or found.count):
            self._pool.give_back(worker)
            return _NO_WORDS
        if code == _ffi.MFA_INVALID and flags & _ffi.MFA_FIND_CHARACTERS:
            raise Error(
                "a pattern matched part of a character: "
                "compile it from a str or with Flags.UTF8, or search bytes"
            )
        check(code)
        words, found.count = worker.words[: found.count * _WORD], 0
        self._pool.give_back(worker)
        return memoryview(words).cast("q" if _WORD == 8 else "i")

    def _objects(self, string: str | Buffer, words: memoryview) -> Iterator[Found[Any]]:
        cut, end, length = _cutter(string), 0, len(words)
        while end < length:
            index, id, flags, spans = words[end : end + _HEAD].tolist()
            start = end + _HEAD
            end = start + 2 * spans
            numbers = self._numbers.get(index)
            if numbers is None:
                numbers = self._numbers[index] = self._numbers_by_name(index)
            yield Found(string, cut, index, id, bool(flags), numbers, words[start:end].tolist())

    def _numbers_by_name(self, index: int) -> dict[str, list[int]]:
        numbers: dict[str, list[int]] = {}
        for number, name in enumerate(self.group_names(index), 1):
            if name is not None:
                numbers.setdefault(name, []).append(number)
        return numbers


def _find(worker: Worker, flags: int, data: Address, length: int) -> int:
    worker.length.value = length
    code: int = _find_to_list(
        worker.database_argument,
        c.c_void_p(data) if isinstance(data, int) else data,
        worker.length,
        flags,
        worker.most,
        worker.scratch_argument,
        worker.found_argument,
    )
    return code


def _cutter(string: str | Buffer) -> Callable[[slice], Any]:
    """A function that gives a part of `string`, as str or bytes."""
    if type(string) is str or type(string) is bytes:
        return string.__getitem__
    if isinstance(string, str):
        return partial(str.__getitem__, string)
    return partial(_cut_buffer, string)


def _cut_buffer(data: Buffer, part: slice) -> bytes:
    # A view that was kept would stop an mmap from closing, and a bytearray from growing.
    with memoryview(data) as view:
        return view.cast("B")[part].tobytes() if view.nbytes else b""


def _rewriter(repl: Any, kind: type) -> Callable[[Found[Any]], Any]:
    """A function that gives the replacement of a match. Templates are checked here, at once."""
    if callable(repl):
        return repl  # type: ignore[no-any-return]
    if isinstance(repl, Mapping):
        return _rewriter_by_id({id: _rewriter(each, kind) for id, each in repl.items()})
    if isinstance(repl, bytearray | memoryview):
        repl = bytes(repl)
    if not isinstance(repl, kind):
        raise TypeError(f"this needs a template of {kind.__name__}, not {type(repl).__name__}")
    template: Any = repl
    texts, groups = parse_template(template)
    return operator.methodcaller("expand", template) if groups else lambda _: texts[0]


def _rewriter_by_id(
    rewriters: Mapping[int, Callable[[Found[Any]], Any]],
) -> Callable[[Found[Any]], Any]:
    def rewrite(found: Found[Any]) -> Any:
        # Leaving the match as it is could let through a secret that was meant to be hidden.
        if found.id not in rewriters:
            raise KeyError(f"the pattern with id {found.id} matched, and has no replacement")
        return rewriters[found.id](found)

    return rewrite


def _warn_of_budget() -> None:
    message = "a budget ran out, so some matches are unconfirmed; finditer() tells which"
    warnings.warn(message, RuntimeWarning, stacklevel=4)
