import array
import io
import pickle
import random
import tracemalloc
from itertools import accumulate

import numpy
import pyarrow
import pytest

import libmfa
from libmfa import Flags, Match, Mode, _ffi, _items, _worker

PATTERNS = ["^ab", "b$", r"a[^c]*c", r"\bcc?\b", "^$", r"(a|b)\1"]


@pytest.fixture(params=[Mode.BLOCK, Mode.STREAM, Mode.VECTORED], ids=lambda mode: mode.name)
def database(request):
    return libmfa.compile(PATTERNS, Flags.SOM_LEFTMOST, mode=request.param)


def random_items(letters, count=2 * _items._PART + 5):
    rng = random.Random(1)
    return [bytes(rng.choices(letters, k=rng.randrange(7))) for _ in range(count)]


def borders(items):
    return list(accumulate(map(len, items), initial=0))


KINDS = {
    "list": lambda items: (items,),
    "tuple": lambda items: (tuple(items),),
    "iterator": lambda items: (iter(items),),
    "bytearrays": lambda items: (list(map(bytearray, items)),),
    "mixed": lambda items: (items[:5] + list(map(memoryview, items[5:9])) + items[9:],),
    "str": lambda items: ([item.decode() for item in items],),
    "list of offsets": lambda items: (b"".join(items), borders(items)),
    "32-bit offsets": lambda items: (b"".join(items), array.array("i", borders(items))),
    "numpy offsets": lambda items: (
        numpy.frombuffer(b"".join(items), numpy.uint8),
        numpy.array(borders(items)),
    ),
    "strided offsets": lambda items: (b"".join(items), numpy.repeat(borders(items), 2)[::2]),
    "numpy objects": lambda items: (numpy.array(items, object),),
    "arrow binary": lambda items: (pyarrow.array(items, pyarrow.binary()),),
    "arrow large string": lambda items: (pyarrow.array(items, pyarrow.large_string()),),
    "arrow slice": lambda items: (pyarrow.array([b"ab"] * 3 + items + [b"ab"])[3:-1],),
    "arrow chunks": lambda items: (pyarrow.chunked_array([items[:9], [], items[9:]], "binary"),),
}


@pytest.mark.parametrize("letters", [b"abc \n", b"abc\0"])
@pytest.mark.parametrize("kind", KINDS)
def test_each_item_is_scanned_as_if_alone(database, kind, letters):
    items = random_items(letters)
    assert database.scan_many(*KINDS[kind](items)) == list(map(database.scan, items))
    assert database.scan_many(*KINDS[kind]([])) == []
    assert database.scan_many(*KINDS[kind]([b""])) == [[Match(4, 0, 0)]]


def test_numpy_strings_end_where_numpy_ends_them(database):
    items = numpy.array([*random_items(b"ab\0c", 500), b"c" * 30 + b"b"])
    for each in items, items[::2], items[:0]:
        assert database.scan_many(each) == list(map(database.scan, each.tolist()))
    assert database.scan_many(numpy.array(["x", "éb"])) == [[], [Match(1, 1, 2)]]


def test_rows_of_bytes_keep_their_nuls(database):
    rows = numpy.frombuffer(b"xb\0xxb", numpy.uint8).reshape(2, 3)
    assert database.scan_many(rows) == [[], [Match(1, 2, 3)]]
    column = pyarrow.array([b"ab.", b"xb\0", None, b"xxb"], pyarrow.binary(3))
    assert database.scan_many(column[1:]) == [[], [], [Match(1, 2, 3)]]


def test_arrows_nulls_match_nothing(database):
    column = pyarrow.array([None, "", None, None, ""] * 5)
    for start in range(12):
        expected = [[] if item is None else [Match(4, 0, 0)] for item in column[start:].to_pylist()]
        assert database.scan_many(column[start:]) == expected


def test_the_lines_of_a_file(database):
    assert list(database.scan_many(io.BytesIO(b"x\nxb\nx")).matching()) == [1]


def test_a_str_is_measured_in_characters():
    database = libmfa.compile(["é+", rb"\xa9x\xe2"], Flags.SOM_LEFTMOST)
    found = database.scan_many(["plain"] * _items._PART + ["€\udc80éx€é", "x", "\0é"])
    assert found[-3:] == [[Match(0, 2, 3), Match(1, 2, 5), Match(0, 5, 6)], [], [Match(0, 1, 2)]]


def test_the_result_is_a_sequence_and_a_table(database):
    found = database.scan_many([b"x", b"ab-b", b"-", b"-c"])
    first, last = [Match(0, 0, 2), Match(1, 3, 4)], [Match(3, 1, 2)]
    assert (len(found), found[0], found[1], found[-1], found[2:]) == (
        4,
        [],
        first,
        last,
        [[], last],
    )
    assert found.matching() == {1: first, 3: last}
    columns = found.items, found.ids, found.starts, found.ends, found.unconfirmed
    assert [numpy.asarray(column).tolist() for column in columns] == [
        [1, 1, 3],
        [0, 1, 3],
        [0, 3, 1],
        [2, 4, 2],
        [False] * 3,
    ]
    assert found == pickle.loads(pickle.dumps(found)) != [[]] * 4
    with pytest.raises(IndexError):
        found[4]


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ((b"ab",), TypeError, "not a series of items"),
        (("ab",), TypeError, "not a series of items"),
        ((numpy.zeros(3),), TypeError, "not a series of items"),
        (([b"a"] * 3000 + [None],), TypeError, "item 3000 is NoneType"),
        ((["a", b"a"],), TypeError, "item 1 is bytes"),
        ((pyarrow.array([1]),), TypeError, "int64 must be cast"),
        ((b"ab", []), ValueError, "one entry more"),
        ((b"ab", [0, 3]), ValueError, "within the 2 bytes"),
        ((b"ab", [0, 2, 1]), ValueError, "never fall"),
        ((b"ab", [-1, 2]), ValueError, "within the 2 bytes"),
        ((b"ab", numpy.array([0.0, 2.0])), TypeError, "integers"),
        ((b"ab", numpy.array([0, 2], numpy.dtype("i4").newbyteorder())), TypeError, "integers"),
    ],
)
def test_unsuitable_items(database, arguments, kind, words):
    with pytest.raises(kind, match=words):
        database.scan_many(*arguments)
    assert database.scan_many([b"xb"]) == [[Match(1, 1, 2)]]


@pytest.mark.parametrize(
    "wrap",
    [
        lambda items: (numpy.array(items),),
        KINDS["numpy offsets"],
        KINDS["arrow binary"],
    ],
)
def test_an_array_takes_one_call_and_no_copy(database, wrap, monkeypatch):
    arguments, calls, scan = wrap([b"-" * 64] * 100_000 + [b"xb"]), [], _ffi.mfa_scan_items
    monkeypatch.setattr(_ffi, "mfa_scan_items", lambda *given: calls.append(1) or scan(*given))
    tracemalloc.start()
    found = database.scan_many(*arguments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found.matching(), calls) == ({100_000: [Match(1, 1, 2)]}, [1])
    assert peak < 100_000


def test_a_list_of_bytes_is_read_where_it_lies(database, monkeypatch):
    monkeypatch.delattr(_items._Batch, "_add_joined")
    assert database.scan_many([b"x\0", b"xb"]) == [[], [Match(1, 1, 2)]]


def test_buffers_are_not_left_exported(database):
    data, offsets = bytearray(b"xb"), array.array("q", [0, 3])
    with pytest.raises(ValueError):
        database.scan_many(data, offsets)
    data += b"b"
    offsets.append(3)
    assert list(database.scan_many(data, offsets).matching()) == [0, 1]


def test_a_scan_of_bytes_takes_the_short_way(database, monkeypatch):
    monkeypatch.delattr(_worker.Pool, "run")
    assert (database.scan(b"xb"), database.scan(b"x")) == ([Match(1, 1, 2)], [])
