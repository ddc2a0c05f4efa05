"""Copies a log from standard input to standard output, with its secrets blacked out.

echo 'login bo@example.org password=hunter2' | python redact.py
"""

import sys

import libmfa

# Each rule, and what takes the place of its matches. Logs need not be UTF-8, so these are bytes.
RULES = {
    rb'(?i)\b(password|token)=(?:"[^"]*"|\S+)': rb"\1=<secret>",
    rb"[\w.+-]+@(?<host>\w+(?:\.\w+)+)": rb"<user>@\g<host>",
    rb"\b(?:\d{4}[ -]?){3}(\d{4})\b": rb"<card>\1",
    rb"\b\d{1,3}(?:\.\d{1,3}){3}\b": rb"<address>",
}


def main() -> None:
    database = libmfa.compile(list(RULES), mode=libmfa.Mode.FIND)
    replacements = dict(enumerate(RULES.values()))
    for line in sys.stdin.buffer:
        sys.stdout.buffer.write(database.sub(replacements, line))


if __name__ == "__main__":
    main()
