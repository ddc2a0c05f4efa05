import pickle
import re

import pytest

import libmfa
from libmfa import CompileError, ErrorCode, Flags, Match, Pattern


def ends(database, data):
    return sorted((match.end, match.id) for match in database.scan(data))


def test_ids_come_from_the_pattern_then_the_list_then_the_position():
    patterns = ["a", Pattern(b"b", 2**32 - 1), Pattern("c")]
    assert ends(libmfa.compile(patterns), b"abc") == [(1, 0), (2, 2**32 - 1), (3, 2)]
    by_list = libmfa.compile(iter(patterns), ids=iter([5, 6, 7]))
    assert ends(by_list, b"abc") == [(1, 5), (2, 2**32 - 1), (3, 7)]


@pytest.mark.parametrize("pattern", ["ab", b"ab", Pattern("ab")])
def test_one_pattern_needs_no_list(pattern):
    assert libmfa.compile(pattern).scan(b"ab b") == [Match(0, 0, 2)]


def test_shared_flags_add_to_a_patterns_own():
    database = libmfa.compile([Pattern("a+b", flags=Flags.SOM_LEFTMOST), "c"], Flags.CASELESS)
    assert database.scan(b"-AaB C") == [Match(0, 1, 4), Match(1, 0, 6)]


def test_literals_and_nul_bytes():
    database = libmfa.compile([Pattern(b"a\0(", flags=Flags.LITERAL), b"\0+x"])
    assert ends(database, b"a\0( \0\0x a") == [(3, 0), (7, 1)]


def test_text_beyond_ascii_is_matched_by_character():
    assert ends(libmfa.compile("xé{2}"), "xéé".encode()) == [(5, 0)]
    assert ends(libmfa.compile("xé{2}".encode()), "xéé".encode()) == []


@pytest.mark.parametrize(
    ("pattern", "data", "expected"),
    [
        (Pattern("a", min_offset=2, max_offset=3), b"aaaa", [2, 3]),
        (Pattern("ab+c", min_length=4), b"abc abbc", [8]),
        (Pattern("abcd", edit_distance=1), b"acd", [3]),
        (Pattern("abcd", hamming_distance=1), b"acd axcd", [8]),
    ],
)
def test_conditions(pattern, data, expected):
    assert [match.end for match in libmfa.compile(pattern).scan(data)] == expected


@pytest.mark.parametrize(
    ("pattern", "code", "offset"),
    [
        ("abc)", ErrorCode.SYNTAX, 3),
        ("éé)", ErrorCode.SYNTAX, 2),
        ("éé)".encode(), ErrorCode.SYNTAX, 4),
        ("ab(?R)", ErrorCode.UNSUPPORTED, 2),
        ("a*", ErrorCode.MATCHES_EMPTY, 0),
    ],
)
def test_a_refusal_names_its_place_and_survives_pickling(pattern, code, offset):
    with pytest.raises(CompileError) as caught:
        libmfa.compile(["fine", pattern])
    for error in caught.value, pickle.loads(pickle.dumps(caught.value)):
        assert (error.index, error.offset, error.code) == (1, offset, code)
        assert str(error) == f"pattern 1, offset {offset}: {error.message}"


def test_no_patterns_is_nobodys_fault():
    with pytest.raises(CompileError, match="^there are no patterns$") as caught:
        libmfa.compile([])
    assert caught.value.index is None


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ({"patterns": ["a", 5]}, TypeError, "not int"),
        ({"patterns": {1: "a"}}, TypeError, "mapping"),
        ({"patterns": "a", "flags": re.IGNORECASE}, TypeError, "libmfa.Flags"),
        ({"patterns": "a", "ids": [1, 2]}, ValueError, "1 patterns but 2 ids"),
        ({"patterns": Pattern("a", -1)}, ValueError, "id is out of range"),
        ({"patterns": Pattern("a", 2**32)}, ValueError, "id is out of range"),
        ({"patterns": Pattern("a", min_offset=-1)}, ValueError, "min_offset is out of range"),
        ({"patterns": "a", "budget_steps": 2**32}, ValueError, "budget_steps is out of range"),
        ({"patterns": "a", "mode": 3}, ValueError, "Mode"),
        ({"patterns": "((ab|c){99}d){99}", "compile_memory": 9999}, CompileError, "memory"),
    ],
)
def test_bad_arguments(arguments, kind, words):
    with pytest.raises(kind, match=words):
        libmfa.compile(**arguments)


def test_a_spent_budget_marks_the_match():
    data = b"<" + b"w" * 4000 + b">" + b"w" * 4000 + b"!"
    assert libmfa.compile(r"<(\w+)>\1!").scan(data) == [Match(0, 0, 8003, False)]
    with libmfa.compile(r"<(\w+)>\1!", budget_memory=256).stream() as stream:
        found = [*stream.scan(data[:5000]), *stream.scan(data[5000:])]
    assert found == [Match(0, 0, 8003, True)]


def test_a_profile_is_kept_and_changes_no_match():
    profile = libmfa.Profile()
    profile.train(bytearray(b"GET /index.html " * 100))
    assert profile.to_bytes() != libmfa.Profile().to_bytes()
    copy = pickle.loads(pickle.dumps(profile))
    assert copy.to_bytes() == profile.to_bytes()
    assert ends(libmfa.compile("GET /admin", profile=copy), b"GET / GET /admin") == [(16, 0)]
    with pytest.raises(libmfa.LoadError, match="profile"):
        libmfa.Profile(profile.to_bytes()[:-1])
