"""Counts the matches in many files on a Dask cluster, by shipping the pickled database.

    python dask_scan.py -e 'user=\\w+' -e 'pass(word)?=' logs/*.log

It starts a cluster on this machine's loopback, unless --scheduler names another. Every worker needs
libmfa, and must see the files under the same paths.
"""

import argparse
import json
from collections import Counter
from pathlib import Path

from distributed import Client

import libmfa

CHUNK = 1 << 20


def count_matches(path: Path, database: libmfa.Database) -> Counter[int]:
    """Runs on a worker. A stream keeps memory bounded, however large the file."""
    counts: Counter[int] = Counter()
    with path.open("rb") as file, database.stream() as stream:
        while chunk := file.read(CHUNK):
            counts.update(match.id for match in stream.scan(chunk))
    counts.update(match.id for match in stream.final_matches)
    return counts


def connect(scheduler: str | None) -> Client:
    if scheduler:
        return Client(scheduler)
    return Client(
        n_workers=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Counts matches in files on a Dask cluster.")
    parser.add_argument("-e", dest="patterns", metavar="PATTERN", action="append", required=True)
    parser.add_argument("--scheduler", help="the address of a running cluster")
    parser.add_argument("files", type=Path, nargs="+")
    arguments = parser.parse_args()

    database = libmfa.compile(arguments.patterns)
    with connect(arguments.scheduler) as client:
        # Compiled once and sent to each worker once; a worker's threads share its copy.
        shipped = client.scatter(database, broadcast=True)
        paths = [path.resolve() for path in arguments.files]
        results = client.gather(client.map(count_matches, paths, database=shipped))
    for path, counts in zip(arguments.files, results, strict=True):
        by_pattern = {arguments.patterns[id]: counts[id] for id in sorted(counts)}
        print(json.dumps({"file": str(path), "matches": by_pattern}))


if __name__ == "__main__":
    main()
