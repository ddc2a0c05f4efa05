"""The match objects of finding, which follow re.Match."""

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, AnyStr, Generic, TypeVar, overload

from ._template import Group, parse_template

Default = TypeVar("Default")


class Found(Generic[AnyStr]):
    """One match and its groups, from Database.search() or finditer(). It is used as re.Match is."""

    __slots__ = ("_cut", "_names", "_offsets", "id", "index", "string", "unconfirmed")

    def __init__(
        self,
        string: Any,
        cut: Callable[[slice], AnyStr],
        index: int,
        id: int,
        unconfirmed: bool,
        names: Mapping[str, Sequence[int]],
        offsets: Sequence[int],
    ) -> None:
        self.string = string
        """What was searched."""
        self.index = index
        """The position in the compile of the pattern that matched."""
        self.id = id
        """That pattern's id."""
        self.unconfirmed = unconfirmed
        """Whether a budget ran out. Then this may or may not be a match, and no group is set."""
        self._cut: Callable[[slice], AnyStr] = cut
        self._names = names
        self._offsets = offsets  # The start and end of the match, then those of each group.

    def span(self, group: Group = 0) -> tuple[int, int]:
        """Where a group starts and ends, or (-1, -1) if it took no part."""
        at = 0 if group == 0 else 2 * self._number(group)
        return self._offsets[at], self._offsets[at + 1]

    def start(self, group: Group = 0) -> int:
        return self.span(group)[0]

    def end(self, group: Group = 0) -> int:
        return self.span(group)[1]

    @overload
    def group(self) -> AnyStr: ...
    @overload
    def group(self, group: Group, /) -> AnyStr | Any: ...
    @overload
    def group(self, first: Group, second: Group, /, *more: Group) -> tuple[AnyStr | Any, ...]: ...
    def group(self, *groups: Group) -> Any:
        """The text of the match or of a group, or a tuple for several. None if one took no part."""
        if len(groups) > 1:
            return tuple(map(self.__getitem__, groups))
        return self._text(self._number(groups[0]) if groups else 0, None)

    def __getitem__(self, group: Group) -> AnyStr | Any:
        return self._text(self._number(group), None)

    def groups(self, default: Any = None) -> tuple[AnyStr | Any, ...]:
        return tuple(self._text(number, default) for number in range(1, len(self._offsets) // 2))

    def groupdict(self, default: Any = None) -> dict[str, AnyStr | Any]:
        return {name: self._text(self._number(name), default) for name in self._names}

    def expand(self, template: AnyStr) -> AnyStr:
        r"""The template with its escapes, and `\1` or `\g<name>`, filled in as by re.sub()."""
        texts, groups = parse_template(template)
        parts, nothing = [texts[0]], template[:0]
        for group, text in zip(groups, texts[1:], strict=True):
            parts += self._text(self._number(group), nothing), text
        return nothing.join(parts)

    def __repr__(self) -> str:
        return f"<libmfa.Found id={self.id}, span={self.span()}, match={self.group()[:50]!r}>"

    def _number(self, group: Group) -> int:
        if isinstance(group, str):
            # Under (?J) groups share a name, which then means the first that took part.
            if numbers := self._names.get(group):
                return next((each for each in numbers if self._offsets[2 * each] >= 0), numbers[0])
        elif 0 <= (number := operator.index(group)) < len(self._offsets) // 2:
            return number
        raise IndexError(f"no such group in pattern {self.index}: {group!r}")

    def _text(self, number: int, default: Default) -> AnyStr | Default:
        start, end = self._offsets[2 * number], self._offsets[2 * number + 1]
        return default if start < 0 else self._cut(slice(start, end))
