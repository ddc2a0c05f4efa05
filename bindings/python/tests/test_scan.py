import _thread
import array
import gc
import mmap
import operator
import pickle
import signal
import sys
import threading
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor

import pytest

import libmfa
from libmfa import Flags, Match, Mode


@pytest.fixture(params=Mode, ids=lambda mode: mode.name)
def database(request):
    return libmfa.compile(["ab", "c$"], Flags.SOM_LEFTMOST, mode=request.param)


DATA, EXPECTED = b"ab abc", [Match(0, 0, 2), Match(0, 3, 5), Match(1, 5, 6)]


@pytest.mark.parametrize(
    "wrap",
    [
        bytes,
        bytearray,
        memoryview,
        lambda d: memoryview(b"ab" + d)[2:],
        lambda d: array.array("H", d),
    ],
)
def test_every_kind_of_buffer(database, wrap):
    assert database.scan(wrap(DATA)) == EXPECTED
    assert database.scan(wrap(b"")) == []


def test_a_read_only_map_is_neither_copied_nor_left_exported(database, tmp_path):
    size = 8 << 20
    (tmp_path / "data").write_bytes(bytes(size) + b"ab")
    with (
        (tmp_path / "data").open("rb") as file,
        mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped,
    ):
        tracemalloc.start()
        found = database.scan(mapped)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert found == [Match(0, size, size + 2)]
    assert peak < size / 100


def test_a_buffer_cannot_be_resized_under_a_scan(database):
    data = bytearray(DATA)
    with pytest.raises(BufferError):
        database.scan(data, lambda _: data.clear())
    data += b"!"
    assert database.scan(data) == EXPECTED[:2]


@pytest.mark.parametrize(
    ("data", "kind"),
    [("ab", TypeError), (None, TypeError), (5, TypeError), (memoryview(DATA)[::2], BufferError)],
)
def test_unsuitable_data(database, data, kind):
    with pytest.raises(kind):
        database.scan(data)
    assert database.scan(DATA) == EXPECTED


def test_matches_are_a_sequence(database):
    found = database.scan(DATA)
    database.scan(b"--ab")
    assert (len(found), found[0], found[-1], found[1:]) == (3, *EXPECTED[::2], EXPECTED[1:])
    assert found == pickle.loads(pickle.dumps(found)) != EXPECTED[:2]
    assert repr(found) == repr(EXPECTED)
    with pytest.raises(IndexError):
        found[3]


def test_many_matches_arrive_in_order_both_ways(database):
    count = 100_000
    expected, heard = [Match(0, 2 * at, 2 * at + 2) for at in range(count)], []
    assert database.scan(b"ab" * count) == expected
    assert database.scan(b"ab" * count, heard.append) == []
    assert heard == expected


@pytest.mark.parametrize("last", range(1, 9))
@pytest.mark.parametrize(
    "raised", [None, KeyError, KeyboardInterrupt, StopIteration, GeneratorExit]
)
def test_a_callback_stops_the_scan(database, last, raised):
    heard = []

    def on_match(match):
        heard.append(match.end)
        if len(heard) == last and raised:
            raise raised("from the callback")
        return len(heard) == last

    if raised:
        with pytest.raises(raised, match="from the callback"):
            database.scan(b"ab" * 8 + b"c", on_match)
    else:
        database.scan(b"ab" * 8 + b"c", on_match)
    assert heard == list(range(2, 2 * last + 1, 2))
    assert database.scan(DATA) == EXPECTED


@pytest.fixture
def interruptible():
    # A shell's background job starts with SIGINT ignored, and Python then leaves it so.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("interruptible")
def test_an_interrupt_that_arrives_in_native_code_reaches_the_caller(database):
    # The scan is sent a signal while it holds no GIL, and meets it at the second match.
    data, started = b"ab" + b"a-" * 20_000_000 + b"abab", threading.Event()
    interrupter = threading.Thread(target=lambda: started.wait() and _thread.interrupt_main())
    interrupter.start()
    with pytest.raises(KeyboardInterrupt):
        database.scan(data, lambda _: started.set())
        interrupter.join()
    interrupter.join()
    assert database.scan(DATA) == EXPECTED


def test_a_callback_may_scan_and_close(database):
    inner = []

    def on_match(_):
        if not database.closed:
            inner.extend(database.scan(DATA))
            database.close()
        inner.append("outer")

    database.scan(DATA, on_match)
    assert inner == [*EXPECTED, "outer", "outer", "outer"]


def test_a_callback_is_not_kept(database):
    def on_match(_):
        pass

    gone = weakref.ref(on_match)
    database.scan(DATA, on_match)
    del on_match
    assert gone() is None


def test_threads_share_a_database(database):
    inputs = [b"-" * gap + DATA * 500 for gap in range(200)]
    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(database.scan, inputs)) == list(map(database.scan, inputs))


def test_short_and_long_inputs_take_their_own_calls(monkeypatch):
    calls = []

    def spy(name):
        function = getattr(libmfa._worker, name)
        monkeypatch.setattr(libmfa._worker, name, lambda *a: calls.append(name) or function(*a))

    spy("_scan_short")
    spy("_scan_to_list")
    last_byte = libmfa.compile(r"x\z")
    for size in range(300):
        assert [match.end for match in last_byte.scan(b"x" * size)] == [size][:size]
    assert calls == ["_scan_short"] * 257 + ["_scan_to_list"] * 43


def test_the_gil_is_released(database):
    # With forced switches off, the other thread can run only when this one gives up the GIL.
    data, go, ran = b"a-" * 1_000_000, threading.Event(), []
    other = threading.Thread(target=lambda: ran.append(go.wait()))
    database.scan(b"")
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)
    try:
        other.start()
        go.set()
        assert any(database.scan(data) or ran for _ in range(5000))
    finally:
        sys.setswitchinterval(interval)
        other.join()


@pytest.mark.parametrize(
    "use",
    [
        operator.methodcaller("scan", b""),
        operator.methodcaller("stream"),
        operator.methodcaller("to_bytes"),
        operator.methodcaller("__enter__"),
        pickle.dumps,
    ],
)
def test_a_closed_database_raises(database, use):
    with database:
        pass
    database.close()
    with pytest.raises(libmfa.ClosedError):
        use(database)


def test_everything_native_is_freed_without_the_collector():
    gc.collect()
    before = len(weakref.finalize._registry)
    gc.disable()
    try:
        with libmfa.compile("a") as database, database.stream() as stream:
            database.scan(b"aa", lambda _: None)
            stream.scan(b"a")
            assert len(weakref.finalize._registry) > before
        assert len(weakref.finalize._registry) == before
    finally:
        gc.enable()
