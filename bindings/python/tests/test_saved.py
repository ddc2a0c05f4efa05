import copy
import os
import pickle

import pytest

import libmfa
from libmfa import Database, Match, Mode


@pytest.mark.parametrize("mode", Mode)
def test_every_way_of_saving(mode, tmp_path):
    database = libmfa.compile(["ab.*c"], ids=[9], mode=mode)
    database.save(tmp_path / "rules.db")
    for loaded in (
        Database.load(str(tmp_path / "rules.db")),
        Database.from_bytes(memoryview(b"-" + database.to_bytes())[1:]),
        pickle.loads(pickle.dumps(database)),
        copy.deepcopy(database),
    ):
        assert (loaded.mode, loaded.size) == (mode, len(database.to_bytes()))
        assert loaded.scan(b"ab c") == [Match(9, 0, 4)]


def test_damaged_and_foreign_bytes_are_refused():
    saved = libmfa.compile("ab.*c").to_bytes()
    for data in b"", b"not a database" * 20, saved[:-8], saved[:-1] + bytes([saved[-1] ^ 1]):
        with pytest.raises(libmfa.LoadError, match="not a saved database"):
            Database.from_bytes(data)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "rules.db"
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="No space.*rules.db"):
        libmfa.compile("a").save(path)
    assert [(each, each.read_bytes()) for each in tmp_path.iterdir()] == [(path, b"old")]


def test_saving_keeps_a_link_and_the_permissions(tmp_path):
    path, link, database = tmp_path / "rules.db", tmp_path / "link", libmfa.compile("a")
    path.touch(0o600)
    link.symlink_to(path)
    database.save(link)
    assert (path.read_bytes(), path.stat().st_mode & 0o777) == (database.to_bytes(), 0o600)
