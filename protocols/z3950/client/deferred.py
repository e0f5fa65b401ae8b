"""Sound MARC records as items whose values are worked out only if somebody looks at them.

A record that goes on to a MARC client needs none, and the crosswalk is most of the cost of a hop.
"""

from functools import partial

from msgspec.structs import replace

from core.errors import GatewayError
from core.items import Item, Source
from core.values import Description
from crosswalks.arrivals import Arrival
from crosswalks.mapper import map_entry
from crosswalks.marc import iso2709
from crosswalks.records import MappedRecord, RawRecord
from crosswalks.rules import Draft

_LONGEST_NUMBER = 100


def deferred_item(collection: str, arrival: Arrival) -> Item | None:
    """None for a record that needs the whole crosswalk to name it, or to say what is wrong with it."""
    data = arrival.data
    if arrival.format != iso2709.NAME or data[:5] != b"%05d" % len(data):
        return None
    source, draft = Source(iso2709.NAME, data, arrival.encoding), Draft()
    try:
        record = iso2709.parse(source, draft)
    except GatewayError:
        return None
    number = record.first("001").strip()
    is_named = number.isalnum() and len(number) <= _LONGEST_NUMBER
    if not (is_named and record.first("245")) or record.leader[5] == "d":
        return None
    return Item(collection, number, replace(source, is_clean=draft.is_clean), partial(_described, source))


def _described(source: Source) -> Description:
    mapped = map_entry(RawRecord(source, ""))
    return mapped.description if isinstance(mapped, MappedRecord) else Description([])
