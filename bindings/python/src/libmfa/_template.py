"""The templates of sub() and Found.expand(), which are written as re's are."""

import re
from functools import lru_cache
from typing import AnyStr, TypeAlias

Group: TypeAlias = int | str

_ESCAPE = re.compile(
    r"\\(?:g<(?P<name>[^>]+)>|(?P<octal>0[0-7]{0,2}|[0-7]{3})|(?P<number>[0-9]{1,2})|(?P<other>.?))",
    re.DOTALL,
)
_CHARACTERS = dict(zip("abfnrtv\\", "\a\b\f\n\r\t\v\\", strict=True))


@lru_cache(maxsize=256, typed=True)
def parse_template(template: AnyStr) -> tuple[list[AnyStr], list[Group]]:
    """The texts of a template, and the group that stands between each and the next."""
    if isinstance(template, bytes):
        texts, named = parse_template(template.decode("latin-1"))
        return [text.encode("latin-1") for text in texts], named
    texts, done = [""], 0
    groups: list[Group] = []
    for escape in _ESCAPE.finditer(template):
        texts[-1] += template[done : escape.start()]
        done, group, other = escape.end(), escape["name"] or escape["number"], escape["other"]
        if group:
            groups.append(int(group) if group.isascii() and group.isdigit() else group)
            texts.append("")
        elif escape["octal"] and (code := int(escape["octal"], 8)) < 256:
            texts[-1] += chr(code)
        elif other in _CHARACTERS:
            texts[-1] += _CHARACTERS[other]
        elif other and not (other.isascii() and other.isalpha()):
            texts[-1] += escape[0]
        else:
            raise ValueError(f"bad escape {escape[0]} at position {escape.start()} of the template")
    texts[-1] += template[done:]
    return texts, groups
