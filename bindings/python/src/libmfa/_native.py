"""Memory on both sides of the C API stays put for as long as a call can use it.

A C object is freed when the last reference to its Handle goes. Closing a Python object only drops
its reference, so a scan that another thread has under way is not disturbed. A Python buffer is held
exported during a call, so it can be neither resized nor closed.
"""

import ctypes as c
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeAlias

from . import _ffi
from ._errors import check

if TYPE_CHECKING:
    from typing_extensions import Buffer as _Buffer
else:
    _Buffer = Any

Buffer: TypeAlias = _Buffer
Address: TypeAlias = c.c_void_p | bytes | int


class Handle:
    """Owns a C object, and keeps alive the `parent` that it points into."""

    def __init__(self, free: Callable[[c.c_void_p], object], parent: object = None) -> None:
        self.pointer = c.c_void_p()
        self.out = c.byref(self.pointer)
        # Not at exit, when a daemon thread may still be scanning.
        weakref.finalize(self, _release, free, self.pointer, parent).atexit = False


def _release(free: Callable[[c.c_void_p], object], pointer: c.c_void_p, _parent: object) -> None:
    if pointer:
        free(pointer)


class _PyBuffer(c.Structure):
    """Py_buffer, whose layout is part of Python's stable ABI."""

    _fields_ = [
        ("buf", c.c_void_p),
        ("obj", c.c_void_p),
        ("len", c.c_ssize_t),
        ("itemsize", c.c_ssize_t),
        ("readonly_and_ndim", c.c_int * 2),
        ("other_pointers", c.c_void_p * 5),
    ]


_View = c.POINTER(_PyBuffer)
_export = c.PYFUNCTYPE(c.c_int, c.py_object, _View, c.c_int)(("PyObject_GetBuffer", c.pythonapi))
_unexport = c.PYFUNCTYPE(None, _View)(("PyBuffer_Release", c.pythonapi))
_CONTIGUOUS_BYTES = 0


def with_buffer(data: Buffer, call: Callable[[Address, int], int]) -> int:
    """Gives `call` the address and length of `data`, which is not copied."""
    if type(data) is bytes:
        return call(data, len(data))
    view = _PyBuffer()
    try:
        _export(c.py_object(data), view, _CONTIGUOUS_BYTES)
        return call(view.buf or b"", view.len)
    finally:
        _unexport(view)


@contextmanager
def exported(data: Buffer) -> Iterator[tuple[int, int]]:
    """As with_buffer(), which is quicker, for a call that takes several buffers in a struct."""
    view = _PyBuffer()
    try:
        _export(c.py_object(data), view, _CONTIGUOUS_BYTES)
        yield view.buf or c.addressof(view), view.len  # C refuses NULL even for no bytes.
    finally:
        _unexport(view)


def copy_of(address: int, length: int) -> bytes:
    """As ctypes.string_at, which stops at 2 GiB."""
    return (c.c_char * length).from_address(address).raw


def serialized(serialize: Callable[..., int], handle: Handle) -> bytes:
    """What one of the mfa_serialize_ functions makes of `handle`."""
    saved, length = Handle(_ffi.mfa_free_misc), c.c_size_t()
    check(serialize(handle.pointer, saved.out, c.byref(length)))
    return copy_of(saved.pointer.value or 0, length.value)
