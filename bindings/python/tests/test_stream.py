import gc

import pytest

import libmfa
from libmfa import ClosedError, Flags, Match, Mode


@pytest.fixture
def database():
    return libmfa.compile([r"<(\w+)>.*</\1>", "!$"], Flags.SOM_LEFTMOST)


DATA, EXPECTED = b" <a><b></b></a>!", [Match(0, 4, 11), Match(0, 1, 15), Match(1, 15, 16)]


@pytest.mark.parametrize("cut", range(len(DATA) + 1))
def test_any_cut_and_a_saved_state_give_the_same_matches(database, cut):
    with database.stream() as first:
        found, saved = [*first.scan(bytearray(DATA[:cut]))], first.to_bytes()
    with libmfa.Database.from_bytes(database.to_bytes()).stream(saved=saved) as second:
        found += second.scan(DATA[cut:])
    assert [*found, *second.final_matches] == EXPECTED


def test_close_gives_the_final_matches_once(database):
    stream = database.stream()
    stream.scan(b"!")
    assert (stream.close(), stream.close()) == ([Match(1, 0, 1)], [])
    assert stream.final_matches == [Match(1, 0, 1)]
    for use in lambda: stream.scan(b""), stream.to_bytes, stream.__enter__:
        with pytest.raises(ClosedError, match="closed"):
            use()


def test_a_callback_hears_the_final_matches_too(database):
    heard = []
    with database.stream(heard.append) as stream:
        assert stream.scan(DATA) == []
        assert heard == EXPECTED[:2]
    assert heard == EXPECTED


def test_an_exception_is_not_the_end_of_the_data(database):
    heard = []
    with pytest.raises(KeyError), database.stream(heard.append) as stream:
        stream.scan(b"!")
        raise KeyError
    assert stream.closed and heard == []


@pytest.mark.parametrize("last", [1, 2])
def test_a_stopped_stream_takes_no_more(database, last):
    heard = []
    with database.stream(lambda match: heard.append(match) or len(heard) == last) as stream:
        stream.scan(DATA)
        assert stream.stopped
        with pytest.raises(ClosedError, match="stopped"):
            stream.scan(DATA)
    assert heard == EXPECTED[:last]


@pytest.mark.parametrize(
    "use", [lambda s: s.scan(b""), lambda s: s.close(), lambda s: s.to_bytes()]
)
def test_a_callback_cannot_use_its_own_stream(database, use):
    stream = database.stream(lambda _: use(stream))
    with pytest.raises(libmfa.Error, match="callback cannot use"):
        stream.scan(DATA)
    assert stream.stopped


def test_unsuitable_data_does_not_stop_a_stream(database):
    with database.stream() as stream:
        for data, kind in ("text", TypeError), (memoryview(DATA)[::2], BufferError):
            with pytest.raises(kind):
                stream.scan(data)
        assert stream.scan(DATA) == EXPECTED[:2]


def test_a_stream_outlives_its_closed_database(database):
    stream = database.stream()
    database.close()
    gc.collect()
    assert [*stream.scan(DATA), *stream.close()] == EXPECTED


def test_a_saved_stream_needs_its_own_database(database):
    saved = database.stream().to_bytes()
    for owner, data in (libmfa.compile("other"), saved), (database, saved[:-1]):
        with pytest.raises(libmfa.LoadError, match="stream of this database"):
            owner.stream(saved=data)


def test_a_block_database_has_no_streams():
    with pytest.raises(libmfa.Error, match="Mode.STREAM, not Mode.BLOCK"):
        libmfa.compile("a", mode=Mode.BLOCK).stream()
