"""A str goes to the C library as UTF-8, and its offsets come back as counts of characters."""

_CONTINUATIONS = bytes(range(0x80, 0xC0))
_SURROGATES = dict.fromkeys(range(0xD800, 0xE000), "\N{REPLACEMENT CHARACTER}")


def encode(text: str) -> bytes:
    """UTF-8 has no surrogates, so each becomes U+FFFD, which `.` and `\\S` match as re's would."""
    try:
        return text.encode()
    except UnicodeEncodeError:
        return text.translate(_SURROGATES).encode()


class Ruler:
    """Measures UTF-8 in characters. An answer costs as much as its distance from the last."""

    __slots__ = ("_characters", "_data", "_offset")

    def __init__(self, data: bytes) -> None:
        self._data, self._offset, self._characters = data, 0, 0

    def characters(self, offset: int) -> int:
        """How many characters begin before this byte offset."""
        if offset >= self._offset:
            self._characters += _count(self._data[self._offset : offset])
        else:
            self._characters -= _count(self._data[offset : self._offset])
        self._offset = offset
        return self._characters

    def splits(self, offset: int) -> bool:
        """Whether this byte offset lies inside a character."""
        return offset < len(self._data) and self._data[offset] & 0xC0 == 0x80


def _count(data: bytes) -> int:
    return len(data.translate(None, _CONTINUATIONS))
