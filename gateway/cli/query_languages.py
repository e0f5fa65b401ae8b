"""A query in KNF, ADL XML, CQL or PQF, given as text, a file or standard input."""

import re
import sys
from os.path import isfile
from pathlib import Path

from core.errors import InvalidQuery
from crosswalks.encodings import decode
from gateway.site import Site

# Taken for a file even if there is none, so that a mistyped name is not searched for.
_FILE_NAME = re.compile(r"[^\s\"=<(]+\.(?:knf|xml|adl|cql|pqf|txt)", re.IGNORECASE)


def query_text(argument: str, site: Site) -> str:
    """A bare word is a query, even if a file has that name."""
    limits = site.library.limits
    if argument == "-":
        data = sys.stdin.buffer.read(limits.request_bytes + 1)
    elif isfile(argument) and not argument.isalnum():  # noqa: PTH113 (Path fails on a long query)
        with Path(argument).open("rb") as file:
            data = file.read(limits.request_bytes + 1)
    elif _FILE_NAME.fullmatch(argument):
        raise InvalidQuery(f"{argument}: no such file", argument)
    else:
        data = argument.encode(errors="surrogateescape")
    limits.check("request_bytes", len(data), "the size of the query")
    return decode(data, lambda *_: None)
