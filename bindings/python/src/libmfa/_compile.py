"""From Python's patterns to the C compiler's. A number that C would wrap round is refused."""

import ctypes as c
import operator
import threading
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass
from enum import IntFlag
from functools import partial
from typing import Any, Self

from . import _ffi
from ._database import Database, Mode
from ._errors import CompileError, ErrorCode, check, check_load
from ._native import Buffer, Handle, serialized, with_buffer


class Flags(IntFlag):
    """Options of a pattern, joined with `|`."""

    NONE = 0
    CASELESS = _ffi.MFA_FLAG_CASELESS
    DOTALL = _ffi.MFA_FLAG_DOTALL
    MULTILINE = _ffi.MFA_FLAG_MULTILINE
    SINGLEMATCH = _ffi.MFA_FLAG_SINGLEMATCH
    ALLOWEMPTY = _ffi.MFA_FLAG_ALLOWEMPTY
    UTF8 = _ffi.MFA_FLAG_UTF8
    UCP = _ffi.MFA_FLAG_UCP
    PREFILTER = _ffi.MFA_FLAG_PREFILTER
    SOM_LEFTMOST = _ffi.MFA_FLAG_SOM_LEFTMOST
    COMBINATION = _ffi.MFA_FLAG_COMBINATION
    QUIET = _ffi.MFA_FLAG_QUIET
    PASS_INVALID_UTF8 = _ffi.MFA_FLAG_PASS_INVALID_UTF8
    LITERAL = _ffi.MFA_FLAG_LITERAL
    ASCII = 1 << 48
    """As re.ASCII: in Mode.FIND, a str expression does not get UCP. It lies beyond C's flags."""


@dataclass(frozen=True)
class Pattern:
    """An expression with an id, flags or conditions of its own."""

    expression: str | bytes
    id: int | None = None
    flags: Flags = Flags.NONE
    _: KW_ONLY
    min_offset: int | None = None
    max_offset: int | None = None
    min_length: int | None = None
    edit_distance: int | None = None
    hamming_distance: int | None = None


class Profile:
    """What a sample of traffic looks like. Compiling with it changes speed, never matches."""

    def __init__(self, saved: Buffer | None = None) -> None:
        """A profile that has seen nothing, or one from to_bytes()."""
        self._lock = threading.Lock()
        self._handle = handle = Handle(_ffi.mfa_free_profile)
        if saved is None:
            check(_ffi.mfa_alloc_profile(handle.out))
        else:
            code = with_buffer(saved, lambda *data: _ffi.mfa_deserialize_profile(*data, handle.out))
            check_load(code, "profile")

    def train(self, sample: Buffer) -> None:
        with self._lock:
            check(with_buffer(sample, partial(_ffi.mfa_train_profile, self._handle.pointer)))

    def to_bytes(self) -> bytes:
        with self._lock:
            return serialized(_ffi.mfa_serialize_profile, self._handle)

    def __reduce__(self) -> tuple[Callable[[bytes], Self], tuple[bytes]]:
        return type(self), (self.to_bytes(),)


def compile(
    patterns: str | bytes | Pattern | Iterable[str | bytes | Pattern],
    flags: Flags = Flags.NONE,
    *,
    ids: Iterable[int] | None = None,
    mode: Mode = Mode.STREAM,
    profile: Profile | None = None,
    compile_memory: int | None = None,
    budget_memory: int | None = None,
    budget_steps: int | None = None,
) -> Database:
    """Compiles one pattern or many into a database, or raises CompileError.

    `flags` are added to each pattern's own. A pattern with no id of its own takes its entry in
    `ids`, or else its position. A str is encoded as UTF-8, and an expression with a character
    beyond ASCII gets Flags.UTF8. In Mode.FIND, as in re, every str expression gets UTF8 and UCP,
    and a match may be empty. The last three arguments are limits, in bytes and steps per
    byte.
    """
    if isinstance(patterns, str | bytes | Pattern):
        patterns = [patterns]
    if isinstance(patterns, Mapping):
        raise TypeError("patterns must not be a mapping: pass its expressions, and ids=")
    given = [each if isinstance(each, Pattern) else Pattern(each) for each in patterns]
    numbers = list(range(len(given)) if ids is None else ids)
    if len(numbers) != len(given):
        raise ValueError(f"there are {len(given)} patterns but {len(numbers)} ids")
    table = (_ffi.mfa_pattern_t * len(given))()
    for index, pattern in enumerate(given):
        try:
            table[index] = _to_c(pattern, numbers[index], flags, mode)
        except (TypeError, ValueError) as error:
            error.add_note(f"in pattern {index}")
            raise

    limits = {
        "compile_memory": compile_memory,
        "budget_memory": budget_memory,
        "budget_steps": budget_steps,
    }
    options = _flagged(_ffi.mfa_compile_options_t(), "MFA_OPTION_", limits)
    if profile is not None:
        profile = Profile(profile.to_bytes())  # A copy, which no other thread can be training.
        options.flags |= _ffi.MFA_OPTION_PROFILE
        options.profile = profile._handle.pointer

    handle, refusal = Handle(_ffi.mfa_free_database), c.POINTER(_ffi.mfa_compile_error_t)()
    if _ffi.mfa_compile_patterns(table, len(table), Mode(mode), options, handle.out, refusal):
        try:
            raise _exception(refusal.contents, given)
        finally:
            _ffi.mfa_free_compile_error(refusal)
    return Database(handle)


_CONDITIONS = ("min_offset", "max_offset", "min_length", "edit_distance", "hamming_distance")


def _to_c(pattern: Pattern, default_id: int, shared_flags: Flags, mode: Mode) -> _ffi.mfa_pattern_t:
    if not (isinstance(pattern.flags, Flags) and isinstance(shared_flags, Flags)):
        raise TypeError("flags must be libmfa.Flags, whose values are not those of re's flags")
    text, flags = pattern.expression, int(pattern.flags) | int(shared_flags)
    if mode == Mode.FIND:
        flags |= _flags_as_in_re(text, flags)
    flags &= ~Flags.ASCII.value
    if isinstance(text, str):
        if not text.isascii() and not flags & _ffi.MFA_FLAG_LITERAL:
            flags |= _ffi.MFA_FLAG_UTF8
        text = text.encode()
    elif not isinstance(text, bytes):
        raise TypeError(f"an expression must be str or bytes, not {type(text).__name__}")
    result = _ffi.mfa_pattern_t(text, len(text))
    _store(result, "flags", flags)
    _store(result, "id", default_id if pattern.id is None else pattern.id)
    conditions = {name: getattr(pattern, name) for name in _CONDITIONS}
    if any(value is not None for value in conditions.values()):
        result.ext = c.pointer(_flagged(_ffi.mfa_expr_ext_t(), "MFA_EXT_FLAG_", conditions))
    return result


def _flags_as_in_re(text: str | bytes, flags: int) -> int:
    """The flags that make an expression mean what it does to re.compile()."""
    if flags & (_ffi.MFA_FLAG_LITERAL | _ffi.MFA_FLAG_COMBINATION):
        return 0
    if not isinstance(text, str):
        return _ffi.MFA_FLAG_ALLOWEMPTY
    properties = 0 if flags & Flags.ASCII.value else _ffi.MFA_FLAG_UCP
    return _ffi.MFA_FLAG_ALLOWEMPTY | _ffi.MFA_FLAG_UTF8 | properties


def _store(struct: c.Structure, name: str, value: int) -> None:
    setattr(struct, name, operator.index(value))
    if getattr(struct, name) != value:
        raise ValueError(f"{name} is out of range: {value}")


def _flagged(struct: Any, prefix: str, fields: dict[str, int | None]) -> Any:
    """Sets each field that has a value, and the bit of `struct.flags` that is named after it."""
    for name, value in fields.items():
        if value is not None:
            _store(struct, name, value)
            struct.flags |= getattr(_ffi, prefix + name.upper())
    return struct


def _exception(refusal: _ffi.mfa_compile_error_t, given: list[Pattern]) -> CompileError:
    index, offset = refusal.expression if refusal.expression >= 0 else None, refusal.offset
    if index is not None and isinstance(text := given[index].expression, str):
        offset = len(text.encode()[:offset].decode(errors="ignore"))
    return CompileError(refusal.message.decode(), ErrorCode(refusal.code), index, offset)
