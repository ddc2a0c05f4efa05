"""Times scanning beside PyPI's hyperscan and finding beside re, and fails if matches differ.

Both scanners use block mode. Each figure is the least CPU time of several runs, taken in turns.
"""

import argparse
import random
import re
import string
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.metadata import version
from itertools import repeat

import hyperscan
import numpy
import pyarrow

import libmfa

Case = tuple[str, Callable[[], object], Callable[[], object], Callable[[float], str]]
ITEMS = 20_000


def make_words(rng: random.Random, count: int) -> list[str]:
    return ["".join(rng.choices(string.ascii_lowercase, k=rng.randint(4, 9))) for _ in range(count)]


def make_rules(rng: random.Random, words: list[str]) -> list[bytes]:
    """One rule for each word: half of them the word alone, half with a class or a gap."""
    shapes = ["{0}", "{0}", "{0}", r"{0}=\d+;", r"{0} [^\n]*{1}", "{0}.{{1,20}}{1}"]
    return [rng.choice(shapes).format(word, rng.choice(words)).encode() for word in words]


def make_text(rng: random.Random, words: list[str], size: int) -> bytes:
    lines = (" ".join(rng.choices(words, k=12)) for _ in range(size // 80))
    return "\n".join(lines).encode()[:size]


def scanning_cases(size: int) -> Iterator[Case]:
    rng = random.Random(1)
    keywords, others = make_words(rng, 1000), make_words(rng, 20_000)
    rules = make_rules(rng, keywords)
    ours, theirs = libmfa.compile(rules, mode=libmfa.Mode.BLOCK), hyperscan.Database()
    theirs.compile(expressions=rules, ids=list(range(len(rules))))

    def their_list(data: bytes) -> list[tuple[int, int, int]]:
        found: list[tuple[int, int, int]] = []
        theirs.scan(data, lambda id, start, end, _flags, _context: found.append((id, start, end)))
        return found

    def speed(seconds: float) -> str:
        return f"{size / seconds / 1e6:,.0f} MB/s"

    def large(data: bytes) -> Iterator[Case]:
        expected = sorted(their_list(data))
        if sorted(match[:3] for match in ours.scan(data)) != expected:
            raise SystemExit("the matches differ")
        label = f"{len(expected):,} matches"
        yield f"{label}, returned", lambda: ours.scan(data), lambda: their_list(data), speed
        yield f"{label}, as a list", lambda: list(ours.scan(data)), lambda: their_list(data), speed
        yield (
            f"{label}, to an empty callback",
            lambda: ours.scan(data, lambda match: None),
            lambda: theirs.scan(data, lambda id, start, end, flags, context: None),
            speed,
        )

    yield from large(make_text(rng, others + keywords[:4], size))
    yield from large(make_text(rng, others[:1000] + keywords, size))

    def ignore(*_: object) -> None:
        pass

    def per_item(seconds: float) -> str:
        return f"{seconds / ITEMS * 1e9:,.0f} ns"

    def small(label: str, text: bytes) -> Iterator[Case]:
        items = [text[start : start + 64] for start in range(0, 64 * ITEMS, 64)]
        found = ours.scan_many(items)
        if [sorted(m[:3] for m in each) for each in found] != [
            sorted(their_list(i)) for i in items
        ]:
            raise SystemExit("the matches differ")
        label = f"64 bytes, {label}, {len(found.matching()) / ITEMS:.0%} match"
        ways: dict[str, Callable[[], object]] = {
            "`scan` of each": lambda: list(map(ours.scan, items)),
            "`scan_many` of a list": partial(ours.scan_many, items),
            "`scan_many` of NumPy": partial(ours.scan_many, numpy.array(items)),
            "`scan_many` of Arrow": partial(ours.scan_many, pyarrow.array(items)),
        }
        for way, work in ways.items():
            yield (
                f"{label}: {way}",
                work,
                lambda: list(map(theirs.scan, items, repeat(ignore))),
                per_item,
            )

    yield from small("dots", b"." * 64 * ITEMS)
    yield from small("words", make_text(rng, others + keywords[:40], 80 * ITEMS))
    yield from small("words", make_text(rng, others[:1000] + keywords, 80 * ITEMS))


def finding_cases(size: int) -> Iterator[Case]:
    rng = random.Random(2)
    keywords = make_words(rng, 100)
    text = make_text(rng, make_words(rng, 20_000) + keywords, size).decode()
    sets = {
        "100 rules": [rule.decode() for rule in make_rules(rng, keywords)],
        "one word": keywords[:1],
        "one pattern with groups": [r"(\w+) (qu\w+)"],
        "every word": [r"\w+"],
    }

    def milliseconds(seconds: float) -> str:
        return f"{seconds * 1e3:,.2f} ms"

    def spans(pattern: libmfa.Database | re.Pattern[str]) -> list[tuple[int, int]]:
        return [match.span() for match in pattern.finditer(text)]

    def lines(pattern: libmfa.Database | re.Pattern[str]) -> list[bool]:
        return [pattern.search(line) is not None for line in text.splitlines()]

    def hidden(pattern: libmfa.Database | re.Pattern[str]) -> str:
        return pattern.sub("*", text)

    for name, rules in sets.items():
        ours, theirs = libmfa.compile(rules, mode=libmfa.Mode.FIND), re.compile("|".join(rules))
        for way, work in {"`finditer`": spans, "`sub`": hidden, "`search` by line": lines}.items():
            if work(ours) != work(theirs):
                raise SystemExit("the matches differ")
            yield f"{name}: {way}", partial(work, ours), partial(work, theirs), milliseconds


def seconds_for(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=float, default=16)
    parser.add_argument("--runs", type=int, default=7)
    arguments = parser.parse_args()
    size = int(arguments.megabytes * 1e6)
    print(f"libmfa {libmfa.__version__} ({libmfa.simd_level()}), hyperscan {version('hyperscan')}")
    for name, cases in {"hyperscan": scanning_cases(size), "re": finding_cases(size // 8)}.items():
        print(f"\n| case | libmfa | {name} | times as fast |\n| --- | --- | --- | --- |")
        for label, ours, theirs, show in cases:
            times = [(seconds_for(ours), seconds_for(theirs)) for _ in range(arguments.runs)]
            own, peer = (min(column) for column in zip(*times, strict=True))
            print(f"| {label} | {show(own)} | {show(peer)} | {peer / own:.2f} |")


if __name__ == "__main__":
    main()
