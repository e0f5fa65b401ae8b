"""What must hold of anything that a parser gives."""

import math
from collections.abc import Iterable
from contextlib import suppress

from core import query as tree
from core.dates import DateRange
from core.errors import UnsupportedQuery
from core.footprints import Box, Polygon, Polyline
from core.limits import Limits
from core.query_text import describe
from core.search import Search
from core.values import Quantity
from crosswalks.xmltools import parse_xml, serialise
from protocols.adl.query_writer import write_search
from protocols.cql.writing import as_cql

LIMITS = Limits()


def ignore(warning: str) -> None:
    pass


def check_values(values: Iterable[object]) -> None:
    for value in values:
        if isinstance(value, Box | Polygon | Polyline):
            box = value.bounds
            assert -90 <= box.south <= box.north <= 90 and max(abs(box.west), abs(box.east)) <= 180, value
        elif isinstance(value, DateRange):
            assert value.first_day <= value.last_day, value
            assert DateRange.from_iso(str(value)) == value, value
        elif isinstance(value, Quantity):
            assert math.isfinite(value.number), value


def check_query(query: tree.Query) -> None:
    """An accepted query can be logged, and is passed on to other servers or properly refused."""
    tree.check_query(query, LIMITS)
    describe(query)
    with suppress(UnsupportedQuery):
        as_cql(query)
    with suppress(UnsupportedQuery):
        parse_xml(serialise(write_search(Search(query))))
