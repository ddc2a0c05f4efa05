"""Finding gives what re gives."""

import mmap
import pickle
import random
import re
from array import array
from concurrent.futures import ThreadPoolExecutor

import pytest

import libmfa
from libmfa import Flags, Mode, Pattern, Series


def finder(patterns, flags=Flags.NONE, **options):
    return libmfa.compile(patterns, flags, mode=Mode.FIND, **options)


def facts(match):
    if match is None:
        return None
    numbers = range(len(match.groups()) + 1)
    return (
        [(match.span(n), match.start(n), match.end(n), match.group(n), match[n]) for n in numbers],
        [(match.span(name), match[name]) for name in match.groupdict()],
        (match.group(), match.group(0, *numbers), match.span(), match.string),
        (match.groups(), match.groups("-"), match.groupdict(), match.groupdict("-")),
    )


def assert_as_re(ours, theirs, text):
    context = (theirs.pattern, text)
    expected = list(map(facts, theirs.finditer(text)))
    assert list(map(facts, ours.finditer(text))) == expected, context
    assert facts(ours.search(text)) == facts(theirs.search(text)), context
    assert ours.findall(text) == theirs.findall(text), context
    template = rf"<\g<0>|\g<{theirs.groups}>>"
    template = template if isinstance(text, str) else template.encode()
    assert ours.sub(template, text) == theirs.sub(template, text), context
    assert ours.subn(template, text, 2) == theirs.subn(template, text, count=2), context
    return len(expected)


TEXTS = [
    "",
    "user=ann id=17; user=bob\nid=5",
    "naïve café=crème μέρα=καλή 😀=x ٣٤ end",
    "aaa abab  ba\n\nxx",
]
EXPRESSIONS = [
    r"(?P<key>\w+)=(?P<value>\w+)",
    r"\d+",
    r"(a)|(b)",
    r"(a|ab)(b?)",
    r"x*",
    r"",
    r"\b",
    r"a*?",
    r".",
    r"(?m)^(\w*)",
    r"(?i)CAFÉ|USER",
    r"(?<==)(\S)(?=\S)",
    r"(\w)\1",
    r"(?:(a)|b)+",
    r"(?<=(..))=",
    r"[^a-z ]+$",
]


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_text_and_bytes(expression):
    for spell in str, str.encode:
        ours, theirs = finder(spell(expression)), re.compile(spell(expression))
        assert sum(assert_as_re(ours, theirs, spell(text)) for text in TEXTS) > 0


def random_expression(rng, depth=2):
    """re and PCRE2 part on repeats of what can be empty, so only what cannot be is repeated."""

    def item():
        if depth and rng.random() < 0.3:
            inner = "|".join(random_expression(rng, depth - 1) for _ in range(rng.randint(1, 2)))
            atom = rng.choice(["({})", "({})", "(?:{})"]).format(inner)
            if re.fullmatch(atom, "") or any(
                mark in atom for mark in (r"\b", "^", "$", "?<", "?!")
            ):
                return atom
        elif rng.random() < 0.1:
            return rng.choice([r"\b", "^", "$", "(?<=a)", "(?!é)"])
        else:
            atom = rng.choice(["a", "b", "é", "😀", ".", r"\w", r"\s", "[^a]", "[bé]"])
        return atom + rng.choice(["", "", "", "*", "+", "?", "*?", "+?", "{1,2}"])

    return "".join(item() for _ in range(rng.randint(1, 3)))


def random_text(rng):
    return "".join(rng.choices("aaabbé😀 \n", k=rng.randint(0, 14)))


def test_random_expressions():
    rng, matches = random.Random(15), 0
    for _ in range(150):
        expression = random_expression(rng)
        ours, theirs = finder(expression), re.compile(expression)
        matches += sum(assert_as_re(ours, theirs, random_text(rng)) for _ in range(6))
    assert matches > 1000


def test_random_sets():
    rng, matches = random.Random(16), 0
    for _ in range(40):
        expressions = [random_expression(rng, depth=1) for _ in range(3)]
        ours = finder(expressions, Flags.ASCII)
        either = re.compile("|".join(f"(?P<p{n}>{e})" for n, e in enumerate(expressions)), re.ASCII)
        for text in (random_text(rng) for _ in range(6)):
            first = [(int(m.lastgroup[1:]), m.span()) for m in either.finditer(text)]
            assert [(m.id, m.span()) for m in ours.finditer(text)] == first, (expressions, text)
            for n, expression in enumerate(expressions):
                own = [m for m in ours.finditer(text, series=Series.PER_PATTERN) if m.id == n]
                alone = re.finditer(expression, text, re.ASCII)
                assert list(map(facts, own)) == list(map(facts, alone)), (expressions, text)
            matches += len(first)
    assert matches > 500


def test_a_match_says_which_pattern_and_has_its_groups():
    database = finder([Pattern("(?P<a>i)f", 9), Pattern(r"(\w)(?P<rest>\w+)", 9), Pattern("=", 4)])

    def tokens(series):
        found = database.finditer("iffy=", series=series)
        return [(m.index, m.id, m.group(), m.groupdict()) for m in found]

    keyword, word, sign = (0, 9, "if", {"a": "i"}), (1, 9, "iffy", {"rest": "ffy"}), (2, 4, "=", {})
    assert tokens(Series.FIRST) == [keyword, (1, 9, "fy", {"rest": "y"}), sign]
    assert tokens(Series.LONGEST) == [word, sign]
    assert tokens(Series.PER_PATTERN) == [keyword, word, sign]
    assert database.search("iffy", series=Series.LONGEST).span() == (0, 4)
    assert database.findall("iffy=") == ["i", ("f", "y"), "="]
    assert list(map(database.group_names, range(3))) == [["a"], [None, "rest"], []]
    assert repr(database.search("=")) == "<libmfa.Found id=4, span=(0, 1), match='='>"


def test_what_re_lacks():
    assert finder(r"é=\K\d+").search("é é=12").span() == (4, 6)
    shared = finder(r"(?J)(?<n>a)|(?<n>b)").finditer("ab")
    assert [match.groupdict() for match in shared] == [{"n": "a"}, {"n": "b"}]
    assert finder("a+é", Flags.LITERAL).sub("-", "éa+é aaé") == "é- aaé"


def test_ascii_and_surrogates():
    assert_as_re(finder(r"\w+|\W", Flags.ASCII), re.compile(r"\w+|\W", re.ASCII), "naïve ٣")
    assert_as_re(finder(r"(\S+)=(.)"), re.compile(r"(\S+)=(.)"), "a\udcff=\ud800 é=1")


@pytest.mark.parametrize(
    "template", [r"\2\1", r"\g<n>\g<1>0", r"\n\t\\\&\-", r"\0\07\101\1011", "é", "", r"\g<0>\2"]
)
def test_templates(template):
    for spell in str, str.encode:
        expression, text = spell("(?P<n>a)(b)?"), spell("é a ab")
        ours, theirs = finder(expression), re.compile(expression)
        assert ours.sub(spell(template), text) == theirs.sub(spell(template), text)
        expanded = theirs.search(text).expand(spell(template))
        assert ours.search(text).expand(spell(template)) == expanded


@pytest.mark.parametrize("template", [r"\q", "\\", r"\g", r"\g<1", r"\g<>", r"\477"])
def test_a_bad_template_is_refused_though_nothing_matches(template):
    with pytest.raises(re.error):
        re.sub("(a)", template, "")
    with pytest.raises(ValueError, match="bad escape"):
        finder("(a)").sub(template, "")


def test_replacing_by_function_and_by_id():
    database = finder([r"\d+", "[a-z]+"], ids=[7, 8])
    assert database.sub(lambda m: rf"\{m.id}", "ab 12") == r"\8 \7"
    assert database.sub(lambda m: None, "ab 12") == re.sub(r"\w+", lambda m: None, "ab 12")
    assert database.subn({7: r"#\g<0>", 8: lambda m: m[0].upper()}, "ab 12") == ("AB #12", 2)
    assert database.sub(lambda m: database.sub("x", m[0]), "ab 12") == "x x"
    with pytest.raises(KeyError, match="id 8 matched"):
        database.sub({7: ""}, "ab 12")


def test_buffers_answer_in_bytes_and_are_not_held():
    data, database = "é ab=cd".encode(), finder(r"(\w+)=(\w+)")
    with mmap.mmap(-1, len(data)) as mapped:
        mapped.write(data)
        for buffer in bytearray(data), memoryview(b"-" + data)[1:], array("I", data), mapped:
            match = database.search(buffer)
            assert (match.span(), match.groups()) == ((3, 8), (b"ab", b"cd"))
            assert type(match.group()) is bytes
            assert database.sub(rb"\2", buffer) == "é cd".encode()
    assert match.span(2) == (6, 8)
    assert finder(b"x*").subn(b"-", bytearray()) == (b"-", 1)


def test_many_matches_threads_and_a_saved_database():
    database, text = pickle.loads(pickle.dumps(finder(r"(?P<n>\d)é"))), "1é 2é" * 20_000
    assert database.mode == Mode.FIND
    assert [match.end for match in database.scan("1é".encode())] == [3]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(database.findall, [text, "3é"] * 4))
    assert found == [["1", "2"] * 20_000, ["3"]] * 4
    later = database.finditer(text)
    database.close()
    assert list(later)[-1].span("n") == (len(text) - 2, len(text) - 1)
    with pytest.raises(libmfa.ClosedError):
        database.search("")


def test_a_spent_budget_is_told():
    database, text = finder(r"(a*)(a*)(a*)\3\2\1b", budget_steps=1), "a" * 3001 + "b"
    assert database.search(text).unconfirmed
    for call in lambda: database.findall(text), lambda: database.sub("", text):
        with pytest.warns(RuntimeWarning, match="budget") as told:
            call()
        assert told[0].filename == __file__


@pytest.mark.parametrize(
    ("error", "words", "call"),
    [
        (libmfa.Error, "Mode.FIND, not Mode.STREAM", lambda: libmfa.compile("a").search("a")),
        (libmfa.Error, "part of a character", lambda: finder(b".").finditer("é")),
        (libmfa.CompileError, "PREFILTER", lambda: finder("a", Flags.PREFILTER)),
        (TypeError, "bytes-like", lambda: finder("a").finditer(None)),
        (TypeError, "Series", lambda: finder("a").search("a", series=re.IGNORECASE)),
        (TypeError, "template of bytes", lambda: finder("a").sub("b", b"")),
        (ValueError, "count", lambda: finder("a").sub("b", "a", -1)),
        (ValueError, "overlap", lambda: finder("a").sub("b", "a", series=Series.PER_PATTERN)),
        (IndexError, "no such group", lambda: finder("(a)").search("a").group(2)),
        (IndexError, "no such group", lambda: finder("(a)").search("a").span(-1)),
        (IndexError, "no such group", lambda: finder("(a)").sub(r"\g<n>", "a")),
        (IndexError, "no such pattern", lambda: finder("a").group_names(1)),
        (IndexError, "no such pattern", lambda: finder("a").group_names(2**64)),
    ],
)
def test_misuse_is_named(error, words, call):
    with pytest.raises(error, match=words):
        call()
