"""The generated layer, the manual, the example and the benchmark are true to the package."""

import ctypes
import doctest
import json
import runpy
import subprocess
import sys

from libmfa import _ffi, _matches


def test_the_ctypes_layer_is_current(project, checkout):
    generate = runpy.run_path(str(project / "tools/generate_ffi.py"))["generate"]
    fresh = generate((checkout / "include/mfa.h").read_text())
    assert fresh == (project / "src/libmfa/_ffi.py").read_text(), "run tools/generate_ffi.py"


def test_records_are_read_as_c_lays_them_out():
    record = _ffi.mfa_match_t(1, _ffi.MFA_MATCH_UNCONFIRMED, 2**40, 2**41)
    found = _matches.Matches(bytes(record))
    assert ctypes.sizeof(record) == _matches.RECORD.size
    assert [found[0]] == list(found) == [(1, 2**40, 2**41, True)]


def test_the_manuals_examples(checkout, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (checkout / "docs/python.md").read_text().replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, "python.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert failed == 0 and attempted == text.count(">>> ") > 0


# Runs first in every process of the cluster, and ends one that turns to anything but loopback.
LOOPBACK_ONLY = """
import os, sys, traceback
def watch(event, arguments):
    if event in ("socket.bind", "socket.connect", "socket.sendto"):
        if isinstance(arguments[1], tuple) and arguments[1][0] not in ("127.0.0.1", "::1"):
            print(event, arguments[1], *traceback.format_stack(), file=sys.stderr, flush=True)
            os._exit(1)
sys.addaudithook(watch)
"""


def test_the_dask_example(project, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(LOOPBACK_ONLY)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    paths = [tmp_path / f"{count}.log" for count in range(12)]
    for count, path in enumerate(paths):
        # The first match lies across the border between two chunks.
        path.write_bytes(bytes((1 << 20) - 3) + b"user=x " * (count + 1) + b"end" * (count % 2))
    command = [sys.executable, project / "examples/dask_scan.py", "-e", r"user=\w", "-e", "end$"]
    lines = subprocess.check_output([*command, *paths], timeout=120).splitlines()
    assert [json.loads(line) for line in lines] == [
        {"file": str(path), "matches": {r"user=\w": count + 1} | ({"end$": 1} if count % 2 else {})}
        for count, path in enumerate(paths)
    ]


def test_the_benchmark_finds_what_its_peers_find(project):
    command = [sys.executable, project / "tools/benchmark.py", "--megabytes=0.1", "--runs=1"]
    table = subprocess.check_output(command, text=True)
    assert (table.count("MB/s"), table.count(" ns "), table.count(" ms ")) == (12, 24, 24)


def test_the_redaction_example(project):
    log = b'bo@example.org from 10.0.0.7 \xff\nToken="a b@c.d" paid 4000 1234 1234 9876\nfine'
    hidden = b"<user>@example.org from <address> \xff\nToken=<secret> paid <card>9876\nfine"
    command = [sys.executable, project / "examples/redact.py"]
    assert subprocess.check_output(command, input=log) == hidden
